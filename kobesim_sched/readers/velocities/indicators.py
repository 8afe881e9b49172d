"""The numbers that may come with a velocity: its activity indicators and its exposure."""

import re

import numpy as np
from numpy.typing import NDArray

from kobesim_sched.readers.tables.cells import Numbers, all_match, is_empty, typical_number
from kobesim_sched.readers.tables.headings import key_of, unit_of
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.values import plain

_NO_VALUE = (-99, -99.9, -99.99, -99.999, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999)
_NO_VALUE_IF_FAR = (-9, -9.9, -9.99, -9.999, 9.99, 9.999, 99, 99.9, 99.99, 99.999, 999, 9999)
_EXPLAINED = {
    "s_index": re.compile(r"\bs[ -]?(?:index|value)|mount wilson"),
    "h_alpha": re.compile(r"\bh[ {\\$-]*(?:alpha|\u03b1)"),
    "fwhm": re.compile(r"fwhm|full[ -]width"),
    "bisector": re.compile(r"bisector"),
    "crx": re.compile(r"chromatic (?:rv )?index"),
    "dlw": re.compile(r"differential line ?width"),
    "contrast": re.compile(r"\bcontrast\b"),
    "na_d": re.compile(r"\bna ?i? ?d[12]?\b|sodium"),
    "ca_irt": re.compile(r"\birt(?:\b|\d)|infra-?red triplet"),
    "exposure_s": re.compile(r"^\W*(?:exposure|integration) time"),
}
_ONE_LETTER = {"s_index": "s", "h_alpha": "h"}
_LOG_RHK_RANGE = (-7, -3)
# In these, 0 and -1 are ordinary values.
_SIGNED = ("bisector", "crx", "dlw")
_SECONDS = {"": 1, "s": 1, "min": 60, "h": 3600, "d": 86_400}


def indicator_columns(
    table: Table, candidates: dict[str, list[int]], roles: dict[str, int]
) -> dict[str, int]:
    """For each indicator, the first column by heading or explanation that holds values."""
    found: dict[str, int] = {}
    for role, known in candidates.items():
        for at in (*known, *_explained_as(table, role)):
            taken = at in roles.values() or at in found.values()
            if not taken and _has_values(table, at):
                found[role] = at
                break
    return found


def _explained_as(table: Table, role: str) -> list[int]:
    return [
        at
        for at, column in enumerate(table.columns)
        if not re.search("error|uncertaint|flag", text := plain(column.description))
        and not column.name.startswith(("e_", "E_"))
        and (_EXPLAINED[role].search(text) or _is_headed_by_letter(table, role, at))
    ]


def _is_headed_by_letter(table: Table, role: str, at: int) -> bool:
    is_headed = key_of(table.columns[at].name) == _ONE_LETTER.get(role)
    return is_headed and not all_match(table, at, re.compile(r"\d+"))


def _has_values(table: Table, at: int) -> bool:
    """Some tables fill a column that does not apply with one mark for no value."""
    usual = typical_number(table, at)
    if np.isfinite(usual) and usual not in (-1, 0, *_NO_VALUE):
        return True
    return len({cell for cell in set(table.cells(at)) if re.search(r"\d", cell)}) > 1


def indicator_values(table: Table, role: str, index: int) -> NDArray[np.float64]:
    """An indicator in the file's own unit, or the exposure in seconds; NaN where there is none."""
    values = np.array(Numbers(table).column(index, optional=True))
    odd = [
        table.lines[at] for at in np.flatnonzero(np.isnan(values)) if _is_odd(table.rows[at][index])
    ]
    if odd:
        table.warn(f"{table.label(index)} is not a number, and was left out", odd)
    values[np.isin(values, _NO_VALUE) | np.isinf(values) | (values == 99999)] = np.nan
    if role == "exposure_s":
        return np.where(values > 0, values, np.nan) * _SECONDS.get(
            unit_of(table.columns[index]), np.nan
        )
    if role not in _SIGNED:
        values[np.isin(values, (-1, 0))] = np.nan
    marked = np.isin(values, _NO_VALUE_IF_FAR)
    others = values[~marked & np.isfinite(values)]
    if len(others):
        reach = np.ptp(others)
        values[marked & ((values < others.min() - reach) | (values > others.max() + reach))] = (
            np.nan
        )
        if role == "s_index" and _LOG_RHK_RANGE[0] < np.median(others) < _LOG_RHK_RANGE[1]:
            # For one star R'HK is linear in the S index, and its logarithm is not.
            table.understood.append(f"{table.label(index)} is kept as 100000 R'HK.")
            return np.where(
                values < _LOG_RHK_RANGE[1] + 1, 10 ** (np.minimum(values, 0) + 5), np.nan
            )
    return values


def _is_odd(cell: str) -> bool:
    return bool(cell) and not is_empty(cell)
