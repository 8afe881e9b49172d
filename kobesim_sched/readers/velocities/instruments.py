"""Which rows share a zero point: the column that names the instruments, and their names."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter

import pandas as pd

from kobesim_sched.errors import KobesimError
from kobesim_sched.names import clean_name
from kobesim_sched.readers.tables.cells import all_match, is_empty, looks_numeric, sample
from kobesim_sched.readers.tables.headings import key_of
from kobesim_sched.readers.tables.table import Column, Table, listed
from kobesim_sched.readers.values import plain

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
    r"|spectrograph|observatory|observatorio|facility|data?set|offset|zeropoint|zp)s?"
    r"(?:id|idx|ind|index|code|name|flag|num|no|number|label|tag|key|used)?"
)
_LIKELY_HEADING = re.compile(
    r"(?:rv|data)?(?:source|src|origin|set|setup|series|survey|obs|site|ref|reference|fuente"
    r"|origen|camera|detector|ccd|arm|channel)(?:id|idx|index|code|name|flag)?"
)
_EXPLAINED = re.compile(
    r"^\W*(?:\S+\W+){0,4}?(?:instrument|spectrograph|telescope|observatory|data ?set|source|origin)"
    r"|\b(?:pre|before)\b.*\b(?:post|after)\b"
)
_DOUBTFUL_HEADING = re.compile(
    r"ins|tel|spec|mode|fib|upgrade|era$|group|subset|config|pipeline|drs|version|jitter|off"
)
_LEGEND = re.compile(r"(?<![\w.,/\[])(\d{1,3})\s*(?:=|:| for )\s*([A-Za-z][\w+/-]*(?: [IN\d]+\b)?)")


def instrument_column(table: Table, roles: dict[str, int], known: list[int]) -> dict[str, int]:
    """The column of instruments, if there is one. Warns of others that may be."""
    free = [at for at in range(len(table.columns)) if at not in (*roles.values(), *known)]
    labels = [at for at in free if _holds_labels(table, at)]
    spectrographs = [at for at in labels if all_match(table, at, SPECTROGRAPH)]
    headed = [at for at in labels if _is_headed_as_instrument(table.columns[at])]
    likely = [
        at for at in labels if _is_likely(table.columns[at]) and _count(table, at) < len(table.rows)
    ]
    guesses = [at for at in (*headed, *likely) if _count(table, at) > 1]
    candidates = [at for at in known if sample(table, at)] + spectrographs + guesses
    # "Telescope" may hold one name beside a "Dataset" that parts two zero points.
    several = [at for at in candidates if _count(table, at) > 1]
    found = {"instrument": (several or candidates)[0]} if candidates else {}
    doubtful = [
        at
        for at in free
        if _is_headed_as_instrument(table.columns[at])
        or _is_likely(table.columns[at])
        or (at in labels and _DOUBTFUL_HEADING.search(key_of(table.columns[at].name)))
        or (at in labels and runs_in_blocks(table, at))
        or (at in labels and _is_words(table, at) and 2 * _count(table, at) <= len(table.rows))
    ]
    warn_of_unread_groups(table, roles | found, dict.fromkeys([*candidates, *doubtful]))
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
            table.warnings.append(
                f"{table.label(at)} was not read ({values}); if it marks instruments or zero "
                f"points, give --columns instrument={at + 1}."
            )


def runs_in_blocks(table: Table, at: int) -> bool:
    """Whether each of a few values fills one stretch of rows, as a run of instruments does."""
    blocks = [cell for cell, _ in groupby(table.cells(at))]
    few = 1 < len(blocks) <= min(MAX_INSTRUMENTS_GUESSED, len(table.rows) - 1)
    return few and len(blocks) == len(set(blocks))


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


def _is_likely(column: Column) -> bool:
    explained = _EXPLAINED.search(plain(column.description)) and not column.unit
    return bool(_LIKELY_HEADING.fullmatch(key_of(column.name)) or explained)


def named_by_legend(table: Table, index: int, codes: pd.Series) -> pd.Series:
    """Numbers as the names that the file gives them, as in "1: ELODIE, 2: CORALIE".

    The instrument 1 of one paper must not share a zero point with the instrument 1 of another.
    """
    legend = dict(_LEGEND.findall(" ".join(table.columns[index].explanations)))
    used = set(codes.dropna())
    if not used <= legend.keys() or len({legend[code].lower() for code in used}) < len(used):
        return codes
    return pd.Series([legend.get(code) for code in codes], dtype=object)


def instrument_names(
    table: Table, column: pd.Series, in_header: str | None, flag: str | None
) -> pd.Series:
    """The flag renames a file's one instrument, but never merges several zero points."""
    named, default = list(column.dropna().unique()), in_header
    if flag is not None:
        try:
            default = clean_name(flag)
        except KobesimError as error:
            raise table.refusal(f"--instrument: {error}") from None
        if len(named) > 1:
            table.warnings.append(
                f"The file names {len(named)} instruments, so --instrument applies only to rows "
                "that name none."
            )
        elif named and named != [default]:
            table.warnings.append(f"The file says {named[0]}, but --instrument was followed.")
    keep = flag is None or len(named) > 1
    names = pd.Series([(name if keep else None) or default for name in column], dtype=object)
    counts = Counter(name or "not named" for name in names.tolist())
    table.understood.append(f"Instruments: {listed(f'{k} ({n})' for k, n in counts.items())}.")
    return names
