"""The one model: offsets, a trend, jitters, optional activity, and up to three Keplerians."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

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
from kobesim_sched.inference.priors import Activity, LogUniformPeriod, NormalPeriod, Priors
from kobesim_sched.inference.regressors import Regressor
from kobesim_sched.inference.series import Series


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

    @cached_property
    def design(self) -> Floats:
        return self.columns(self.series.time, self.series.instrument)

    @cached_property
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
