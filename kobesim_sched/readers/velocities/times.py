"""The zero point of a file's times."""

import math
import re

import numpy as np
import pandas as pd

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.tables.cells import Numbers, typical_number
from kobesim_sched.readers.tables.headings import time_offset_in, unit_of, written_offset
from kobesim_sched.readers.tables.statements import Statement, agreed
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.values import JD_RANGE, parse_instant, plain
from kobesim_sched.records import FIRST_NIGHT, LAST_NIGHT, night_from_number

_REDUCED_RANGE = (40_000, 70_000)
_DATE_AND_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
_OFFSET_KEYWORDS = ("timeoffset", "bjdoffset", "jdoffset", "bjdrefi", "bjdref", "jdref")
_LIMITS_OF_VALUES = re.compile(r"^\W?[\[\]][\d./,+-]*[\[\]]")
_SAYS_OF_TIMES = re.compile(
    r"\b(?:times?|dates?|epochs?|timestamps?|tiempos?|fechas?)\b[a-z _]{0,30}[ :=(\"]+[a-z ]*"
    r"(?:jd|julian)[a-z]*(?! ?[=:]? ?\d)"
)
_REMEDY = "give --time-offset with what makes them full Julian dates (2450000, 2454833, 2457000...)"


def holds_times(table: Table, index: int, *, full: bool = False) -> bool:
    """Whether a column holds Julian dates: `full` ones, or also reduced and labelled ones."""
    middle = typical_number(table, index)
    if _is_full(middle) or full:
        return _is_full(middle)
    reduced = _REDUCED_RANGE[0] <= middle <= _REDUCED_RANGE[1]
    return reduced or any(_is_full(middle + each.value) for each in _own_offsets(table, index))


def time_column(table: Table, index: int) -> list[float]:
    """The column's numbers, or its ISO dates and times as Julian dates."""
    cells = table.cells(index)
    if unit_of(table.columns[index]) in ("s", "min", "h", "yr"):
        raise table.refusal(f"{table.label(index)} is not in days; choose a JD with --columns.")
    if not any(map(_DATE_AND_TIME.match, cells[:100])):
        return Numbers(table).column(index)
    table.warn(
        "The times are calendar dates, read as UTC with no barycentric correction "
        "(up to 9 minutes)."
    )
    return [_instant(cell) for cell in cells]


def _instant(cell: str) -> float:
    try:
        return parse_instant(cell) if _DATE_AND_TIME.match(cell) else math.nan
    except KobesimError:
        return math.nan


def time_offset(
    table: Table, index: int, rows: pd.DataFrame, flag: float | None, any_zero: bool
) -> float | None:
    """What to add to the times to get full Julian dates; None if they stay as they stand."""
    middle = float(np.quantile(rows.bjd, 0.5, method="higher"))
    offset: float | None
    if flag is not None:
        offset, how = flag, "as given"
        if any_zero and flag == 0 and not _is_full(middle):
            offset = None
        elif others := [each for each in _statements(table, index, middle) if each.value != flag]:
            table.warn(
                f"The file implies an offset of {others[0].value:.10g}, but --time-offset was "
                "followed."
            )
    elif _is_full(middle):
        offset, how = 0, "full Julian dates"
    elif (stated := _stated_offset(table, index, middle)) is not None:
        offset, how = stated, "as the file states"
    elif _REDUCED_RANGE[0] <= middle <= _REDUCED_RANGE[1]:
        offset, how = 2_400_000, "assumed"
        table.warn(
            "The times were read as JD - 2400000; if they are MJD, give --time-offset 2400000.5."
        )
    elif any_zero:
        offset = None
    else:
        raise table.refusal(
            f"the zero of times such as {rows.bjd.iloc[0]:.10g} cannot be told; {_REMEDY}.",
            rows.line.iloc[0],
        )
    if offset is None:
        table.understood.append("Times: days from an unknown zero.")
        table.warn("The times are not Julian dates and were taken as they stand.")
        return None
    full = rows.bjd + offset
    if len(outside := rows[~full.between(*JD_RANGE)]):
        remedy = "correct it, or check --time-offset" if _is_full(middle + offset) else _REMEDY
        raise table.refusal(
            f"the time {outside.bjd.iloc[0]:.12g} plus an offset of {offset:.10g} is not from "
            f"{FIRST_NIGHT.year} to {LAST_NIGHT.year}; {remedy}.",
            outside.line.iloc[0],
        )
    first, last = (night_from_number(jd + 0.5) for jd in (full.min(), full.max()))
    table.understood.append(f"Times: offset {offset:.10g}, {how}; {first} to {last}.")
    return offset


def _is_full(jd: float) -> bool:
    return JD_RANGE[0] <= jd <= JD_RANGE[1]


def _stated_offset(table: Table, index: int, middle: float) -> float | None:
    statements = _statements(table, index, middle)
    defined = [each for each in statements if written_offset(each.text)]
    named = statements[:1] if statements and statements[0].source == "the heading" else []
    # A label such as "mJD" means what its own explanation spells out.
    if named and defined and named[0] not in defined and "explanation" in defined[0].source:
        statements.remove(named[0])
        if named[0].value != defined[0].value:
            table.warn(
                f"Although {named[0]}, {defined[0]}, which was followed; "
                "--time-offset overrides it."
            )
    offset = agreed(table, statements, "say which is right with --time-offset")
    if offset is not None and statements[0].source == "a comment":
        table.warn(
            f"A comment in the file puts the time offset at {offset:.10g}; "
            "--time-offset overrides it."
        )
    return offset


def _statements(table: Table, index: int, middle: float) -> list[Statement[float]]:
    """Every offset that the file states and that gives a possible date, the column's own first."""
    own = [each for each in _own_offsets(table, index) if _is_full(middle + each.value)]
    in_comments = [
        Statement(offset, "a comment", remark)
        for remark in table.remarks[:500]
        if (offset := time_offset_in(remark, prose=True))
    ] + [
        Statement(offset, "a comment", f"{key} = {table.keywords[key]}")
        for key in _OFFSET_KEYWORDS
        if (offset := time_offset_in(table.keywords.get(key, "")))
    ]
    fitting = [each for each in in_comments if _is_full(middle + each.value)]
    # A passing mention, such as "T0 = 1325.5 BTJD", counts only where nothing else is said.
    firm = [each for each in fitting if _is_about_the_times(each.text)]
    if own or firm:
        return own + firm
    return fitting if len({each.value for each in fitting}) == 1 else []


def _is_about_the_times(remark: str) -> bool:
    text = plain(remark)
    if re.search(r"\b(?:t_?0|tc|tp|transit|conjunction|periastron|ephemeris)\b", text):
        return False
    is_keyword = text.startswith(_OFFSET_KEYWORDS)
    return bool(is_keyword or written_offset(remark, prose=True) or _SAYS_OF_TIMES.search(text))


def _own_offsets(table: Table, index: int) -> list[Statement[float]]:
    column, label = table.columns[index], table.label(index)
    texts = [("the heading", column.name), (f"the unit of {label}", column.unit)]
    for text in column.explanations:
        # A remark repeats the heading that it explains, and the CDS opens with the values' limits.
        own_words = _LIMITS_OF_VALUES.sub("", re.sub(rf"^{re.escape(column.name)} ?:", "", text))
        texts.append((f"the explanation of {label}", own_words.strip()))
    return [
        Statement(offset, source, text)
        for source, text in texts
        if (offset := time_offset_in(text))
    ]
