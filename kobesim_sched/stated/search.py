"""Looking for a drift, and for the next signal, in a star's velocities."""

import math
from dataclasses import dataclass, replace

import numpy as np

from kobesim_sched.inference.arrays import Floats, least_squares_residuals
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.periodogram import (
    Grid,
    HighestPeak,
    noise_ladder,
    periodogram,
    periodogram_at,
    scan,
)
from kobesim_sched.inference.posterior import Posterior
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.anchors import is_ignored
from kobesim_sched.signals.options import AnalysisSettings
from kobesim_sched.stated.blind import BlindPosterior, blind_posterior

_SURELY_REAL = 1e-3

# A degree must lower the information criterion by this much: "very strong" in Kass & Raftery.
_CONVINCING = 10.0


@dataclass(frozen=True, eq=False)
class Search:
    peak: HighestPeak
    blind: BlindPosterior
    # A stronger signal past the longest period searched; the peak may be its alias.
    beyond: HighestPeak | None
    # What the periodogram was made with, from which it can be drawn again.
    noise: Floats
    curves: Floats


def search(
    null: Model,
    known: Posterior | None,
    settings: AnalysisSettings,
    ignored_periods_d: tuple[float, ...] = (),
) -> Search:
    """Search what the `known` planets leave.

    The periodogram is weighted by the likeliest noise. With the errors alone, a few precise or
    averaged points would decide it; and with activity, this is what quiets the rotation.
    """
    series, baseline = null.series, null.series.baseline_d
    grid = Grid.between(settings.period_min_d, settings.period_max_d, baseline)
    among, curves = _set_aside(null, grid, known, ignored_periods_d)
    levels, ln_level = noise_ladder(null, curves)
    fitted, level = scan(series.time, levels, grid), int(ln_level.argmax())
    peak, beyond = periodogram_at(series.time, fitted, level).peak(among), None
    if baseline > settings.period_max_d and peak.false_alarm < settings.false_alarm_limit:
        longer = Grid.between(settings.period_max_d, 2 * baseline, baseline)
        slow = periodogram(null, longer, noise=levels.noise[level], curves=curves).peak()
        apart = 1 / peak.period_d - 1 / slow.period_d > 0.1 / baseline
        if slow.power > peak.power and slow.false_alarm < _SURELY_REAL and apart:
            beyond = slow
    blind = blind_posterior(null, fitted, ln_level, among)
    return Search(peak, blind, beyond, levels.noise[level], curves)


def _set_aside(
    null: Model, grid: Grid, known: Posterior | None, ignored_periods_d: tuple[float, ...]
) -> tuple[np.ndarray, Floats]:
    """The cells left to search, and the curves of the known planets."""
    series = null.series
    masked = is_ignored(grid.frequency, series, ignored_periods_d)
    curves = np.empty((0, len(series)))
    if known is not None:
        curves = known.planet_curves
        for frequency in np.median(known.orbits[..., 0], axis=0):
            masked |= np.abs(grid.frequency - frequency) < 1 / series.baseline_d
    return (masked if masked.all() else ~masked), curves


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
