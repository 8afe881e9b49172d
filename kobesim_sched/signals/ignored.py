"""Periods that the user has asked to ignore."""

from dataclasses import replace

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.periodogram import periodogram
from kobesim_sched.inference.scan import Grid
from kobesim_sched.inference.series import Series

_IGNORED_BAND = 0.03  # of the frequency, on each side
_SPARE_EPOCHS = 6


def ignored_bands(series: Series, periods_d: tuple[float, ...]) -> tuple[tuple[float, float], ...]:
    """The lowest and highest frequency (1/d) that is ignored around each of these periods."""
    widths = [(1 / period, _ignored_width(period, series)) for period in periods_d]
    return tuple((centre - width, centre + width) for centre, width in widths)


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
