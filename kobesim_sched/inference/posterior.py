"""A hypothesis's evidence, and samples of its parameters that predict velocities."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.inference.kepler import velocities
from kobesim_sched.inference.model import Model


@dataclass(frozen=True, eq=False)
class Posterior:
    """Equally weighted samples. Dependent ones are neighbours, so that blocks give errors."""

    model: Model
    ln_z: float  # up to the flat priors of offsets and trend, which cancel between hypotheses
    ln_z_err: float
    noise: Floats  # (samples, instruments + 1): jitters, then the activity's amplitude
    linear: Floats  # (samples, terms): offsets from `Series.zero_points`, then the trend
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

    @cached_property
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
        mean += series.zero_points[current] + self.linear @ columns + self.signal(bjd)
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
