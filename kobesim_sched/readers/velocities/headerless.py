"""Velocity files with no header, whose columns are told by their order and their content."""

import re

import numpy as np

from kobesim_sched.readers.catalogues import STAR_NAME
from kobesim_sched.readers.tables.cells import (
    all_match,
    looks_numeric,
    numbers_in,
    sample,
    typical_number,
)
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.velocities.columns_flag import COLUMNS_REMEDY
from kobesim_sched.readers.velocities.headings import REQUIRED
from kobesim_sched.readers.velocities.instruments import (
    CODE,
    MAX_INSTRUMENTS_GUESSED,
    SPECTROGRAPH,
    runs_in_blocks,
    warn_of_unread_groups,
)
from kobesim_sched.readers.velocities.times import holds_times

FILE_NAME = re.compile(r".+\.(?:fits?|dat|txt)(?:\.gz)?", re.IGNORECASE)
_KECK_NAME = re.compile(r"\.vels\b|keck|hires", re.IGNORECASE)
_KECK_WIDTH = 7
_KECK = {"s_index": 3, "h_alpha": 4, "exposure_s": 6}
# The medians of real stars run from 0.029 up, and the error of an index is usually far smaller.
_KECK_H_ALPHA = (0.02, 1)
_KECK_DECIMALS = {3: 4, 4: 5}


def by_position(table: Table, given: dict[str, int]) -> dict[str, int]:
    """Each role's column. Those `given` by --columns stand."""
    if all(role in given for role in REQUIRED):
        return _labels_by_content(table, given) | given
    usual = _usual_order(table, given)
    return {role: at for role, at in usual.items() if at not in given.values()} | given


def _usual_order(table: Table, given: dict[str, int]) -> dict[str, int]:
    width = len(table.columns)
    if width < 3:
        raise table.refusal(
            "a velocity file needs three columns; give time, velocity and error.", table.lines[0]
        )
    first = 1 if width > 3 and _is_words(table, 0) else 0
    later_times = [at for at in range(first + 1, first + 3) if holds_times(table, at, full=True)]
    if later_times or (first and width >= 6 and typical_number(table, 3) < 0.05):
        raise table.refusal(
            f"it has no header, and an unusual order; {COLUMNS_REMEDY}.", table.lines[0]
        )
    roles = {role: first + at for at, role in enumerate(REQUIRED)}
    if first and not all_match(table, 0, FILE_NAME):
        roles["instrument" if all_match(table, 0, SPECTROGRAPH) else "target"] = 0
    if _is_keck_vels(table):
        table.understood.append("Layout: Keck.")
        return roles | _KECK
    if width == _KECK_WIDTH and not first and not given and not np.isnan(typical_number(table, 3)):
        table.warnings.append(
            "Its seven columns are not laid out as Keck's, so only the first three were read; "
            "name any indicator among the rest, as in --columns h_alpha=4."
        )
    if not first and "instrument" not in given:
        roles |= _numbered_instruments(table)
    return _labels_by_content(table, roles | given) | roles


def _numbered_instruments(table: Table) -> dict[str, int]:
    """PyORBIT's offset flag, or a fourth and last column that numbers one block after another."""
    extra = range(3, len(table.columns))
    if not all(all_match(table, at, CODE) for at in extra):
        return {}
    if len(extra) in (2, 3) and len(set(table.cells(4))) > 1:
        has_subset = len(extra) == 3 and typical_number(table, 5) < 0
        if has_subset or runs_in_blocks(table, 4) or table.cells(3) == table.cells(4):
            table.understood.append("Layout: PyORBIT; each offset flag is a zero point.")
            return {"instrument": 4}
    if len(extra) == 1 and runs_in_blocks(table, 3):
        table.warnings.append(
            "Column 4 was taken as the instrument; if it is not, give --columns instrument=-."
        )
        return {"instrument": 3}
    return {}


def _labels_by_content(table: Table, roles: dict[str, int]) -> dict[str, int]:
    """Columns of words: stars, or instruments."""
    found: dict[str, int] = {}
    numbered = []
    for at in range(len(table.columns)):
        if at in roles.values() or all_match(table, at, FILE_NAME):
            continue
        if not _is_words(table, at):
            numbered += [at] if all_match(table, at, CODE) else []
            continue
        cells = table.cells(at)
        few = len(set(cells)) <= MAX_INSTRUMENTS_GUESSED and all(cells)
        if all_match(table, at, STAR_NAME):
            found.setdefault("target", at)
        elif all_match(table, at, SPECTROGRAPH) or (few and at == roles["rv_err"] + 1):
            found.setdefault("instrument", at)
        else:
            table.warnings.append(
                f"Column {at + 1} was not read; if it names the star or the instrument, "
                f"give --columns target={at + 1} or instrument={at + 1}."
            )
    warn_of_unread_groups(table, found | roles, numbered)
    return found


def _is_keck_vels(table: Table) -> bool:
    """Time, velocity, error, S index, H-alpha, counts and exposure (Butler et al. 2017).

    Other files have seven columns too, so the file's name or its digits must bear that out.
    """
    whole = re.compile(r"\d+(?:[.,]0*)?|-1")
    if len(table.columns) != _KECK_WIDTH or not all(all_match(table, at, whole) for at in (5, 6)):
        return False
    h_alpha = numbers_in(table, 4)
    h_alpha = h_alpha[h_alpha > 0]
    if h_alpha.size and not _KECK_H_ALPHA[0] <= np.median(h_alpha) < _KECK_H_ALPHA[1]:
        return False
    if "carm" in table.path.name.lower() or not -1 <= typical_number(table, 3) < 100:
        return False
    return bool(_KECK_NAME.search(table.path.name)) or all(
        _most_decimals(table, at) in (count, None) for at, count in _KECK_DECIMALS.items()
    )


def _most_decimals(table: Table, at: int) -> int | None:
    """None if the column holds only Keck's mark for no value."""
    cells = [cell for cell in sample(table, at) if not cell.startswith("-1")]
    return max((len(re.sub(r"^\d*[.,]?", "", cell)) for cell in cells), default=None)


def _is_words(table: Table, at: int) -> bool:
    cells = sample(table, at)
    words = [cell for cell in cells if not looks_numeric(cell) and re.search(r"[^\W\dTZ]", cell)]
    return 2 * len(words) > len(cells)
