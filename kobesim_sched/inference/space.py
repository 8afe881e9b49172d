"""The coordinates that the fast engine samples: noise parameters, then four for each orbit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.kepler import FREQUENCY, LONGITUDE, ORBIT_SIZE
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.posterior import Posterior


@dataclass(frozen=True)
class Space:
    """Noise is sampled as asinh(size / typical error), in which its posterior is nearly normal.

    It is also the prior, as a proposal.
    """

    model: Model

    @property
    def size(self) -> int:
        return self.model.noise_size + ORBIT_SIZE * len(self.model.planets)

    def axes(self, element: int) -> list[int]:
        """Where one element of each planet's orbit stands."""
        return list(range(self.model.noise_size + element, self.size, ORBIT_SIZE))

    @cached_property
    def periodic(self) -> np.ndarray:
        return np.isin(np.arange(self.size), self.axes(LONGITUDE))

    @cached_property
    def mode_widths(self) -> Floats:
        """The gap along each axis that parts two modes: only frequencies have such gaps."""
        widths = np.full(self.size, np.inf)
        widths[self.axes(FREQUENCY)] = 0.4 / self.model.series.baseline_d
        return widths

    @cached_property
    def _noise_unit(self) -> Floats:
        errors = self.model.series.median_errors
        return np.append(errors, errors.min())[: self.model.noise_size]

    def orbits(self, points: Floats) -> Floats:
        shape = (len(points), len(self.model.planets), ORBIT_SIZE)
        return points[:, self.model.noise_size :].reshape(shape)

    def noise(self, points: Floats) -> Floats:
        """Rows of full noise parameters."""
        stretched = points[:, : self.model.noise_size]
        if self.model.activity is not None:
            # On a lattice, many samples share a factorisation of the covariance. It is a midpoint
            # rule with a step near the posterior's width, which is good to about 0.001 in ln Z.
            step = min(0.15, len(self.model.series) ** -0.5)
            stretched = (np.floor(stretched / step) + 0.5) * step
        return self.model.full_noise(self._noise_unit * np.sinh(stretched))

    def points_of(self, posterior: Posterior) -> Floats:
        stretched = np.arcsinh(posterior.noise[:, : self.model.noise_size] / self._noise_unit)
        return np.hstack([stretched, posterior.orbits.reshape(len(posterior), -1)])

    def ln_density(self, points: Floats) -> Floats:
        size = self._noise_unit * np.sinh(np.clip(points[:, : self.model.noise_size], -50, 50))
        stretch = np.log(np.hypot(size, self._noise_unit))
        density = (self.model.priors.jitter.ln_density(size) + stretch).sum(axis=1)
        orbits = self.orbits(points)
        for index, planet in enumerate(self.model.planets):
            density += self.model.ln_orbit_prior(planet, orbits[:, index])
        return density

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        noise = self.model.priors.jitter.quantile(rng.random((size, self.model.noise_size)))
        orbits = [self.model.sample_orbit_prior(each, size, rng) for each in self.model.planets]
        return np.hstack([np.arcsinh(noise / self._noise_unit), *orbits])
