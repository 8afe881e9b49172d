"""Which column of a velocity file holds what."""

import re
from dataclasses import replace

import numpy as np

from kobesim_sched.names import CATALOGUES
from kobesim_sched.readers.tables.cells import Numbers, is_empty, looks_numeric
from kobesim_sched.readers.tables.headings import columns_by_role, readings, refuse_twin
from kobesim_sched.readers.tables.table import Column, Table, listed
from kobesim_sched.readers.velocities.columns_flag import COLUMNS_REMEDY, asked_columns
from kobesim_sched.readers.velocities.headings import KEYS, REQUIRED, role_of, velocities_with_error

_WORDS = {"bjd": "time", "rv": "velocity", "rv_err": "error"}
_SPECTROGRAPH = re.compile(
    r"(?:apf|carm|chiron|coralie|elodie|espresso|expres|feros|fies|hamilton|harps|hires|hpf|keck"
    r"|kpf|lick|maroon|mike|neid|nirps|pfs|sophie|spirou|tres|ucles|uves)[\w+-]{0,12}",
    re.IGNORECASE,
)
_STAR = re.compile(rf"(?:{CATALOGUES})[ _-]?\d+[ .\w]{{0,3}}", re.IGNORECASE)
_FILE_NAME = re.compile(r".+\.(?:fits?|dat|txt)(?:\.gz)?", re.IGNORECASE)
_SHAQ_NAME = re.compile(r"KOBE.?\d+.*RVs", re.IGNORECASE)
_SHAQ = {"bjd": 1, "rv": 5, "rv_err": 3}
_MAX_INSTRUMENTS_GUESSED = 20
_ROWS_SAMPLED = 2_000


def choose_columns(table: Table, asked: list[tuple[str | None, str]]) -> dict[str, int]:
    """Each role's column: as asked, else by heading, else by position."""
    given = asked_columns(table, asked)
    if table.has_header:
        roles = _by_heading(table, given)
    elif all(role in given for role in REQUIRED):
        roles = _labels_by_content(table, given) | given
    else:
        usual = _by_position(table)
        roles = {role: at for role, at in usual.items() if at not in given.values()} | given
    if missing := [_WORDS[role] for role in REQUIRED if role not in roles]:
        labels = listed(table.label(at) for at in range(len(table.columns)))
        raise table.refusal(f"no {' or '.join(missing)} column among {labels}; {COLUMNS_REMEDY}.")
    return roles


def _by_heading(table: Table, given: dict[str, int]) -> dict[str, int]:
    candidates = {
        role: free
        for role, columns in columns_by_role(table, KEYS).items()
        if (free := [at for at in columns if at not in given.values()])
    }
    roles = {role: columns[0] for role, columns in candidates.items()} | given
    if "rv" not in given:
        usable = [at for at in candidates.get("rv", []) if _filled(table, at)]
        paired = [at for at in usable if _errors_of(table, at)]
        if chosen := paired or usable:
            roles["rv"] = chosen[0]
        if others := [table.label(at) for at in usable if at != roles["rv"]]:
            table.understood.append(f"Other velocities, for --columns rv=NAME: {listed(others)}.")
    if "rv_err" not in given and "rv" in roles:
        errors = [at for at, column in enumerate(table.columns) if role_of(column.name) == "rv_err"]
        own = _errors_of(table, roles["rv"])
        if own or len(errors) == 1:
            roles["rv_err"] = (own or errors)[0]
        elif roles["rv"] + 1 in errors:
            roles["rv_err"] = roles["rv"] + 1
        else:
            roles.pop("rv_err", None)
    if not all(role in roles for role in REQUIRED):
        roles |= _first_three(table, roles)
    for role in ("bjd", "rv"):
        if role in roles and role not in given:
            refuse_twin(table, roles[role], COLUMNS_REMEDY)
    if "target" not in given and "target" in roles and _all(table, roles["target"], _FILE_NAME):
        del roles["target"]
    for at in range(len(table.columns)):
        if at not in roles.values() and _all(table, at, _SPECTROGRAPH):
            roles.setdefault("instrument", at)
    return roles


def _errors_of(table: Table, velocity: int) -> list[int]:
    keys = {key for key, _ in readings(table.columns[velocity].name)}
    return [at for at, each in enumerate(table.columns) if keys & velocities_with_error(each.name)]


def _first_three(table: Table, roles: dict[str, int]) -> dict[str, int]:
    """A header of unknown words over exactly time, velocity and error."""
    usual = {role: at for at, role in enumerate(REQUIRED)}
    agrees = all(usual.get(role) == at for role, at in roles.items())
    if len(table.columns) != 3 or not agrees or not _holds_times(table, 0):
        return {}
    table.warnings.append(
        "The headings are not all known, so the columns were taken as time, velocity and error; "
        "if they are not, give --columns."
    )
    return usual


def _by_position(table: Table) -> dict[str, int]:
    width = len(table.columns)
    if width < 3:
        raise table.refusal(
            "a velocity file needs three columns; give time, velocity and error.", table.lines[0]
        )
    if _is_shaq(table):
        table.understood.append("Layout: SHAQ.")
        table.columns[3] = table.columns[5] = Column(unit="km/s")
        return dict(_SHAQ)
    first = 1 if width > 3 and _is_words(table, 0) else 0
    later_times = [at for at in range(first + 1, first + 3) if _holds_times(table, at, full=True)]
    if later_times or (first and width >= 6 and _median(table, 3) < 0.05):
        raise table.refusal(
            f"it has no header, and an unusual order; {COLUMNS_REMEDY}.", table.lines[0]
        )
    roles = {role: first + at for at, role in enumerate(REQUIRED)}
    if first and not _all(table, 0, _FILE_NAME):
        roles["instrument" if _all(table, 0, _SPECTROGRAPH) else "target"] = 0
    if _is_keck_vels(table):
        return roles | {"s_index": 3, "h_alpha": 4}
    if width == 4 and not first and _all(table, 3, re.compile(r"\d")):
        table.warnings.append(
            "Column 4 was not read; if it is the instrument, give --columns 1,2,3,4."
        )
    return _labels_by_content(table, roles) | roles


def _labels_by_content(table: Table, roles: dict[str, int]) -> dict[str, int]:
    """Columns of words in a file with no header: stars, or instruments."""
    found: dict[str, int] = {}
    for at in range(len(table.columns)):
        if at in roles.values() or not _is_words(table, at) or _all(table, at, _FILE_NAME):
            continue
        cells = table.cells(at)
        few = len(set(cells)) <= _MAX_INSTRUMENTS_GUESSED and all(cells)
        if _all(table, at, _STAR):
            found.setdefault("target", at)
        elif _all(table, at, _SPECTROGRAPH) or (few and at == roles["rv_err"] + 1):
            found.setdefault("instrument", at)
        else:
            table.warnings.append(
                f"Column {at + 1} was not read; if it names the star or the instrument, "
                f"give --columns target={at + 1} or instrument={at + 1}."
            )
    return found


def _is_shaq(table: Table) -> bool:
    """SHAQ puts the time second. Elsewhere that is trusted only if the velocities bear it out."""
    if len(table.columns) < 6 or not _holds_times(table, 1):
        return False
    if _SHAQ_NAME.search(table.path.name):
        return _holds_times(table, 1, full=True) or not _holds_times(table, 0)
    if not (_holds_times(table, 1, full=True) and 0 < _median(table, 3) < 0.05):
        return False
    raw, corrected = _median(table, 2), _median(table, 5)
    return abs(corrected) > 1 and abs(raw - corrected) < 0.1


def _is_keck_vels(table: Table) -> bool:
    """Time, velocity, error, S index, H-alpha, counts and exposure (Butler et al. 2017)."""
    whole = re.compile(r"\d+")
    if len(table.columns) != 7 or not (_all(table, 5, whole) and _all(table, 6, whole)):
        return False
    return -1 <= _median(table, 3) < 100 and -1 <= _median(table, 4) < 1


def _filled(table: Table, at: int) -> list[str]:
    return [cell for row in table.rows[:_ROWS_SAMPLED] if not is_empty(cell := row[at])]


def _all(table: Table, at: int, pattern: re.Pattern[str]) -> bool:
    cells = _filled(table, at)
    return bool(cells) and all(map(pattern.fullmatch, cells))


def _is_words(table: Table, at: int) -> bool:
    cells = _filled(table, at)
    words = [cell for cell in cells if not looks_numeric(cell) and re.search(r"[^\W\dTZ]", cell)]
    return 2 * len(words) > len(cells)


def _median(table: Table, at: int) -> float:
    sample = replace(table, rows=table.rows[:_ROWS_SAMPLED], lines=table.lines[:_ROWS_SAMPLED])
    values = np.array(Numbers(sample).column(at))
    values = values[np.isfinite(values)]
    return float(np.median(values)) if len(values) else np.nan


def _holds_times(table: Table, at: int, *, full: bool = False) -> bool:
    middle = _median(table, at)
    return 2.4e6 < middle < 2.5e6 or (not full and 40_000 <= middle <= 70_000)
