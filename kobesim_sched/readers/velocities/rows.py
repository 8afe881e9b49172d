"""A velocity table's rows as numbers and names, less the unusable, repeated or unfinished."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from kobesim_sched.errors import KobesimError
from kobesim_sched.names import clean_name, instrument_key, star_key
from kobesim_sched.readers.catalogues import catalogue_columns, full_name
from kobesim_sched.readers.tables.cells import Numbers, are_true, is_empty
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.values import quoted
from kobesim_sched.readers.velocities.headings import OPTIONAL_NUMBERS, role_of
from kobesim_sched.readers.velocities.indicators import indicator_values
from kobesim_sched.readers.velocities.instruments import named_by_legend
from kobesim_sched.readers.velocities.reduction import Reduction
from kobesim_sched.readers.velocities.times import time_column
from kobesim_sched.records import MAX_TARGETS

_TARGET_KEYWORDS = ("starid", "star", "starname", "target", "targetname", "object", "estrella")

SAME_TIME_D = 1 / 86_400
# Published series have the odd pair of exposures under one time stamp. More than this is two
# reductions, stars or instruments run together.
_SHARED_TIMES_ALLOWED = 0.01
# Times that are rounded to this or more cannot tell back-to-back exposures apart.
_COARSE_TIME_D = 0.001
_ERRORS_BETWEEN_EXPOSURES = 10
_OUTLIER_SIGMAS = 6
_LARGE_ERROR_RATIO = 10
_FEWEST_TO_JUDGE = 5
_OUTLIERS_SHOWN = 20
# What pipelines write for "no value"; -999 is left out because a real velocity can be that.
_SENTINELS = (9999, 9999.9, 9999.99, 99999, 99999.9, 99999.99, 999999, 9999999)
_SPEED_OF_LIGHT_M_S = 3e8

_DECIMAL = re.compile(r"[+\u2212-]?\d*(?:[.,](\d*))?")
_ROWS_COMPARED = 200
_WITH_EXPONENT = re.compile(r".*\d[ed][+-]?\d{2,}", re.IGNORECASE)
# In fewer rows than these it may be chance that all have a decimal point, or as many decimals.
_ROWS_FOR_A_POINT = 3
_ROWS_FOR_FIXED_DECIMALS = 10
# One number in a thousand ends in this many zeros.
_DECIMALS_NEVER_ALL_ZERO = 3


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
                table.warn(f"The header's {key} is not a usable name and was ignored.")
    return None


def without_unusable(
    table: Table, roles: dict[str, int], rows: pd.DataFrame, reduction: Reduction
) -> tuple[pd.DataFrame, list[str]]:
    """The good rows that have a time, a velocity and an error, and a line about each other one."""
    bjd, rv, rv_err = (rows[role].to_numpy() for role in ("bjd", "rv", "rv_err"))
    negative = rv_err < 0
    if negative.mean() > 0.25 and len(set(rv_err[negative])) > 1:
        raise table.refusal(
            f"{table.label(roles['rv_err'])} is often negative, so it is not the error; "
            "say which is which with --columns TIME,RV,ERROR.",
            table.lines[negative.argmax()],
        )
    dated = (bjd > 10_000).mean() >= 0.5
    faults = (
        ("bjd", "time", ~np.isfinite(bjd) | (dated & (bjd <= 0))),
        ("rv", "velocity", ~_is_measured(rv)),
        ("rv_err", "error", ~_is_measured(rv_err) | (rv_err <= 0)),
    )
    reasons = {
        at: "a cell is missing, and nothing shows which (write nan in it)"
        for at, line in enumerate(table.lines)
        if line in table.short_lines
    }
    for role, word, faulty in faults:
        for at in np.flatnonzero(faulty).tolist():
            reasons.setdefault(at, f"no usable {word} ({quoted(table.rows[at][roles[role]])})")
    reasons |= reduction.bad
    for at in reduction.repeated:
        reasons.pop(at, None)
    if len(reasons) + len(reduction.repeated) == len(rows):
        first = min(reasons)
        remedy = (
            "check the reduction" if first in reduction.bad else "check the file, or give --columns"
        )
        raise table.refusal(
            f"{reasons[first]}, and no other row can be used; {remedy}.", table.lines[first]
        )
    skipped = [f"{table.place} {table.lines[at]}: {reasons[at]}" for at in sorted(reasons)]
    return _without(rows, [*reasons, *reduction.repeated]), skipped


def _without(rows: pd.DataFrame, positions: list[int]) -> pd.DataFrame:
    return rows.drop(index=positions).reset_index(drop=True) if positions else rows


def _is_measured(values: np.ndarray) -> np.ndarray:
    size = np.abs(values)
    possible = size < _SPEED_OF_LIGHT_M_S
    usual = np.median(size[possible]) if possible.any() else 0
    return possible & ~(np.isin(size, _SENTINELS) & (size > 2 * usual))


def _series(rows: pd.DataFrame) -> list[np.ndarray]:
    """The positions of the rows of each star and instrument, in time order."""
    targets, instruments = rows.target.tolist(), rows.instrument.tolist()
    keys = {name: star_key(name or "") for name in set(targets)}
    positions: dict[tuple[str, str | None], list[int]] = {}
    for at in np.argsort(rows.bjd.to_numpy(), kind="stable").tolist():
        positions.setdefault((keys[targets[at]], instruments[at]), []).append(at)
    return [np.array(each) for each in positions.values()]


def _are_exposures(times: np.ndarray, rv: np.ndarray, rv_err: np.ndarray) -> bool:
    """Whether pairs of values (2, pairs) under one time are one visit's, with the time rounded."""
    steps = times / _COARSE_TIME_D
    is_rounded = np.all(np.abs(steps - np.round(steps)) < 1e-5)
    apart = np.median(np.abs(rv[0] - rv[1]) / np.hypot(*rv_err))
    return bool(is_rounded and apart < _ERRORS_BETWEEN_EXPOSURES)


def without_repeats(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Keep identical rows once, and refuse two values for one time.

    Where the times are rounded, or a long series has the odd pair of values under one time, the
    file's times do not identify its exposures, so every row is kept.
    """
    lines, bjd, rv, rv_err = (rows[name].to_numpy() for name in ("line", "bjd", "rv", "rv_err"))
    repeats: list[int] = []
    shared: list[int] = []
    conflicting = False
    for series in _series(rows):
        same_time = np.diff(bjd[series]) <= SAME_TIME_D
        differs = (np.abs(np.diff(rv[series])) > 1e-9) | (np.abs(np.diff(rv_err[series])) > 1e-9)
        pairs = np.sort([series[:-1], series[1:]], axis=0)
        conflicts = pairs[:, same_time & differs]
        many = conflicts.shape[1] > _SHARED_TIMES_ALLOWED * len(series)
        if many and not _are_exposures(bjd[series], rv[conflicts], rv_err[conflicts]):
            earlier, later = lines[conflicts[:, 0]]
            raise table.refusal(
                f"{table.place} {earlier} has the same time but another value; remove one, or "
                "tell them apart with a target or instrument column.",
                later,
            )
        conflicting = conflicting or conflicts.size > 0
        shared += pairs[:, same_time].ravel().tolist()
        repeats += pairs[1, same_time].tolist()
    if conflicting:
        table.warn("Rows that share a time were all kept", np.unique(lines[shared]))
        return rows
    if repeats:
        table.warn("Rows that repeat an earlier one were kept once", np.unique(lines[repeats]))
    return _without(rows, repeats)


def flag_outliers(table: Table, rows: pd.DataFrame) -> None:
    """Warn of points far from, or far less precise than, those of their star and instrument."""
    lines, rv, rv_err = (rows[name].to_numpy() for name in ("line", "rv", "rv_err"))
    reasons = {}
    for series in _series(rows):
        if len(series) < _FEWEST_TO_JUDGE:
            continue
        distance = np.abs(rv[series] - np.median(rv[series]))
        usual_error = np.median(rv_err[series])
        # The upper quartile, not the median: it stays wide for an orbit seen mostly at one phase.
        spread = max(np.quantile(distance, 0.75) / 1.15, usual_error)
        far = distance > _OUTLIER_SIGMAS * spread
        for line, gap in zip(lines[series[far]], distance[far], strict=True):
            reasons[line] = f"it lies {gap:.4g} m/s from the median"
        for at in series[rv_err[series] > _LARGE_ERROR_RATIO * usual_error]:
            reasons[lines[at]] = f"its error is {rv_err[at]:.4g} m/s, not about {usual_error:.2g}"
    flagged = sorted(reasons)
    for line in flagged[:_OUTLIERS_SHOWN]:
        table.warn(f"Outlier at {table.place} {line}, read like the rest: {reasons[line]}.")
    if rest := flagged[_OUTLIERS_SHOWN:]:
        table.warn("More outliers, read like the rest", rest)


def drop_if_cut_short(table: Table) -> int | None:
    """Take out a last row that is evidently incomplete, and give its line."""
    if len(table.rows) < 2 or table.lines[-1] != table.unended_line:
        return None
    last, earlier = table.rows[-1], table.rows[-_ROWS_COMPARED:-1]
    end = max((at for at, cell in enumerate(last) if cell), default=0)
    if not (_lacks_cells(table, earlier, end) or _ends_early(last, earlier, end)):
        return None
    table.rows.pop()
    return table.lines.pop()


def _lacks_cells(table: Table, earlier: list[list[str]], end: int) -> bool:
    """Whether the row stops before a column that every earlier row fills."""
    if table.ends_with_separator and end == len(table.columns) - 2:
        # An optional value may simply be blank.
        return role_of(table.columns[-1].name) in ("target", "instrument") and all(
            row[-1] for row in earlier
        )
    return any(all(row[at] for row in earlier) for at in range(end + 1, len(table.columns)))


def _ends_early(last: list[str], earlier: list[list[str]], end: int) -> bool:
    """Whether the row's final cell is only the start of one like those above it."""
    cell, above = last[end], [row[end] for row in earlier if row[end]]
    if not (above and cell) or cell in above:
        return False
    if cell[-1].isalpha():
        return any(re.match(rf"{re.escape(cell)}[^\W\d_]", each) for each in above)
    if all(map(_WITH_EXPONENT.fullmatch, above)):
        return not _WITH_EXPONENT.fullmatch(cell)
    return _lacks_decimals(last, earlier, end)


def _lacks_decimals(last: list[str], earlier: list[list[str]], end: int) -> bool:
    """A spreadsheet writes 1.50 as 1.5, so a short number counts only against the file's habit."""
    counts = [set(map(_decimals, column)) - {None} for column in zip(*earlier, strict=True)]
    own, fewest = _decimals(last[end]), min((n or 0 for n in counts[end]), default=0)
    if own is None or own >= fewest:
        return False
    padded = {_decimals(cell) for row in (*earlier, last) for cell in row if cell.endswith("0")}
    padded -= {None, 0}
    if own == 0 and (padded or len(earlier) >= _ROWS_FOR_A_POINT):
        return True
    is_fixed = all(len(each) <= 1 for each in counts) and len(earlier) >= _ROWS_FOR_FIXED_DECIMALS
    is_padded = len(counts[end]) == 1 and bool(padded - {1})
    return is_fixed or is_padded or fewest - own >= _DECIMALS_NEVER_ALL_ZERO


def _decimals(cell: str) -> int | None:
    match = _DECIMAL.fullmatch(cell)
    return len(match[1] or "") if match else None
