"""The zero point of a file's times."""

import math
import re

import numpy as np
import pandas as pd

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.tables.cells import Numbers
from kobesim_sched.readers.tables.headings import time_offset_in, unit_of
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.values import JD_RANGE, parse_instant
from kobesim_sched.records import FIRST_NIGHT, LAST_NIGHT, night_from_number

_REDUCED_RANGE = (40_000, 70_000)
_DATE_AND_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
_OFFSET_KEYWORDS = ("timeoffset", "bjdoffset", "jdoffset", "bjdrefi", "bjdref", "jdref")
_REMEDY = "give --time-offset with what makes them full Julian dates (2450000, 2454833, 2457000...)"


def time_column(table: Table, index: int) -> list[float]:
    """The column's numbers, or its ISO dates and times as Julian dates."""
    cells = table.cells(index)
    if unit_of(table.columns[index]) in ("s", "min", "h", "yr"):
        raise table.refusal(f"{table.label(index)} is not in days; choose a JD with --columns.")
    if not any(map(_DATE_AND_TIME.match, cells[:100])):
        return Numbers(table).column(index)
    table.warnings.append(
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
    stated = _stated_offset(table, index, middle)
    offset: float | None
    if flag is not None:
        offset, how = flag, "as given"
        if any_zero and flag == 0 and not _is_full(middle):
            offset = None
        elif stated is not None and stated != flag:
            table.warnings.append(
                f"The file implies an offset of {stated:.10g}, but --time-offset was followed."
            )
    elif _is_full(middle):
        offset, how = 0, "full Julian dates"
    elif stated is not None:
        offset, how = stated, "as the file states"
    elif _REDUCED_RANGE[0] <= middle <= _REDUCED_RANGE[1]:
        offset, how = 2_400_000, "assumed"
        table.warnings.append(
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
        table.warnings.append("The times are not Julian dates and were taken as they stand.")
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
    """The offset in the column's own labels, else the only one in the rest of the header."""
    column = table.columns[index]
    for label in (column.unit, column.name, column.description):
        offset = time_offset_in(label)
        if offset is not None and _is_full(middle + offset):
            return offset
    offsets = {time_offset_in(remark, prose=True) for remark in table.remarks[:500]}
    offsets |= {time_offset_in(table.keywords.get(key, "")) for key in _OFFSET_KEYWORDS}
    fitting = {offset for offset in offsets if offset is not None and _is_full(middle + offset)}
    if len(fitting) != 1:
        return None
    offset = fitting.pop()
    table.warnings.append(
        f"A comment in the file puts the time offset at {offset:.10g}; --time-offset overrides it."
    )
    return offset
