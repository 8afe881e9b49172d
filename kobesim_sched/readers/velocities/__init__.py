"""Radial-velocity files, read into full Julian dates and m/s."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from kobesim_sched.errors import KobesimError
from kobesim_sched.indicators import INDICATORS
from kobesim_sched.names import clean_name, instrument_key, star_key
from kobesim_sched.readers.catalogues import catalogue_columns, full_name
from kobesim_sched.readers.tables import read_table
from kobesim_sched.readers.tables.cells import Numbers, is_empty, looks_numeric
from kobesim_sched.readers.tables.headings import key_of
from kobesim_sched.readers.tables.table import (
    Column,
    Table,
    Vocabulary,
    check_size,
    refusal,
)
from kobesim_sched.readers.velocities import checks
from kobesim_sched.readers.velocities.columns import choose_columns
from kobesim_sched.readers.velocities.columns_flag import parse_columns_flag
from kobesim_sched.readers.velocities.headings import REQUIRED, role_of
from kobesim_sched.readers.velocities.indicators import indicator_values
from kobesim_sched.readers.velocities.instruments import instrument_names, named_by_legend
from kobesim_sched.readers.velocities.times import time_column, time_offset
from kobesim_sched.readers.velocities.units import velocity_scales
from kobesim_sched.records import MAX_TARGETS

ROW_COLUMNS = ("line", "target", *REQUIRED, "instrument", *INDICATORS)
_TARGET_KEYWORDS = ("starid", "star", "starname", "target", "targetname", "object", "estrella")
_INSTRUMENT_KEYWORDS = ("instrument", "instrume", "instrumento", "spectrograph")


@dataclass(frozen=True)
class ReadOptions:
    """How to read a velocity file. Whatever is left at None is told from the file itself.

    Attributes:
        instrument: The name of the file's instrument. It never merges several that the file names.
        rv_unit: The unit of the velocities and their errors: "m/s", "km/s" or "cm/s".
        time_offset: The days to add to every time to give a full Julian date, such as 2450000,
            or 2400000.5 for modified Julian dates.
        columns: Which column holds what, as for `--columns`: "t,vel,errvel", "2,6,4" (counting
            from 1) or "rv=RVC,instrument=5".
        encoding: The encoding of a text file that is not UTF-8 or UTF-16, such as "cp1250".
        any_time_zero: Accept times, in days, whose zero point cannot be told. Such velocities can
            be fitted, but not used to choose dates.
    """

    instrument: str | None = None
    rv_unit: str | None = None
    time_offset: float | None = None
    columns: str | None = None
    encoding: str | None = None
    any_time_zero: bool = False


@dataclass(frozen=True)
class VelocityFile:
    """A file's velocities, and everything that its reader should be told.

    `rows` has ROW_COLUMNS, in the file's order. `target` and `instrument` are None where nothing
    names them. The indicators keep the file's own units. Without `absolute_times`, `bjd` counts
    days from an unknown zero. The odd pair of rows may share a time, with a warning.
    """

    path: Path
    rows: pd.DataFrame
    header_target: str | None
    understood: list[str]
    skipped: list[str]
    warnings: list[str]
    absolute_times: bool


def read_velocities(
    path: str | Path,
    options: ReadOptions = ReadOptions(),
    custom: Callable[[Path], pd.DataFrame | None] | None = None,
) -> VelocityFile:
    """Read a file of radial velocities, in any of the layouts that docs/files.md lists.

    Args:
        path: The file.
        options: What to do where the file is silent or wrong.
        custom: The plugins' reader, which is tried first. It gives None for a file not its own.

    Returns:
        The usable rows, in full Julian dates and m/s, with what was understood, skipped or doubted.

    Raises:
        KobesimError: The file cannot be read, contradicts itself, or can be read in two ways.
    """
    path = Path(path)
    table = _plugin_table(path, custom) if custom else None
    if table is not None:
        roles = {column.name: at for at, column in enumerate(table.columns)}
        if options.rv_unit or options.time_offset is not None or options.columns:
            table.warnings.append(
                "A plugin read the file, so the unit, offset and columns are its."
            )
        options = replace(options, rv_unit=None, time_offset=0)
    else:
        asked = parse_columns_flag(path, options.columns)
        table = read_table(path, options.encoding, _vocabulary([item for _, item in asked]))
        roles = choose_columns(table, asked)
    used = (f"{role} from {table.label(roles[role])}" for role in ROW_COLUMNS if role in roles)
    table.understood.append(f"Columns: {', '.join(used)}.")

    rows, skipped = checks.without_unusable(table, roles, _rows(table, roles))
    if rows.target.notna().any() and rows.target.isna().any():
        line = rows.line[rows.target.isna()].iloc[0]
        raise table.refusal("other rows name their star but this one does not; fill it in.", line)
    rv_scale, error_scale = velocity_scales(table, roles, rows, options.rv_unit)
    offset = time_offset(table, roles["bjd"], rows, options.time_offset, options.any_time_zero)
    rows = rows.assign(
        bjd=rows.bjd + (offset or 0),
        rv=rows.rv * rv_scale,
        rv_err=rows.rv_err * error_scale,
        instrument=instrument_names(
            table, rows.instrument, _keyword_name(table, _INSTRUMENT_KEYWORDS), options.instrument
        ),
    )
    rows = checks.without_repeats(table, rows)
    checks.flag_outliers(table, rows)
    header_target = _keyword_name(table, _TARGET_KEYWORDS) or _only_catalogue_name(table)
    return VelocityFile(
        path, rows, header_target, table.understood, skipped, table.warnings, offset is not None
    )


def _vocabulary(asked_headings: list[str]) -> Vocabulary:
    asked = {key_of(heading) for heading in asked_headings} - {""}

    def role_or_asked(heading: str) -> str | None:
        key = key_of(heading)
        return role_of(heading) or (key if key in asked else None)

    return Vocabulary(role_or_asked, _is_data)


def _is_data(cells: list[str]) -> bool:
    numbers = sum(map(looks_numeric, cells))
    opens_with_time = re.match(r"\d{5}|\d+[.,]\d|\d{4}-\d\d-\d\d[T ]", cells[0]) is not None
    return numbers >= 3 or (opens_with_time and numbers >= 1)


def _plugin_table(path: Path, custom: Callable[[Path], pd.DataFrame | None]) -> Table | None:
    if not path.is_file():
        return None
    try:
        frame = custom(path)
    except KobesimError:
        raise
    except Exception as error:  # a plugin's fault must not end in a traceback
        raise refusal(
            path, f"a plugin failed to read it ({error!r:.200}); mend or remove the plugin."
        ) from error
    if frame is None:
        return None
    if not (
        isinstance(frame, pd.DataFrame)
        and frame.columns.is_unique
        and set(REQUIRED) <= set(frame.columns)
        and len(frame)
    ):
        raise refusal(path, "a plugin gave no rows of bjd, rv and rv_err; mend or remove it.")
    check_size(path, len(frame), 1)
    names = [name for name in ROW_COLUMNS[1:] if name in frame.columns]
    return Table(
        path,
        "plugin",
        [Column(name, "m/s" if name in ("rv", "rv_err") else "") for name in names],
        [[str(value).strip() for value in row] for row in frame[names].itertuples(index=False)],
        list(range(1, len(frame) + 1)),
        place="row",
        understood=["File: read by a plugin."],
    )


def _rows(table: Table, roles: dict[str, int]) -> pd.DataFrame:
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
    for role in INDICATORS:
        columns[role] = indicator_values(table, role, roles[role]) if role in roles else np.nan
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


def _only_catalogue_name(table: Table) -> str | None:
    """The star, where a column such as HD gives the same number on every row."""
    for at in catalogue_columns(table):
        if len(set(table.cells(at))) == 1:
            return full_name(table.columns[at].name, table.rows[0][at])
    return None


def _keyword_name(table: Table, keys: tuple[str, ...]) -> str | None:
    for key in keys:
        if not is_empty(value := table.keywords.get(key, "")):
            try:
                return clean_name(value)
            except KobesimError:
                table.warnings.append(f"The header's {key} is not a usable name and was ignored.")
    return None
