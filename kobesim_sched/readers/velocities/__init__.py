"""Radial-velocity files, read into full Julian dates and m/s."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from kobesim_sched.errors import KobesimError
from kobesim_sched.names import clean_name, star_key
from kobesim_sched.readers.tables import read_table
from kobesim_sched.readers.tables.cells import Numbers, is_empty, looks_numeric
from kobesim_sched.readers.tables.headings import readings
from kobesim_sched.readers.tables.table import (
    Column,
    Table,
    Vocabulary,
    check_size,
    listed,
    refusal,
)
from kobesim_sched.readers.velocities import checks
from kobesim_sched.readers.velocities.columns import choose_columns
from kobesim_sched.readers.velocities.columns_flag import parse_columns_flag
from kobesim_sched.readers.velocities.headings import INDICATORS, REQUIRED, role_of
from kobesim_sched.readers.velocities.times import time_column, time_offset
from kobesim_sched.readers.velocities.units import velocity_scales
from kobesim_sched.records import MAX_TARGETS

ROW_COLUMNS = ("line", "target", *REQUIRED, "instrument", *INDICATORS)
_NO_INDICATOR = (-99, -999, -9999, -99999, 99999, np.inf, -np.inf)
_TARGET_KEYWORDS = ("starid", "star", "starname", "target", "targetname", "object", "estrella")
_INSTRUMENT_KEYWORDS = ("instrument", "instrume", "instrumento", "spectrograph")


@dataclass(frozen=True)
class ReadOptions:
    """The reading flags. `any_time_zero` accepts times whose zero point cannot be told."""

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
    """Read a file, or refuse it. `custom`, the plugins' reader, is tried first."""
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
        instrument=_instruments(table, rows.instrument, options.instrument),
    )
    rows = checks.without_repeats(table, rows)
    checks.flag_outliers(table, rows)
    header_target = _keyword_name(table, _TARGET_KEYWORDS)
    return VelocityFile(
        path, rows, header_target, table.understood, skipped, table.warnings, offset is not None
    )


def _vocabulary(asked_headings: list[str]) -> Vocabulary:
    asked = {readings(heading)[0][0] for heading in asked_headings} - {""}

    def role_or_asked(heading: str) -> str | None:
        key = readings(heading)[0][0]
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
        "instrument": _names(table, roles.get("instrument"), _instrument_key),
    }
    for role in INDICATORS:
        values = np.full(len(table.rows), np.nan)
        if role in roles:
            values[:] = numbers.column(roles[role])
        absent = np.isin(values, _NO_INDICATOR) | ((values == -1) & (role != "bisector"))
        columns[role] = np.where(absent, np.nan, values)
    if "," in numbers.decimal_marks:
        table.understood.append("Numbers have decimal commas.")
    return pd.DataFrame(columns)


def _instrument_key(name: str) -> str:
    """HARPS and harps are one instrument, but one-letter codes may differ only in case."""
    return name.casefold() if len(name) > 1 else name


def _names(table: Table, index: int | None, identity: Callable[[str], str]) -> pd.Series:
    """A column of names, each in the first spelling that the file uses for it."""
    cells = [""] * len(table.rows) if index is None else table.cells(index)
    first_spellings: dict[str, str] = {}
    names: dict[str, str | None] = {}
    for cell, line in zip(cells, table.lines, strict=True):
        if cell in names:
            continue
        try:
            name = None if is_empty(cell) else clean_name(cell)
        except KobesimError as error:
            raise table.refusal(str(error), line) from None
        names[cell] = name and first_spellings.setdefault(identity(name), name)
        if len(first_spellings) > MAX_TARGETS:
            raise table.refusal(f"it has more than {MAX_TARGETS:,} names; split the file.", line)
    return pd.Series([names[cell] for cell in cells], dtype=object)


def _instruments(table: Table, column: pd.Series, flag: str | None) -> pd.Series:
    """The flag renames a file's one instrument, but never merges several zero points."""
    named = list(column.dropna().unique())
    default = _keyword_name(table, _INSTRUMENT_KEYWORDS)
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


def _keyword_name(table: Table, keys: tuple[str, ...]) -> str | None:
    for key in keys:
        if not is_empty(value := table.keywords.get(key, "")):
            try:
                return clean_name(value)
            except KobesimError:
                table.warnings.append(f"The header's {key} is not a usable name and was ignored.")
    return None
