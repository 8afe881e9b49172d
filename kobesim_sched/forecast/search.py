"""Looking for the next signal in a star's velocities."""

from dataclasses import dataclass, replace

import numpy as np

from kobesim_sched.forecast.options import AnalysisSettings
from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.blind import BlindPosterior, blind_posterior
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.periodogram import Peak, Periodogram, periodogram, periodogram_at
from kobesim_sched.inference.posterior import Posterior
from kobesim_sched.inference.scan import Grid, noise_ladder, scan
from kobesim_sched.inference.series import Series

_IGNORED_BAND = 0.03  # of the frequency, on each side
_SURELY_REAL = 1e-3
_SPARE_EPOCHS = 6


@dataclass(frozen=True, eq=False)
class Search:
    peak: Peak
    blind: BlindPosterior
    # A stronger signal past the longest period searched; the peak may be its alias.
    beyond: Peak | None
    # What the periodogram was made with: enough to draw it again, at a fraction of its size.
    grid: Grid
    noise: Floats
    curves: Floats

    def periodogram(self, null: Model) -> Periodogram:
        return periodogram(null, self.grid, noise=self.noise, curves=self.curves)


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
    return Search(peak, blind, beyond, grid, levels.noise[level], curves)


def is_ignored(frequency: Floats, series: Series, periods_d: tuple[float, ...]) -> np.ndarray:
    ignored = np.zeros(frequency.shape, dtype=bool)
    for period in periods_d:
        ignored |= np.abs(frequency - 1 / period) < _ignored_width(period, series)
    return ignored


def _ignored_width(period_d: float, series: Series) -> float:
    return min(max(_IGNORED_BAND / period_d, 1 / series.baseline_d), 0.5 / period_d)


def with_ignored_fitted(null: Model, periods_d: tuple[float, ...]) -> Model:
    """A sinusoid at each ignored period, in both hypotheses. Were it only masked, its aliases
    would be next in line, and a planet's wide prior could slide onto it."""
    series = null.series
    for period in periods_d:
        if len(series) > len(null.design) + _SPARE_EPOCHS:
            band = Grid.around(1 / period, _ignored_width(period, series), series.baseline_d)
            exact = periodogram(null, band).peak().period_d
            null = replace(null, sinusoids_d=(*null.sinusoids_d, exact))
    return null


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
