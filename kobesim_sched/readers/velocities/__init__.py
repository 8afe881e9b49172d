"""Radial-velocity files, read into full Julian dates and m/s."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.tables import read_table
from kobesim_sched.readers.tables.cells import looks_numeric
from kobesim_sched.readers.tables.headings import key_of
from kobesim_sched.readers.tables.table import Column, Table, Vocabulary, check_size, refusal
from kobesim_sched.readers.velocities.columns import choose_columns
from kobesim_sched.readers.velocities.headings import (
    OPTIONAL_NUMBERS,
    REQUIRED,
    parse_columns_flag,
    role_of,
)
from kobesim_sched.readers.velocities.instruments import instrument_names
from kobesim_sched.readers.velocities.pipelines import (
    heed_quality_flags,
    reduction_of,
    refuse_lookalike,
)
from kobesim_sched.readers.velocities.reduction import Reduction
from kobesim_sched.readers.velocities.rows import (
    all_rows,
    drop_if_cut_short,
    flag_outliers,
    keyword_name,
    star_outside_columns,
    without_repeats,
    without_unusable,
)
from kobesim_sched.readers.velocities.times import time_offset
from kobesim_sched.readers.velocities.units import velocity_scales

ROW_COLUMNS = ("line", "target", *REQUIRED, "instrument", *OPTIONAL_NUMBERS, "corrected")
_INSTRUMENT_KEYWORDS = ("instrument", "instrume", "instrumento", "spectrograph")


@dataclass(frozen=True)
class ReadOptions:
    """How to read a velocity file. Whatever is left at None is told from the file itself.

    Attributes:
        instrument: The name of the file's instrument. It never merges several that the file names,
            and CARMENES's infrared arm gets this name with `_NIR` after it.
        rv_unit: The unit of the velocities and their errors: "m/s", "km/s" or "cm/s". If the
            two differ, give both, as in "km/s,m/s".
        time_offset: The days to add to every time to give a full Julian date, such as 2450000,
            or 2400000.5 for modified Julian dates.
        columns: Which column holds what, as for `--columns`: "t,vel,errvel", "2,6,4" (counting
            from 1) or "rv=RVC,instrument=5".
        encoding: The encoding of a text file that is not UTF-8 or UTF-16, such as "cp1250".
        any_time_zero: Accept times, in days, whose zero point cannot be told. Such velocities can
            be fitted, but not used to choose dates.
        unattended: Never trust a last line that has no line ending, since a pipeline may still be
            writing it. Otherwise such a line is left out only if it is evidently cut short.
    """

    instrument: str | None = None
    rv_unit: str | None = None
    time_offset: float | None = None
    columns: str | None = None
    encoding: str | None = None
    any_time_zero: bool = False
    unattended: bool = False


@dataclass(frozen=True)
class VelocityFile:
    """A file's velocities, and everything that its reader should be told.

    Attributes:
        path: The file that was asked for.
        rows: The usable rows in the file's order, with ROW_COLUMNS. `target` and `instrument` are
            None where nothing names them. The indicators keep the file's own units, and they and
            `exposure_s` are NaN where unknown. `corrected` is true where the nightly zero point
            is already off. The odd pair of rows may share a time, with a warning.
        header_target: The star that the header, or the pipeline's tag or folder, names.
        understood: How the file was read, in sentences.
        skipped: A line about each row that was left out, the flagged ones among them.
        warnings: What was assumed or looks wrong.
        absolute_times: False if `bjd` counts days from an unknown zero.
        pipeline: "serval", "kobe", "shaq", "sbart" or "carmenes", or None for any other file.
        files: Every file that was read, with `path` first.
        flagged: The `line`, `bjd` and `reason` of each row that the pipeline marks as bad.
        unfinished: Whether the last line was left out as half written, so that more may follow.
    """

    path: Path
    rows: pd.DataFrame
    header_target: str | None
    understood: list[str]
    skipped: list[str]
    warnings: list[str]
    absolute_times: bool
    pipeline: str | None = None
    files: tuple[Path, ...] = ()
    flagged: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["line", "bjd", "reason"])
    )
    unfinished: bool = False


def read_velocities(
    path: str | Path,
    options: ReadOptions = ReadOptions(),
    custom: Callable[[Path], pd.DataFrame | None] | None = None,
) -> VelocityFile:
    """Read a file of radial velocities, in any of the layouts that docs/files.md lists.

    Args:
        path: The file. If it is SERVAL's result, the run's other files are joined to it.
        options: What to do where the file is silent or wrong.
        custom: The plugins' reader, which is tried first. It gives None for a file not its own.

    Returns:
        The usable rows, in full Julian dates and m/s, with what was understood, skipped or doubted.

    Raises:
        KobesimError: The file cannot be read, contradicts itself, or can be read in two ways.
    """
    path = Path(path)
    table = _plugin_table(path, custom) if custom else None
    cut_line = None
    if table is not None:
        roles = {column.name: at for at, column in enumerate(table.columns)}
        reduction = Reduction()
        if options.rv_unit or options.time_offset is not None or options.columns:
            table.warn("A plugin read the file, so the unit, offset and columns are its.")
        options = replace(options, rv_unit=None, time_offset=0)
    else:
        asked = parse_columns_flag(path, options.columns)
        vocabulary = _vocabulary([item for _, item in asked])
        table = read_table(path, options.encoding, vocabulary, only_ended_lines=options.unattended)
        cut_line = table.unended_line if options.unattended else drop_if_cut_short(table)
        if not any(role in (None, "rv") for role, _ in asked):
            refuse_lookalike(table)
        reduction = reduction_of(table, options.instrument, unattended=options.unattended)
        reduction.columns |= heed_quality_flags(table, reduction, asked)
        roles = choose_columns(table, asked, reduction.columns)
    return _converted(table, roles, reduction, options, cut_line)


def _converted(
    table: Table,
    roles: dict[str, int],
    reduction: Reduction,
    options: ReadOptions,
    cut_line: int | None,
) -> VelocityFile:
    """The table's usable rows in full Julian dates and m/s, once its columns are known."""
    every_row = all_rows(table, roles, reduction).assign(secular=reduction.secular_m_s)
    rows, skipped = without_unusable(table, roles, every_row, reduction)
    if cut_line:
        skipped.append(f"line {cut_line}: it may be cut short (if it is whole, end the line)")
    if rows.target.notna().any() and rows.target.isna().any():
        line = rows.line[rows.target.isna()].iloc[0]
        raise table.refusal("other rows name their star but this one does not; fill it in.", line)
    rv_scale, error_scale = velocity_scales(table, roles, rows, options.rv_unit, reduction.unit)
    offset = time_offset(table, roles["bjd"], rows, options.time_offset, options.any_time_zero)
    in_header = keyword_name(table, _INSTRUMENT_KEYWORDS)
    secular = rows.pop("secular")
    rows = rows.assign(
        bjd=rows.bjd + (offset or 0),
        rv=rows.rv * rv_scale - secular,
        rv_err=rows.rv_err * error_scale,
        instrument=instrument_names(
            table, rows.instrument, in_header, reduction.instrument, options.instrument
        ),
    )
    rows = without_repeats(table, rows)
    flag_outliers(table, rows)
    if rows.corrected.any():
        table.understood.append("The nightly zero points have already been taken off.")
    return VelocityFile(
        table.path,
        rows,
        star_outside_columns(table, reduction),
        table.understood,
        skipped,
        table.warnings,
        absolute_times=offset is not None,
        pipeline=reduction.pipeline,
        files=(table.path, *reduction.files),
        flagged=_flagged(every_row, reduction, offset or 0),
        unfinished=cut_line is not None,
    )


def _flagged(every_row: pd.DataFrame, reduction: Reduction, offset: float) -> pd.DataFrame:
    lines, times = every_row.line.to_numpy(), every_row.bjd.to_numpy() + offset
    bad = [at for at in sorted(reduction.bad.keys() - reduction.repeated) if np.isfinite(times[at])]
    reasons = np.array([reduction.bad[at] for at in bad], dtype=object)
    return pd.DataFrame({"line": lines[bad], "bjd": times[bad], "reason": reasons})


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
        understood=["File: read by a plugin.", f"Columns: {', '.join(names)}."],
    )
