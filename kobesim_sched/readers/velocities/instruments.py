"""Which rows share a zero point: the column that names the instruments, and their names."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter

import numpy as np
import pandas as pd

from kobesim_sched.errors import KobesimError
from kobesim_sched.names import clean_name
from kobesim_sched.readers.pipeline_names import ARMS, name_for_arm
from kobesim_sched.readers.tables.cells import (
    Numbers,
    is_empty,
    looks_numeric,
    sample,
    typical_number,
)
from kobesim_sched.readers.tables.headings import key_of
from kobesim_sched.readers.tables.table import Column, Table
from kobesim_sched.readers.values import plain
from kobesim_sched.wording import listed

MAX_INSTRUMENTS_GUESSED = 20
SPECTROGRAPH = re.compile(
    r"(?:aat|apf|carm|chiron|coralie|elodie|espresso|expres|feros|fies|hamilton|harps|hds|het|hides"
    r"|hires|hjs|hpf|hrs|ird|keck|kpf|levy|lick|maroon|mike|minerva|neid|nirps|pfs|sophie|spirou"
    r"|tres|tull|ucles|uves)[\w+/-]{0,12}",
    re.IGNORECASE,
)
CODE = re.compile(r"-?\d{1,3}(?:[.,]0*(?:e\+?0+)?)?", re.IGNORECASE)
_INSTRUMENT_HEADING = re.compile(
    r"(?:[nrf]|rv|id)?(?:ins|inst|instr|instrum|instrument|tel|teles|telescope|spec|spectr|spectro"
    r"|spectrograph|observatory|observatorio|facility|data?set|off|offset|zeropoint|zp)s?"
    r"(?:id|idx|ind|index|code|name|flag|num|no|number|label|tag|key|used)?"
)
_LIKELY_HEADING = re.compile(
    r"(?:rv|data)?(?:source|src|origin|set|setup|series|survey|obs(?!id)|site|ref|reference|fuente"
    r"|origen|camera|detector|ccd|arm|channel)(?:id|idx|index|code|name|flag)?"
)
_EXPLAINED = re.compile(
    r"^\W*(?:\w+\W+){0,4}?(?:instrument|spectrograph|telescope|observatory|data ?set|source|origin)"
    r"|\b(?:pre|before)\b.*\b(?:post|after)\b"
)
_VAGUE_HEADING = re.compile(
    r"ins|tel|spec|mode|fib|upgrade|era$|group|subset|config|pipeline|drs|version|jitter|off"
)
_BEFORE_OR_AFTER = re.compile(
    r"(?:.*[\W_])?(?:pre|post|before|after)(?:[\W_\d].*|up.*)?", re.IGNORECASE
)
# Levels this many times their scatter apart are different zero points.
_LEVELS_APART = 8
_LEGEND = re.compile(r"(?<![\w.,/\[])(\d{1,3})\s*(?:=|:| for )\s*([A-Za-z][\w+/-]*(?: [IN\d]+\b)?)")


def instrument_column(table: Table, roles: dict[str, int], known: list[int]) -> dict[str, int]:
    """The column of instruments, if there is one. Warns of others that may be.

    `known` are the columns with a heading such as "instrument".
    """
    free = table.columns_besides((*roles.values(), *known))
    labels = [at for at in free if _holds_labels(table, at)]
    parting = [at for at in labels if _count(table, at) > 1]
    vague = [at for at in parting if _may_mark_instruments(table, at)]
    candidates = [
        *(at for at in known if sample(table, at)),
        *(at for at in labels if _names_spectrographs(table, at)),
        *(at for at in parting if _is_headed_as_instrument(table.columns[at])),
        *(at for at in parting if _is_likely(table, at)),
    ]
    # "Telescope" may hold one name beside a "Dataset" that parts two zero points.
    several = [at for at in candidates if _count(table, at) > 1]
    several = several or [at for at in vague if _parts_levels(table, roles, at)]
    found = {"instrument": (several or candidates)[0]} if several or candidates else {}
    headed = [at for at in free if _is_headed_as_instrument(table.columns[at])]
    in_blocks = [at for at in parting if runs_in_blocks(table, at)]
    warn_of_unread_groups(table, roles | found, sorted({*candidates, *headed, *vague, *in_blocks}))
    return found


def warn_of_unread_groups(table: Table, roles: dict[str, int], columns: Iterable[int]) -> None:
    """Name each of these columns that parts rows which were taken to share a zero point."""
    used = [roles[role] for role in ("target", "instrument") if roles.get(role, -1) >= 0]
    for at in columns:
        if at in roles.values():
            continue
        # The column is taken twice, so that a group is a tuple even where no other is used.
        groups = set(map(itemgetter(at, *used, at), table.rows))
        if len(groups) > len({group[1:-1] for group in groups}):
            values = listed(sorted(filter(None, {group[-1][:20] for group in groups})))
            table.warn(
                f"{table.label(at)} was not read ({values}); if it marks instruments or zero "
                f"points, give --columns instrument={at + 1}."
            )


def runs_in_blocks(table: Table, at: int) -> bool:
    """Whether each of a few values fills one stretch of rows, as a run of instruments does."""
    blocks = [cell for cell, _ in groupby(table.cells(at))]
    few = 1 < len(blocks) <= min(MAX_INSTRUMENTS_GUESSED, len(table.rows) - 1)
    return few and len(blocks) == len(set(blocks))


def _names_spectrographs(table: Table, at: int) -> bool:
    names = set(sample(table, at))
    known = [name for name in names if SPECTROGRAPH.fullmatch(name)]
    is_upgrade = len(names) > 1 and all(map(_BEFORE_OR_AFTER.fullmatch, names))
    return is_upgrade or len(known) > 1 or 0 < len(known) == len(names)


def _parts_levels(table: Table, roles: dict[str, int], at: int) -> bool:
    """Whether the column's groups lie at clearly different velocities."""
    if min(roles.get("rv", -1), roles.get("rv_err", -1)) < 0 or "target" in roles:
        return False
    if len(table.rows) - _count(table, at) < 2:
        return False
    rv = pd.Series(Numbers(table).column(roles["rv"], optional=True))
    levels = rv.groupby(np.array(table.cells(at))).transform("median")
    within = math.sqrt(((rv - levels) ** 2).sum() / (len(rv) - _count(table, at)))
    scatter = max(within, typical_number(table, roles["rv_err"]))
    return bool(levels.max() - levels.min() > _LEVELS_APART * scatter)


def _count(table: Table, at: int) -> int:
    """How many groups the column makes. Rows that it leaves blank are one."""
    return len({"" if is_empty(cell) else cell for cell in set(table.cells(at))})


def _is_words(table: Table, at: int) -> bool:
    return all(re.search(r"[^\W\d]", c) and not looks_numeric(c) for c in set(sample(table, at)))


def _holds_labels(table: Table, at: int) -> bool:
    """A few different words or small whole numbers."""
    first = {row[at] for row in table.rows[:200]}
    if len(first) > MAX_INSTRUMENTS_GUESSED + 1:
        return False
    is_labels = all(CODE.fullmatch(cell) or not looks_numeric(cell) for cell in first)
    return is_labels and _count(table, at) <= MAX_INSTRUMENTS_GUESSED


def _is_headed_as_instrument(column: Column) -> bool:
    ucd_words = set(column.ucd.split(";"))
    return (
        bool(
            _INSTRUMENT_HEADING.fullmatch(key_of(column.name))
            or ucd_words & {"instr", "instr.tel", "instr.obsty", "instr.setup"}
        )
        and not column.unit
    )


def _is_likely(table: Table, at: int) -> bool:
    """Whether it is explained as the instrument, or has a heading such as Source over repeats."""
    column = table.columns[at]
    if _EXPLAINED.search(plain(column.description)) and not column.unit:
        return True
    has_repeats = _count(table, at) < len(table.rows)
    return has_repeats and _LIKELY_HEADING.fullmatch(key_of(column.name)) is not None


def _may_mark_instruments(table: Table, at: int) -> bool:
    key = key_of(table.columns[at].name)
    if _VAGUE_HEADING.search(key) or _LIKELY_HEADING.fullmatch(key):
        return True
    is_flag = key == "flag" and min(Counter(table.cells(at)).values()) > len(table.rows) / 10
    return is_flag or (_is_words(table, at) and 2 * _count(table, at) <= len(table.rows))


def named_by_legend(table: Table, index: int, codes: pd.Series) -> pd.Series:
    """Numbers as the names that the file gives them, as in "1: ELODIE, 2: CORALIE".

    The instrument 1 of one paper must not share a zero point with the instrument 1 of another.
    """
    legend = dict(_LEGEND.findall(" ".join(table.columns[index].explanations)))
    used = set(codes.dropna())
    if not used <= legend.keys() or len({legend[code].lower() for code in used}) < len(used):
        return codes
    return pd.Series([legend.get(code) for code in codes], dtype=object)


def _warn_of_sections(table: Table) -> None:
    """Journals put an instrument's name on a line of its own above each block of rows."""
    alone = [row[0] for row in table.rows if not any(row[1:])]
    words = [text.strip("#-=:* ").split() for text in (*table.remarks[:500], *alone)]
    titles = {each[0] for each in words if 0 < len(each) <= 3 and SPECTROGRAPH.fullmatch(each[0])}
    if len(titles) > 1:
        table.warn(
            f"Lines such as {listed(sorted(titles))} seem to head blocks of rows, but all the rows "
            "were given one zero point; add a column 'instrument', or split the file."
        )


def instrument_names(
    table: Table,
    column: pd.Series,
    in_header: str | None,
    of_pipeline: str | None,
    flag: str | None,
) -> pd.Series:
    """The flag renames a file's one instrument, but never merges several, nor CARMENES's arms."""
    arm = of_pipeline if of_pipeline in ARMS else None
    named, default = list(column.dropna().unique()), arm or in_header or of_pipeline
    if not named:
        _warn_of_sections(table)
    if flag is not None:
        try:
            default = clean_name(name_for_arm(clean_name(flag), arm) if arm else flag)
        except KobesimError as error:
            raise table.refusal(f"--instrument: {error}") from None
        if len(named) > 1:
            table.warn(
                f"The file names {len(named)} instruments, so --instrument applies only to rows "
                "that name none."
            )
        elif named and named != [default]:
            table.warn(f"The file says {named[0]}, but --instrument was followed.")
    keep = flag is None or len(named) > 1
    names = pd.Series([(name if keep else None) or default for name in column], dtype=object)
    counts = Counter(name or "not named" for name in names.tolist())
    table.understood.append(f"Instruments: {listed(f'{k} ({n})' for k, n in counts.items())}.")
    return names
