"""Noticing a drift in the velocities."""

import math
from dataclasses import replace

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.periodogram import periodogram
from kobesim_sched.inference.scan import Grid

# A degree must lower the information criterion by this much: "very strong" in Kass & Raftery.
_CONVINCING = 10.0


def notice_trend(model: Model, shortest_d: float, longest_d: float) -> int:
    """The degree of polynomial, 0 to 2, that the velocities call for.

    Part of an orbit looks like a drift, so each degree is judged together with its best sinusoid.
    """
    series = model.series
    spare = len(series) - len(series.instruments) - 5
    fits = [_fit(replace(model, trend=degree)) for degree in range(min(max(spare, 0), 2) + 1)]
    plain = [criterion for criterion, _ in fits]
    if _choose(plain) == 0:
        return 0
    longest_d = min(longest_d, 1.5 * series.baseline_d)
    if longest_d <= shortest_d:
        return _choose(plain)
    grid = Grid.between(shortest_d, longest_d, series.baseline_d)
    judged = []
    for degree, (criterion, noise) in enumerate(fits):
        white = replace(model, trend=degree, activity=None)
        left = max(1 - periodogram(white, grid, noise=noise).peak().power, 1e-6)
        cost = 2 * math.log(grid.size) + 2 * math.log(len(series))
        judged.append(criterion + min(len(series) * math.log(left) + cost, 0))
    return _choose(judged)


def _choose(criteria: list[float]) -> int:
    return int(np.argmin(np.add(criteria, _CONVINCING * np.arange(len(criteria)))))


def _fit(model: Model) -> tuple[float, Floats]:
    """The Bayesian information criterion with one fitted jitter, and that noise as a full row."""
    series, design = model.series, model.design
    floor = np.mean(series.rv_err**2)
    jitter2 = float(np.var(series.centred_rv))
    for _ in range(2):
        weight = 1 / (series.rv_err**2 + jitter2)
        solved = np.linalg.lstsq(
            (design * weight) @ design.T, design @ (weight * series.centred_rv)
        )
        residuals = series.centred_rv - solved[0] @ design
        jitter2 = max(float(np.mean(residuals**2) - floor), 0.0)
    variance = series.rv_err**2 + jitter2
    deviance = float((residuals**2 / variance + np.log(variance)).sum())
    noise = np.append(np.full(len(series.instruments), math.sqrt(jitter2)), 0.0)
    return deviance + model.trend * math.log(len(series)), noise
