"""A model of a series: offsets, a trend, jitters, optional activity and Keplerian orbits."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices, log_sum_exp
from kobesim_sched.inference.kepler import (
    FREQUENCY,
    LONGITUDE,
    SECOSW,
    SESINW,
    longitude_at_conjunction,
    wrapped,
)
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.priors import Activity, LogUniformPeriod, NormalPeriod, Priors
from kobesim_sched.inference.series import Series

Part = Literal["spots", "rate", "nightly", "slow", "step"]
_SAME_TIME_D = 1e-6
# Magnetic cycles seldom scatter the velocities by more than this (Lovis et al. 2011), so the slow
# part of an indicator cannot stand in for a giant planet.
_LARGEST_CYCLE_M_S = 8.0


@dataclass(frozen=True, eq=False)
class Regressor:
    """A part of an activity indicator, or a step in an instrument's zero point.

    An indicator's part has unit variance, and is known only at the times `bjd`. A step is 1 for
    its instrument after the one time in `bjd`, and 0 otherwise.
    """

    part: Part
    name: str  # of the indicator, or of the instrument that steps
    bjd: Floats
    values: Floats
    ln_odds: float  # before any data, that it moves the velocities at all
    width: float  # of the Cauchy prior on its coefficient, in m/s
    # Curves at the times `bjd`, each of which may be added to `values` with a weight of about 1.
    errors: Floats | None = None

    @property
    def lasts(self) -> bool:
        """Whether its latest value is a good guess at the next."""
        return self.part in ("slow", "step")

    @property
    def label(self) -> str:
        return f"{self.name}: {self.part}"

    def at(self, bjd: Floats, instruments: np.ndarray) -> Floats:
        """Its values at these times, for velocities from the instruments of these names.

        Where it was not measured, such as tomorrow, a part that does not last is at its mean of 0.
        """
        if self.part == "step":
            return np.asarray((bjd > self.bjd[0]) & (instruments == self.name), dtype=float)
        return np.asarray(np.interp(bjd, self.bjd, self.values) * self.is_known(bjd))

    def errors_at(self, bjd: Floats) -> Floats:
        curves = np.empty((0, 0)) if self.errors is None else self.errors
        return np.array([np.interp(bjd, self.bjd, each) for each in curves]).reshape(-1, len(bjd))

    def is_known(self, bjd: Floats) -> np.ndarray:
        if self.lasts:
            return np.ones(len(bjd), dtype=bool)
        after = np.minimum(np.searchsorted(self.bjd, bjd - _SAME_TIME_D), len(self.bjd) - 1)
        return np.asarray(np.abs(self.bjd[after] - bjd) <= _SAME_TIME_D)

    def ln_prior(self, coefficient: float) -> float:
        """The ln of its odds of mattering, times the prior density of this coefficient (m/s)."""
        tail = 1 + (coefficient / self.width) ** 2
        if self.part == "slow":
            tail *= 1 + (coefficient / _LARGEST_CYCLE_M_S) ** 8
        return self.ln_odds - math.log(math.pi * self.width * tail)


@dataclass(frozen=True)
class Planet:
    """What is assumed of one planet: its period and, if known, a time of conjunction (BJD)."""

    period: NormalPeriod | LogUniformPeriod
    t0: float | None = None


@dataclass(frozen=True, eq=False)
class Model:
    """A hypothesis about a series. With no planets it is the null hypothesis."""

    series: Series
    priors: Priors = field(default_factory=Priors)
    trend: int = 0
    activity: Activity | None = None
    planets: tuple[Planet, ...] = ()
    sinusoids_d: tuple[float, ...] = ()  # periods that are no planets, fitted like the trend
    regressors: tuple[Regressor, ...] = ()  # of the learnt analysis only

    def with_planet(self, planet: Planet) -> Self:
        return replace(self, planets=(*self.planets, planet))

    @property
    def fits_activity(self) -> bool:
        return self.activity is not None and self.activity.amplitude is None

    @property
    def noise_size(self) -> int:
        """Free noise parameters: a jitter for each instrument, then the activity's amplitude."""
        return len(self.series.instruments) + self.fits_activity

    def full_noise(self, free: Floats) -> Floats:
        """Rows of free noise parameters, with the activity's amplitude always last."""
        if self.fits_activity:
            return free
        fixed = self.activity.amplitude if self.activity else 0.0
        return np.column_stack([free, np.full(len(free), fixed)])

    def columns(self, time: Floats, instrument: Indices) -> Floats:
        """The linear terms (terms, times): offsets, trend, sinusoids and regressors."""
        offsets = instrument == np.arange(len(self.series.instruments))[:, None]
        powers = np.arange(1, self.trend + 1)[:, None]
        waves = [f(2 * np.pi * time / p) for p in self.sinusoids_d for f in (np.cos, np.sin)]
        names = np.array(self.series.instruments)[instrument] if self.regressors else instrument
        known = [each.at(time + self.series.epoch, names) for each in self.regressors]
        return np.vstack([offsets, (time / self.series.baseline_d) ** powers, *waves, *known])

    @lazy
    def design(self) -> Floats:
        return self.columns(self.series.time, self.series.instrument)

    @lazy
    def correlation(self) -> Floats:
        """Of the activity between the epochs; empty for white noise."""
        if self.activity is None:
            return np.empty((0, 0))
        return self.activity.correlation(self.series.time[:, None] - self.series.time)

    def white_variance(self, noise: Floats) -> Floats:
        """For one row of full noise parameters, or for several."""
        return self.series.rv_err**2 + noise[..., self.series.instrument] ** 2

    def covariance(self, noise: Floats) -> Floats:
        white = np.diag(self.white_variance(noise))
        return white if self.activity is None else white + noise[-1] ** 2 * self.correlation

    def ln_orbit_prior(self, planet: Planet, orbits: Floats) -> Floats:
        """The density of orbits (samples, 4) in their own coordinates."""
        frequency = np.maximum(orbits[:, FREQUENCY], 1e-12)
        density = planet.period.ln_density(1 / frequency) - 2 * np.log(frequency)
        density += self.priors.eccentricity.ln_density(orbits[:, SECOSW], orbits[:, SESINW])
        density[orbits[:, FREQUENCY] <= 0] = -np.inf
        if planet.t0 is not None:
            possible = np.isfinite(density)
            density[possible] += self._ln_conjunction_prior(planet.t0, orbits[possible])
        return density

    def _ln_conjunction_prior(self, t0: float, orbits: Floats) -> Floats:
        """A normal prior on the time of conjunction, wrapped around the orbit."""
        miss = wrapped(orbits[:, LONGITUDE] - self.longitude_for(t0, orbits))
        # At a width of one turn it is already flat to 1e-8.
        width = np.minimum(self.priors.t0_sigma_d * orbits[:, FREQUENCY], 1.0)
        images = (miss + np.arange(-5, 6)[:, None]) / width
        return log_sum_exp(-0.5 * images**2, axis=0) - np.log(width * np.sqrt(2 * np.pi))

    def longitude_for(self, conjunction: Floats | float, orbits: Floats) -> Floats:
        """The longitude that puts these orbits' conjunction at this BJD."""
        at_conjunction = longitude_at_conjunction(orbits[:, SECOSW], orbits[:, SESINW])
        return at_conjunction - orbits[:, FREQUENCY] * (conjunction - self.series.epoch)

    def sample_orbit_prior(self, planet: Planet, size: int, rng: np.random.Generator) -> Floats:
        frequency = 1 / planet.period.sample(size, rng)
        shape = self.priors.eccentricity.sample(size, rng)
        orbits = np.column_stack([frequency, rng.random(size), *shape])
        if planet.t0 is not None:
            conjunction = rng.normal(planet.t0, self.priors.t0_sigma_d, size)
            orbits[:, LONGITUDE] = self.longitude_for(conjunction, orbits)
        return orbits
