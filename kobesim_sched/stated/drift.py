"""Noticing a drift in the velocities."""

import math
from dataclasses import replace

import numpy as np

from kobesim_sched.inference.arrays import Floats, least_squares_residuals
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.periodogram import periodogram
from kobesim_sched.inference.scan import Grid
from kobesim_sched.inference.series import Series

# A degree must lower the information criterion by this much: "very strong" in Kass & Raftery.
_CONVINCING = 10.0


def notice_trend(model: Model, shortest_d: float, longest_d: float) -> int:
    """The degree of polynomial, 0 to 2, that the velocities call for.

    Part of an orbit looks like a drift, so each degree is judged together with its best sinusoid.
    """
    series = model.series
    spare = len(series) - len(series.instruments) - 5
    design = replace(model, trend=min(max(spare, 0), 2)).design
    fits = [
        _fit(series, design[:terms]) for terms in range(len(series.instruments), len(design) + 1)
    ]
    plain = [criterion for criterion, _ in fits]
    if _choose(plain) == 0:
        return 0
    longest_d = min(longest_d, 1.5 * series.baseline_d)
    if longest_d <= shortest_d:
        return _choose(plain)
    grid = Grid.between(shortest_d, longest_d, series.baseline_d)
    judged = []
    for degree, (criterion, jitter) in enumerate(fits):
        noise = np.append(np.full(len(series.instruments), jitter), 0.0)
        white = replace(model, trend=degree, activity=None)
        left = max(1 - periodogram(white, grid, noise=noise).peak().power, 1e-6)
        cost = 2 * math.log(grid.size) + 2 * math.log(len(series))
        judged.append(criterion + min(len(series) * math.log(left) + cost, 0))
    return _choose(judged)


def _choose(criteria: list[float]) -> int:
    return int(np.argmin(np.add(criteria, _CONVINCING * np.arange(len(criteria)))))


def _fit(series: Series, design: Floats) -> tuple[float, float]:
    """The Bayesian information criterion with one fitted jitter, and that jitter."""
    errors2 = series.rv_err**2
    variance = errors2 + series.centred_rv @ series.centred_rv / len(series)
    residuals = least_squares_residuals(design, series.centred_rv, 1 / variance)
    jitter2 = max(float(residuals @ residuals - errors2.sum()) / len(series), 0.0)
    variance = errors2 + jitter2
    deviance = float((residuals**2 / variance + np.log(variance)).sum())
    return deviance + len(design) * math.log(len(series)), math.sqrt(jitter2)
