"""What is known of a star's activity apart from its velocities, and what that may do to them.

Spots move a velocity by a mix of an indicator and its rate of change (Aigrain et al. 2012), and a
magnetic cycle moves it with the indicator's slow part. Each such curve is a regressor.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import SIGMA_PER_DEVIATION, Floats, normalised
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.noise import Observations
from kobesim_sched.inference.learnt.occurrence import ln_frequency_prior
from kobesim_sched.inference.learnt.peaks import spectrum, weigh_peaks
from kobesim_sched.inference.learnt.spots import SpotGrid
from kobesim_sched.inference.model import Model, Part, Regressor
from kobesim_sched.inference.priors import Activity, Priors
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.options import SHORTEST_PERIOD_D, Assumptions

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
_STEADY_LN_B = 4.5  # at a period that is known, which chance gives to under one indicator in 100
_PEAK_WIDTH = 0.6  # cycles in a baseline
_AMONG_THE_HIGHEST = 0.7  # of the periodogram's highest power
# A rotation period is quoted when this share of the posterior lies within this fraction of it.
_SURE, _WITHIN = 0.85, 0.13
_SHORTEST_QUOTED_D, _LONGEST_QUOTED_D = 2.5, 130.0
# The odds that some indicator's part moves the velocities; the indicators share them.
_ODDS: dict[Part, float] = {"spots": 2.0, "rate": 2.0, "nightly": 1.0, "slow": 2.0}
_MOST_ODDS = 0.5  # for any one part, so that it must earn its place
_INDICATOR_M_S = 0.7  # a usual effect of one standard deviation of an indicator's part
_NOTHING = 1e-9  # a part that varies by less is only rounding
_RATE_STEP_D = 0.01
_grid_around = lru_cache(maxsize=256)(SpotGrid.around)


@dataclass(frozen=True, eq=False)
class Indicator:
    """One indicator, fitted with its own spots beside its slow changes."""

    name: str
    fit: Hypothesis  # of what its slow changes leave
    series: Series  # its epochs, with those changes in
    slow: Floats  # those changes, at each epoch, and then the curves by which they may be off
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
        spots = self.fit.best.noise.spots
        if self.series.baseline_d < _CYCLE_D or not (self.slow[0].any() and spots):
            return self.fit
        return _fitted(self.series, _slow_changes(self.series, _CYCLE_D)[1], self.fit.star.grid)[0]

    @lazy
    def periodogram(self) -> tuple[Floats, Floats]:
        """Frequencies (1/d), and the share of its variance that a sinusoid at each explains."""
        return spectrum(self.fit, self.fit.white, SHORTEST_PERIOD_D)

    def parts(self, bjd: Floats) -> Iterator[tuple[Part, Floats]]:
        """The indicator at these times, taken apart by its own likeliest noise. Each part's first
        row has its values, and any others its errors."""
        best, own = self.fit.best, self.series
        yield "slow", np.array([np.interp(bjd, own.bjd, each) for each in self.slow])
        if spots := best.noise.spots:
            before, after = (
                spots.covariance(bjd - own.epoch + step, own.time) @ best.weighted_residuals
                for step in (-_RATE_STEP_D, _RATE_STEP_D)
            )
            yield "spots", (after + before)[None]
            yield "rate", (after - before)[None]
        nearest = np.abs(bjd[:, None] - own.bjd).argmin(axis=1)
        measured = np.abs(own.bjd[nearest] - bjd) < 0.1
        yield "nightly", ((best.noise.white * best.weighted_residuals)[nearest] * measured)[None]

    def keeps_phase_at(self, frequency: float) -> bool:
        """Whether one of its highest peaks is at this frequency (1/d), and is steadier than spots
        that come and go would make it. Its noise is not white, so a lesser peak means nothing."""
        frequencies, power = self.periodogram
        width = min(_PEAK_WIDTH / self.fit.star.series.baseline_d, _WITHIN * frequency)
        band = slice(*np.searchsorted(frequencies, [frequency - width, frequency + width]))
        if power[band].max(initial=0) < _AMONG_THE_HIGHEST * power.max():
            return False
        # A blind ln B pays for not knowing the period, which is known here.
        ln_price = math.log(self.series.baseline_d) - float(ln_frequency_prior(frequency))
        return weigh_peaks(self.fit, np.array([frequency]))[0].ln_b + ln_price > _STEADY_LN_B


def _fitted(series: Series, left: Floats, grid: SpotGrid) -> tuple[Hypothesis, float]:
    """The fit of what is `left` of an indicator, in units of its scatter; and that scatter."""
    scatter = max(SIGMA_PER_DEVIATION * float(np.median(np.abs(left))), 1e-3)
    values = np.clip(left / scatter, -_FLARE_SIGMAS, _FLARE_SIGMAS)
    quick = replace(series, rv=values, rv_err=np.full(len(series), _LEAST_NOISE))
    return Hypothesis(Observations(Model(quick), grid, is_velocity=False)), scatter


def _slow_changes(series: Series, timescale_d: float) -> tuple[Floats, Floats]:
    """The slow changes, as `Indicator.slow` has them; and what they and the
    instruments' offsets leave.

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
        misfit = max(float(np.linalg.solve(covariance, means) @ means), 1e-300)
        return len(means) * math.log(misfit) + np.linalg.slogdet(covariance)[1], covariance, size

    _, covariance, size = min(map(fitted, _SLOW_SIZES), key=lambda each: each[0])
    weights = np.linalg.solve(covariance, means)
    slow = size * np.exp(-0.5 * ((series.time[:, None] - time) / timescale_d) ** 2) @ weights
    unknown = size * smooth - size**2 * smooth @ np.linalg.solve(covariance, smooth)
    variances, curves = np.linalg.eigh(unknown * (weights @ means) / len(means))
    large = variances > 1e-3 * variances[-1]
    errors = (curves[:, large] * np.sqrt(variances[large])).T[:, month]
    return np.vstack([slow, errors]), series.rv - slow - (offsets @ weights)[month]


@dataclass(frozen=True, eq=False)
class StarActivity:
    """The indicators, and what the user has said. `series` has the epochs of the velocities."""

    series: Series
    indicators: tuple[Indicator, ...]
    plain: SpotGrid  # the grid of noise before any indicator has informed it
    given_rotation_d: float | None
    mass_sun: float | None

    @classmethod
    def of(
        cls,
        series: Series,
        indicators: Mapping[str, Series],
        assumptions: Assumptions,
        priors: Priors,
        bin_hours: float,
    ) -> Self:
        """Indicators are fitted on the plain grid, or each would count its own evidence twice."""
        given = priors.activity_for(assumptions.rotation_d)
        plain = _grid_around(given or priors.activity or Activity(), assumptions.mass_sun)
        fitted = (Indicator.of(name, each, plain, bin_hours) for name, each in indicators.items())
        rotation_d = given.rotation_d if given else None
        return cls(series, tuple(filter(None, fitted)), plain, rotation_d, assumptions.mass_sun)

    def rotation_prior(self, fits: list[Hypothesis]) -> Floats:
        """From these fits of the indicators, allowing that any of them may show no spots."""
        ln_likelihood = sum(np.log(_likelihood(fit) + 1e-300) for fit in fits)
        return normalised(np.log(self.plain.rotation_prior) + ln_likelihood)

    @lazy
    def grid(self) -> SpotGrid:
        """The grid of noise with what the indicators say of the rotation as its prior. This comes
        from their fits without the slow changes, which are the more cautious about the period."""
        if not self.indicators:
            return self.plain
        plain, ln_period = self.plain.rotation_prior, np.log(self.plain.rotations_d)
        posterior = self.rotation_prior([each.fit for each in self.indicators])
        halves = plain * np.interp(ln_period + math.log(2), ln_period, posterior / plain, right=1)
        prior = _AT_ROTATION * posterior + _AT_HALF * halves / halves.sum() + _UNRELATED * plain
        return replace(self.plain, rotation_prior=prior)

    @lazy
    def regressors(self) -> tuple[Regressor, ...]:
        """Every part of each indicator, at the epochs of the velocities."""
        found, bjd, owner = [], self.series.bjd, self.series.instrument
        for indicator in self.indicators:
            for part, rows in indicator.parts(bjd):
                # An instrument's offset takes up its mean, so only the rest can explain anything.
                values = rows[0] - (np.bincount(owner, rows[0]) / np.bincount(owner))[owner]
                if (size := float(values.std())) > _NOTHING:
                    ln_odds = math.log(min(_ODDS[part] / len(self.indicators), _MOST_ODDS))
                    known = part, indicator.name, bjd, values / size
                    found.append(Regressor(*known, ln_odds, _INDICATOR_M_S, rows[1:] / size))
        return tuple(found)

    def steady_at(self, frequency: float) -> Indicator | None:
        """An indicator that keeps its phase at this frequency (1/d)."""
        return next((each for each in self.indicators if each.keeps_phase_at(frequency)), None)


@dataclass(frozen=True, eq=False)
class Rotation:
    """The posterior of the rotation period, from the star's activity and its velocities."""

    activity: StarActivity
    fit: Hypothesis

    @lazy
    def _ln_periods(self) -> Floats:
        return np.log(self.activity.plain.rotations_d)

    @lazy
    def _chances(self) -> Floats:
        indicators, likelihood = self.activity.indicators, _likelihood(self.fit)
        halves = np.interp(self._ln_periods - math.log(2), self._ln_periods, likelihood)
        likelihood = _AT_ROTATION * likelihood + _AT_HALF * halves + _UNRELATED * bool(indicators)
        chances = self.activity.rotation_prior([each.rotation_fit for each in indicators])
        return np.asarray(chances * likelihood / (chances @ likelihood))

    @lazy
    def _density(self) -> Floats:
        return self._chances / np.gradient(self._ln_periods)

    def density_at(self, period_d: float) -> float:
        """The posterior density in ln period. A star may turn faster than the grid reaches."""
        faster = 0 if self.activity.given_rotation_d else None
        return float(np.interp(math.log(period_d), self._ln_periods, self._density, faster, 0))

    def drawn(self, size: int, rng: np.random.Generator) -> Floats:
        """Samples of the period in days."""
        grid = self.activity.plain
        return grid.within_cells(rng.choice(grid.rotations_d, size, p=self._chances), rng)

    @property
    def period_d(self) -> float | None:
        """The rotation period, if it was given or is known."""
        chances, ln_period = self._chances, self._ln_periods
        windows = np.abs(ln_period - ln_period[:, None]) < _WITHIN
        near = windows[(windows @ chances).argmax()]
        period = math.exp(np.average(ln_period[near], weights=chances[near]))
        # At the ends of the grid, the true period may lie beyond it.
        quoted = chances[near].sum() > _SURE and _SHORTEST_QUOTED_D < period < _LONGEST_QUOTED_D
        return self.activity.given_rotation_d or (period if quoted else None)


def _likelihood(fit: Hypothesis) -> Floats:
    unseen, seen = fit.star.grid.rotation_likelihood(normalised(fit.ln_z_by_member))
    return unseen + seen
