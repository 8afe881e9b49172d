"""Looking for the next signal in a star's velocities."""

from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.periodogram import HighestPeak, periodogram, periodogram_at
from kobesim_sched.inference.posterior import Posterior
from kobesim_sched.inference.scan import Grid, noise_ladder, scan
from kobesim_sched.signals.ignored import is_ignored
from kobesim_sched.signals.options import AnalysisSettings
from kobesim_sched.stated.blind import BlindPosterior, blind_posterior

_SURELY_REAL = 1e-3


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
