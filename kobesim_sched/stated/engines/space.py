"""The coordinates that the fast engine samples: noise parameters, then four for each orbit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.kepler import FREQUENCY, LONGITUDE, ORBIT_SIZE
from kobesim_sched.inference.model import Model, Planet
from kobesim_sched.inference.posterior import Posterior

_TIGHT_TURNS = 0.05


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
        series = self.model.series
        for axis, planet in zip(self.axes(FREQUENCY), self.model.planets, strict=True):
            # A distant t0 cuts a peak into a comb, with a tooth for each count of orbits.
            far = abs(planet.t0 - series.epoch) if planet.t0 else 0.0
            widths[axis] = 0.4 / max(series.baseline_d, far)
        return widths

    @cached_property
    def _noise_unit(self) -> Floats:
        errors = self.model.series.median_errors
        return np.append(errors, errors.min())[: self.model.noise_size]

    def conjunction_width(self, planet: Planet) -> float | None:
        """The width (turns) of a t0 prior so tight that it would be a thin, curved sheet in the
        orbit's own coordinates. Such a planet's longitude is counted from that sheet."""
        width = 2 * self.model.priors.t0_sigma_d / sum(planet.period.bounds)
        return width if planet.t0 is not None and width < _TIGHT_TURNS else None

    def _shifted(self, orbits: Floats, sign: int) -> Floats:
        for index, planet in enumerate(self.model.planets):
            if planet.t0 is not None and self.conjunction_width(planet):
                orbits = orbits.copy()
                with np.errstate(invalid="ignore"):
                    sheet = self.model.longitude_for(planet.t0, orbits[:, index])
                orbits[:, index, LONGITUDE] += sign * sheet
        return orbits

    def orbits(self, points: Floats) -> Floats:
        shape = (len(points), len(self.model.planets), ORBIT_SIZE)
        return self._shifted(points[:, self.model.noise_size :].reshape(shape), +1)

    def _points(self, noise: Floats, orbits: Floats) -> Floats:
        flat = self._shifted(orbits, -1).reshape(len(orbits), ORBIT_SIZE * orbits.shape[1])
        return np.hstack([np.arcsinh(noise / self._noise_unit), flat])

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
        return self._points(posterior.noise[:, : self.model.noise_size], posterior.orbits)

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
        orbits = np.empty((size, len(self.model.planets), ORBIT_SIZE))
        for index, planet in enumerate(self.model.planets):
            orbits[:, index] = self.model.sample_orbit_prior(planet, size, rng)
        return self._points(noise, orbits)
