"""The generalised Lomb-Scargle periodogram (Zechmeister & Kuerster 2009) and its false alarms.

astropy's cannot fit an offset for each instrument, a trend or correlated noise along with the
sinusoid. Where there are none of those, this one equals it.
"""

import math
from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.scan import Grid, Scan, fit_levels, scan


def false_alarm_probability(power: float, degrees_of_freedom: int, bandwidth: float) -> float:
    """The chance that noise alone gives such a peak somewhere (Baluev 2008)."""
    null, rest = degrees_of_freedom, max(1 - power, 1e-300)
    if null < 4:
        return 1.0
    gamma = math.sqrt(2 / null) * math.exp(math.lgamma(null / 2) - math.lgamma((null - 1) / 2))
    crossings = gamma * bandwidth * rest ** ((null - 3) / 2)
    crossings *= math.sqrt(null * max(power, 0) / 2)
    return -math.expm1(-crossings) + rest ** ((null - 2) / 2) * math.exp(-crossings)


@dataclass(frozen=True)
class HighestPeak:
    period_d: float
    power: float
    false_alarm: float


@dataclass(frozen=True, eq=False)
class Periodogram:
    grid: Grid
    power: Floats
    degrees_of_freedom: int  # of the fit without the sinusoid
    bandwidth: float  # highest frequency times the effective baseline

    def false_alarm(self, power: float) -> float:
        return false_alarm_probability(power, self.degrees_of_freedom, self.bandwidth)

    def level(self, false_alarm: float) -> float:
        """The power that has this false-alarm probability."""
        from scipy.optimize import brentq

        if self.false_alarm(1.0) >= false_alarm:
            return 1.0
        return float(brentq(lambda power: self.false_alarm(power) - false_alarm, 0, 1))

    def peak(self, among: np.ndarray | None = None) -> HighestPeak:
        """The highest peak, or the highest in the cells that `among` marks."""
        cell = int(np.argmax(self.power if among is None else np.where(among, self.power, -1)))
        frequency, power = float(self.grid.frequency[cell]), float(self.power[cell])
        if 0 < cell < self.grid.size - 1:
            before, after = self.power[cell - 1], self.power[cell + 1]
            if power > max(before, after):
                shift = 0.5 * (after - before) / (2 * power - before - after)
                frequency += float(shift) * self.grid.step
                power = min(power + float(0.25 * (after - before) * shift), 1.0)
        return HighestPeak(1 / frequency, power, self.false_alarm(power))


def periodogram(
    model: Model, grid: Grid, *, noise: Floats | None = None, curves: Floats | None = None
) -> Periodogram:
    """Weighted by the errors alone, unless a row of full `noise` parameters is given."""
    series = model.series
    noise = np.zeros(len(series.instruments) + 1) if noise is None else noise
    fitted = scan(series.time, fit_levels(model, noise[None], curves), grid)
    return periodogram_at(series.time, fitted, level=0)


def periodogram_at(time: Floats, fitted: Scan, level: int) -> Periodogram:
    """The periodogram that a scan holds at one of its noise levels."""
    grid, levels = fitted.grid, fitted.levels
    power = np.clip(fitted.delta_chi2[level] / levels.chi2[level], 0, 1)
    weights = levels.weights[level] / levels.weights[level].sum()
    spread = weights @ (time - weights @ time) ** 2
    highest = grid.first + grid.step * (grid.size - 0.5)
    bandwidth = highest * math.sqrt(4 * math.pi * spread)
    return Periodogram(grid, power, levels.degrees_of_freedom, bandwidth)
