"""A velocity table's cells as numbers and names."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from kobesim_sched.errors import KobesimError
from kobesim_sched.names import clean_name, instrument_key, star_key
from kobesim_sched.readers.catalogues import catalogue_columns, full_name
from kobesim_sched.readers.tables.cells import Numbers, are_true, is_empty
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.velocities.headings import OPTIONAL_NUMBERS
from kobesim_sched.readers.velocities.indicators import indicator_values
from kobesim_sched.readers.velocities.instruments import named_by_legend
from kobesim_sched.readers.velocities.reduction import Reduction
from kobesim_sched.readers.velocities.times import time_column
from kobesim_sched.records import MAX_TARGETS

_TARGET_KEYWORDS = ("starid", "star", "starname", "target", "targetname", "object", "estrella")


def all_rows(table: Table, roles: dict[str, int], reduction: Reduction) -> pd.DataFrame:
    """Every row, with its numbers as the file has them."""
    numbers = Numbers(table)
    columns = {
        "line": table.lines,
        "target": _names(table, roles.get("target"), star_key),
        "bjd": np.array(time_column(table, roles["bjd"])),
        "rv": np.array(numbers.column(roles["rv"])),
        "rv_err": np.array(numbers.column(roles["rv_err"])),
        "instrument": _names(table, roles.get("instrument"), instrument_key),
    }
    if "instrument" in roles:
        columns["instrument"] = named_by_legend(table, roles["instrument"], columns["instrument"])
    for role in OPTIONAL_NUMBERS:
        own = indicator_values(table, role, roles[role]) if role in roles else None
        columns[role] = reduction.joined.get(role, np.nan) if own is None else own
    columns["corrected"] = roles["rv"] in reduction.corrected
    if "corrected" in roles:
        columns["corrected"] = are_true(table, roles["corrected"])
    if "," in numbers.decimal_marks:
        table.understood.append("Numbers have decimal commas.")
    return pd.DataFrame(columns)


def _names(table: Table, index: int | None, identity: Callable[[str], str]) -> pd.Series:
    """A column of names, each in the first spelling that the file uses for it."""
    cells = [""] * len(table.rows) if index is None else table.cells(index)
    heading = "" if index is None else table.columns[index].name
    first_spellings: dict[str, str] = {}
    names: dict[str, str | None] = {}
    for cell, line in zip(cells, table.lines, strict=True):
        if cell in names:
            continue
        try:
            name = None if is_empty(cell) else clean_name(full_name(heading, cell))
        except KobesimError as error:
            raise table.refusal(str(error), line) from None
        names[cell] = name and first_spellings.setdefault(identity(name), name)
        if len(first_spellings) > MAX_TARGETS:
            raise table.refusal(f"it has more than {MAX_TARGETS:,} names; split the file.", line)
    return pd.Series([names[cell] for cell in cells], dtype=object)


def star_outside_columns(table: Table, reduction: Reduction) -> str | None:
    """The star that the header names, or a constant catalogue number, or the pipeline's tag."""
    if name := keyword_name(table, _TARGET_KEYWORDS) or _only_catalogue_name(table):
        return name
    try:
        return clean_name(reduction.star or "")
    except KobesimError:
        return None


def _only_catalogue_name(table: Table) -> str | None:
    """The star, where a column such as HD gives the same number on every row."""
    for at in catalogue_columns(table):
        if len(set(table.cells(at))) == 1:
            return full_name(table.columns[at].name, table.rows[0][at])
    return None


def keyword_name(table: Table, keys: tuple[str, ...]) -> str | None:
    for key in keys:
        if not is_empty(value := table.keywords.get(key, "")):
            try:
                return clean_name(value)
            except KobesimError:
                table.warnings.append(f"The header's {key} is not a usable name and was ignored.")
    return None
