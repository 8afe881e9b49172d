"""Rows of a velocity file that are unusable, repeated or far from the rest."""

import numpy as np
import pandas as pd

from kobesim_sched.names import star_key
from kobesim_sched.readers.tables.table import Table, listed
from kobesim_sched.readers.values import quoted
from kobesim_sched.readers.velocities.reduction import Reduction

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
        where = f"{table.place} {listed(np.unique(lines[shared]))}"
        table.warnings.append(f"Rows that share a time were all kept: {where}.")
        return rows
    if repeats:
        where = f"{table.place} {listed(np.unique(lines[repeats]))}"
        table.warnings.append(f"Rows that repeat an earlier one were kept once: {where}.")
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
        table.warnings.append(
            f"Outlier at {table.place} {line}, read like the rest: {reasons[line]}."
        )
    if rest := flagged[_OUTLIERS_SHOWN:]:
        table.warnings.append(f"More outliers, read like the rest: {table.place} {listed(rest)}.")
