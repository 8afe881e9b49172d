"""A hypothesis's evidence, samples of its parameters, and those as astronomers quote them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.inference.kepler import (
    longitude_at_conjunction,
    minimum_mass_earth,
    velocities,
    wrapped,
)
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.model import Model


@dataclass(frozen=True, eq=False)
class Posterior:
    """Equally weighted samples. Dependent ones are neighbours, so that blocks give errors."""

    model: Model
    ln_z: float  # up to the flat priors of offsets and trend, which cancel between hypotheses
    ln_z_err: float
    noise: Floats  # (samples, instruments + 1): jitters, then the activity's amplitude
    linear: Floats  # (samples, terms): offsets from `Series.instrument_means`, then the trend
    orbits: Floats  # (samples, planets, 4), see `kepler`
    amplitudes: Floats  # (samples, planets)
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.noise)

    @property
    def period_d(self) -> float:
        """The last planet's, from its median frequency."""
        return float(1 / np.median(self.orbits[:, -1, 0]))

    def thinned(self, size: int) -> Self:
        return self if size >= len(self) else self.subset((np.arange(size) * len(self)) // size)

    def subset(self, keep: Indices) -> Self:
        return replace(
            self,
            noise=self.noise[keep],
            linear=self.linear[keep],
            orbits=self.orbits[keep],
            amplitudes=self.amplitudes[keep],
        )

    def signal(self, bjd: Floats, planets: slice = slice(None)) -> Floats:
        """The planets' velocities alone (samples, times)."""
        return velocities(
            np.asarray(bjd, dtype=float) - self.model.series.epoch,
            np.ascontiguousarray(self.orbits[:, planets]),
            np.ascontiguousarray(self.amplitudes[:, planets]),
        )

    @lazy
    def planet_curves(self) -> Floats:
        """Each planet's mean velocity at the epochs (planets, epochs)."""
        few, bjd = self.thinned(128), self.model.series.bjd
        curves = [few.signal(bjd, slice(i, i + 1)).mean(0) for i in range(self.orbits.shape[1])]
        return np.reshape(curves, (len(curves), len(bjd)))

    def residuals(self) -> Floats:
        """The velocities less offsets, trend and planets (samples, epochs)."""
        series = self.model.series
        return series.centred_rv - self.linear @ self.model.design - self.signal(series.bjd)

    def predict(self, bjd: Floats) -> tuple[Floats, Floats]:
        """Mean and variance (samples, times) of the star's velocity on the instrument in use.

        The variance is the activity's, given the data; it holds no jitter or photon noise.
        """
        series, current = self.model.series, self.model.series.current_instrument
        columns = self.model.columns(bjd - series.epoch, np.full(len(bjd), current))
        mean, variance = self.predict_activity(bjd)
        mean += series.instrument_means[current] + self.linear @ columns + self.signal(bjd)
        return mean, variance

    def predict_activity(self, bjd: Floats) -> tuple[Floats, Floats]:
        """The activity's conditional mean and variance (samples, times)."""
        mean, variance = np.zeros((2, len(self), len(bjd)))
        if self.model.activity is None:
            return mean, variance
        residuals = self.residuals()
        correlation = self.model.activity.correlation(self.model.series.bjd[:, None] - bjd)
        levels, level_of = np.unique(self.noise, axis=0, return_inverse=True)
        for level, noise in enumerate(levels):
            cross = noise[-1] ** 2 * correlation
            weights = np.linalg.solve(self.model.covariance(noise), cross)
            mean[level_of == level] = residuals[level_of == level] @ weights
            variance[level_of == level] = np.maximum(noise[-1] ** 2 - (cross * weights).sum(0), 0)
        return mean, variance

    @property
    def next_jitter(self) -> Floats:
        """The jitter of the instrument in use (samples, 1)."""
        return self.noise[:, self.model.series.current_instrument, None]


@dataclass(frozen=True)
class Interval:
    """The median and the central 68%."""

    median: float
    low: float
    high: float

    @classmethod
    def of(cls, samples: Floats) -> Self:
        return cls(*map(float, np.percentile(samples, [50, 15.865, 84.135])))


def orbit_samples(
    posterior: Posterior, planet: int = -1, star_mass_sun: float | None = None
) -> dict[str, Floats]:
    """Samples of period (d), k (m/s), e, omega (the star's, deg), t0 (BJD of inferior conjunction)
    and, given the star's mass, m sin i (Earth masses).

    t0 is the conjunction nearest to the t0 of the prior, else to the middle of the series.
    """
    frequency, longitude, secosw, sesinw = posterior.orbits[:, planet].T
    epoch = posterior.model.series.epoch
    near = posterior.model.planets[planet].t0 or epoch
    ahead = longitude_at_conjunction(secosw, sesinw) - longitude - frequency * (near - epoch)
    samples = {
        "period": 1 / frequency,
        "k": posterior.amplitudes[:, planet],
        "e": secosw**2 + sesinw**2,
        "omega": 360 * _unbroken(np.arctan2(sesinw, secosw) / (2 * np.pi)),
        "t0": near + _unbroken(ahead) / frequency,
    }
    if star_mass_sun is not None:
        samples["msini_earth"] = minimum_mass_earth(
            samples["k"], samples["period"], samples["e"], star_mass_sun
        )
    return samples


def noise_samples(posterior: Posterior) -> dict[str, Floats]:
    """Samples of each instrument's jitter (m/s), by its name."""
    return dict(zip(posterior.model.series.instruments, posterior.noise.T, strict=False))


def _unbroken(turns: Floats) -> Floats:
    """Angles cut opposite their mean, so that the cut does not split their distribution."""
    mean = float(np.angle(np.exp(2j * np.pi * turns).mean())) / (2 * np.pi)
    return mean + wrapped(turns - mean)
