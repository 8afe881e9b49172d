"""What the activity indicators say: the rotation period, and whether they follow a signal."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import SIGMA_PER_DEVIATION, Floats, normalised
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.observations import Observations
from kobesim_sched.inference.learnt.peaks import spectrum, weigh_peaks
from kobesim_sched.inference.learnt.spectrum import SHORTEST_PERIOD_D
from kobesim_sched.inference.learnt.spots import SpotGrid
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.priors import Activity, Priors
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.options import Assumptions

_FEWEST_EPOCHS = 12
_FLARE_SIGMAS = 3.0  # a value further off than this is taken as this far off
_LEAST_NOISE = 0.05  # of an indicator, in units of its scatter
# Changes on this timescale are the magnetic cycle's, and would hide the rotation. Their variance
# is one of these times that of the quicker changes.
_SLOW_D, _SLOW_SIZES = 300.0, (0.0, 0.1, 0.4, 1.6, 6.4, 25.6)
_CYCLE_D = 1000.0  # the timescale of the cycle alone
_MONTH_D, _SHARED_IN_A_MONTH, _FREE_OFFSET = 30.0, 0.2, 1e3
# The velocities' spots follow the indicator's period, or half of it, or it tells nothing of them.
_AT_ROTATION, _AT_HALF, _UNRELATED = 0.92, 0.07, 0.01
# A blind ln B pays about 6 for not knowing the period, which is known here.
_STEADY_LN_B = -3.0
_PEAK_WIDTH = 0.6  # cycles in a baseline
_AMONG_THE_HIGHEST = 0.7  # of the periodogram's highest power
# A rotation period is quoted when this share of the posterior lies within this fraction of it.
_SURE, _WITHIN = 0.9, 0.13
_SHORTEST_QUOTED_D, _LONGEST_QUOTED_D = 2.5, 130.0
_grid_around = lru_cache(maxsize=256)(SpotGrid.around)


@dataclass(frozen=True, eq=False)
class Indicator:
    """One indicator, fitted with its own spots beside its slow changes."""

    name: str
    fit: Hypothesis  # of what its slow changes leave
    series: Series  # its epochs, with those changes in
    slow: Floats  # those changes, at each epoch
    scatter: float  # of what they leave; it is the unit of the values in `fit`

    @classmethod
    def of(cls, name: str, exposures: Series, grid: SpotGrid, bin_hours: float) -> Self | None:
        """Fit an indicator whose values are in units of their scatter; None with too few epochs."""
        series = exposures.binned(bin_hours)
        if len(series) < _FEWEST_EPOCHS + len(series.instruments):
            return None
        series = replace(series, rv_err=np.ones(len(series)))
        slow, left = _slow_changes(series, _SLOW_D)
        fit, scatter = _fitted(series, left, grid)
        return cls(name, fit, series, slow, scatter)

    @lazy
    def rotation_fit(self) -> Hypothesis:
        """A fit that keeps the changes from season to season. Some of those are the spots', and a
        series that is stripped of them looks less like rotation than it is."""
        if self.series.baseline_d < _CYCLE_D or not self.slow.any():
            return self.fit
        left = _slow_changes(self.series, _CYCLE_D)[1]
        return _fitted(self.series, left, self.fit.star.grid)[0]

    @lazy
    def periodogram(self) -> tuple[Floats, Floats]:
        """Frequencies (1/d), and the share of its variance that a sinusoid at each explains."""
        return spectrum(self.fit, self.fit.white, SHORTEST_PERIOD_D)

    def keeps_phase_at(self, frequency: float) -> bool:
        """Whether one of its highest peaks is at this frequency (1/d), and is steadier than spots
        that come and go would make it. Its noise is not white, so a lesser peak means nothing."""
        frequencies, power = self.periodogram
        width = min(_PEAK_WIDTH / self.fit.star.series.baseline_d, _WITHIN * frequency)
        band = slice(*np.searchsorted(frequencies, [frequency - width, frequency + width]))
        if power[band].max(initial=0) < _AMONG_THE_HIGHEST * power.max():
            return False
        return weigh_peaks(self.fit, np.array([frequency]))[0].ln_b > _STEADY_LN_B


def _fitted(series: Series, left: Floats, grid: SpotGrid) -> tuple[Hypothesis, float]:
    """The fit of what is `left` of an indicator, in units of its scatter; and that scatter."""
    scatter = max(SIGMA_PER_DEVIATION * float(np.median(np.abs(left))), 1e-3)
    values = np.clip(left / scatter, -_FLARE_SIGMAS, _FLARE_SIGMAS)
    quick = replace(series, rv=values, rv_err=np.full(len(series), _LEAST_NOISE))
    return Hypothesis(Observations(Model(quick), grid)), scatter


def _slow_changes(series: Series, timescale_d: float) -> tuple[Floats, Floats]:
    """The changes on this timescale or longer, and what they and the instruments' offsets leave.

    They are a Gaussian process on the monthly means, with the size that those make likeliest.
    """
    month = np.unique(
        series.bjd // _MONTH_D * len(series.instruments) + series.instrument, return_inverse=True
    )[1]
    counts = np.bincount(month)
    time, means, owner = (
        np.bincount(month, each) / counts for each in (series.time, series.rv, series.instrument)
    )
    # A month's mean soon stops improving with more epochs, since they share their spots.
    noise, offsets = (
        1 / counts + _SHARED_IN_A_MONTH,
        _FREE_OFFSET * np.isclose(owner[:, None], owner),
    )
    smooth = np.exp(-0.5 * ((time[:, None] - time) / timescale_d) ** 2)

    def fitted(size: float) -> tuple[float, Floats, float]:
        covariance = size * smooth + offsets + np.diag(noise)
        weights = np.linalg.solve(covariance, means)
        deviance = len(means) * math.log(max(float(weights @ means), 1e-300))
        return deviance + np.linalg.slogdet(covariance)[1], weights.astype(float), size

    _, weights, size = min(map(fitted, _SLOW_SIZES), key=lambda each: each[0])
    slow = size * np.exp(-0.5 * ((series.time[:, None] - time) / timescale_d) ** 2) @ weights
    return slow, series.rv - slow - (offsets @ weights)[month]


def given_rotation_d(priors: Priors, assumptions: Assumptions) -> float | None:
    """The rotation period that the user gave for this star, or in the priors for every star."""
    activity = priors.activity_for(assumptions.rotation_d)
    return activity.rotation_d if activity else None


def plain_grid(priors: Priors, assumptions: Assumptions) -> SpotGrid:
    """The grid of noise before any indicator has informed it. Indicators are fitted on this one,
    or each would count its own evidence for a rotation period twice."""
    activity = priors.activity_for(assumptions.rotation_d) or priors.activity or Activity()
    return _grid_around(activity, assumptions.mass_sun)


def fit_indicators(
    series: Mapping[str, Series], grid: SpotGrid, bin_hours: float
) -> list[Indicator]:
    fitted = (Indicator.of(name, each, grid, bin_hours) for name, each in series.items())
    return [indicator for indicator in fitted if indicator is not None]


def _rotation_posterior(grid: SpotGrid, fits: list[Hypothesis]) -> Floats:
    """From the fits of the indicators, allowing that any of them may show no spots."""
    ln_likelihood = sum(np.log(_likelihood(fit) + 1e-300) for fit in fits)
    return normalised(np.log(grid.rotation_prior) + ln_likelihood)


def informed(grid: SpotGrid, indicators: list[Indicator]) -> SpotGrid:
    """The grid with what the indicators say of the rotation as its prior. This comes from
    their fits without the slow changes, which are the more cautious about the period."""
    if not indicators:
        return grid
    posterior = _rotation_posterior(grid, [each.fit for each in indicators])
    ln_period = np.log(grid.rotations_d)
    ratio = posterior / grid.rotation_prior
    halves = grid.rotation_prior * np.interp(ln_period + math.log(2), ln_period, ratio, right=1)
    prior = _AT_ROTATION * posterior + _AT_HALF * halves / halves.sum()
    return replace(grid, rotation_prior=prior + _UNRELATED * grid.rotation_prior)


@dataclass(frozen=True, eq=False)
class Rotation:
    """The posterior of the rotation period, from the indicators and the velocities together."""

    periods_d: Floats
    chances: Floats
    seen_in: tuple[str, ...]  # the indicators that show spots on their own

    @classmethod
    def of(cls, fit: Hypothesis, plain: SpotGrid, indicators: list[Indicator]) -> Self:
        """`plain` is the grid before the indicators informed it."""
        grid, likelihood = fit.star.grid, _likelihood(fit)
        halves = np.interp(np.log(grid.rotations_d / 2), np.log(grid.rotations_d), likelihood)
        likelihood = _AT_ROTATION * likelihood + _AT_HALF * halves + _UNRELATED * bool(indicators)
        chances = _rotation_posterior(plain, [each.rotation_fit for each in indicators])
        chances *= likelihood
        seen = tuple(
            each.name
            for each in indicators
            if _chance_of_no_rotation(each.rotation_fit) < 1 - _SURE
        )
        return cls(grid.rotations_d, chances / chances.sum(), seen)

    def density_at(self, period_d: float, spread: float = 0.04) -> float:
        """The posterior density in ln period, blurred by the spread of the spots' own periods."""
        misses = np.log(self.periods_d / period_d) / spread
        return float(self.chances @ np.exp(-0.5 * misses**2)) / (spread * math.sqrt(2 * math.pi))

    @property
    def period_d(self) -> float | None:
        """The rotation period, if it is known."""
        ln_period = np.log(self.periods_d)
        near = np.abs(ln_period - ln_period[self.chances.argmax()]) < _WITHIN
        period = math.exp(np.average(ln_period[near], weights=self.chances[near]))
        # At the ends of the grid, the true period may lie beyond it.
        quoted = (
            self.chances[near].sum() > _SURE and _SHORTEST_QUOTED_D < period < _LONGEST_QUOTED_D
        )
        return period if quoted else None


def _likelihood(fit: Hypothesis) -> Floats:
    unseen, seen = fit.star.grid.rotation_likelihood(normalised(fit.ln_z_by_member))
    return unseen + seen


def _chance_of_no_rotation(fit: Hypothesis) -> float:
    return fit.star.grid.rotation_likelihood(normalised(fit.ln_z_by_member))[0]
