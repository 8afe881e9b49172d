"""Looking for the next signal in a star's velocities."""

from dataclasses import dataclass

import numpy as np

from kobesim_sched.forecast.options import AnalysisSettings
from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.blind import BlindPosterior, blind_posterior
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.periodogram import Peak, Periodogram, periodogram
from kobesim_sched.inference.posterior import Posterior
from kobesim_sched.inference.scan import Grid

_IGNORED_BAND = 0.03  # of the frequency, on each side
_SURELY_REAL = 1e-3


@dataclass(frozen=True)
class Search:
    peak: Peak
    blind: BlindPosterior
    # A stronger signal past the longest period searched; the peak may be its alias.
    beyond: Peak | None


def search_periodogram(
    model: Model,
    known: Posterior | None,
    settings: AnalysisSettings,
    ignored_periods_d: tuple[float, ...] = (),
) -> tuple[Periodogram, np.ndarray, Floats]:
    """The periodogram of what `known` leaves, the cells that count, and the curves taken out.

    `known` is needed once there is a planet or activity.
    """
    series = model.series
    grid = Grid.between(settings.period_min_d, settings.period_max_d, series.baseline_d)
    curves = np.empty((0, len(series))) if known is None else known.planet_curves
    noise = _noise(known)
    among = np.ones(grid.size, dtype=bool)
    for period in ignored_periods_d:
        width = max(_IGNORED_BAND / period, 1 / series.baseline_d)
        band = np.abs(grid.frequency - 1 / period) < width
        if (
            band.any()
            and (among & ~band).any()
            and len(series) > len(curves) + len(model.design) + 6
        ):
            # Fitted as well as masked, or its aliases would be next in line.
            found = periodogram(model, grid, noise=noise, curves=curves).peak(band).period_d
            angle = 2 * np.pi * series.time / found
            curves = np.vstack([curves, np.cos(angle), np.sin(angle)])
        if (among & ~band).any():
            among &= ~band
    for frequency in [] if known is None else np.median(known.orbits[..., 0], axis=0):
        # What is left at a known planet's own period is no new planet.
        outside = np.abs(grid.frequency - frequency) > 1 / series.baseline_d
        if (among & outside).any():
            among &= outside
    return periodogram(model, grid, noise=noise, curves=curves), among, curves


def search(
    model: Model,
    known: Posterior | None,
    settings: AnalysisSettings,
    ignored_periods_d: tuple[float, ...] = (),
) -> Search:
    powers, among, curves = search_periodogram(model, known, settings, ignored_periods_d)
    peak, beyond = powers.peak(among), None
    baseline = model.series.baseline_d
    if baseline > settings.period_max_d and peak.false_alarm < settings.false_alarm_limit:
        longer = Grid.between(settings.period_max_d, 2 * baseline, baseline)
        slow = periodogram(model, longer, noise=_noise(known), curves=curves).peak()
        apart = 1 / peak.period_d - 1 / slow.period_d > 0.1 / baseline
        if slow.power > peak.power and slow.false_alarm < _SURELY_REAL and apart:
            beyond = slow
    return Search(peak, blind_posterior(model, powers.grid, curves=curves, among=among), beyond)


def _noise(known: Posterior | None) -> Floats | None:
    """With activity the periodogram uses the fitted covariance, which quiets the rotation."""
    if known is None or known.model.activity is None:
        return None
    return np.median(known.noise, axis=0)
