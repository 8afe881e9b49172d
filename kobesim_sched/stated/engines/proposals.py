"""Distributions that the fast engine draws from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from kobesim_sched.inference.arrays import Floats, log_sum_exp
from kobesim_sched.inference.kepler import FREQUENCY, LONGITUDE, ORBIT_SIZE, SECOSW, SESINW
from kobesim_sched.inference.priors import EccentricityPrior
from kobesim_sched.inference.scan import Grid
from kobesim_sched.stated.engines.circular import CircularFit


class Proposal(Protocol):
    def sample(self, size: int, rng: np.random.Generator) -> Floats: ...

    def ln_density(self, points: Floats) -> Floats: ...


@dataclass(frozen=True)
class MixedProposal:
    """Several proposals, each with its share of the draws."""

    parts: Sequence[Proposal]
    shares: Floats

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        counts = rng.multinomial(size, self.shares)
        drawn = [part.sample(n, rng) for part, n in zip(self.parts, counts, strict=True)]
        return np.vstack(drawn)

    def ln_parts(self, points: Floats) -> Floats:
        ln_densities = np.array([part.ln_density(points) for part in self.parts])
        return ln_densities + np.log(self.shares)[:, None]

    def ln_density(self, points: Floats) -> Floats:
        return log_sum_exp(self.ln_parts(points), axis=0)


@dataclass(frozen=True)
class PeakProposal:
    """One orbit: frequency and longitude from the circular fit, eccentricity from the prior."""

    grid: Grid
    mass: Floats
    longitude: Floats
    concentration: Floats  # of a wrapped Cauchy distribution
    eccentricity: EccentricityPrior

    @classmethod
    def from_fit(cls, found: CircularFit, eccentricity: EccentricityPrior) -> Self:
        size = found.grid.size
        mass = np.bincount(found.cell, found.weight, size)
        held = np.maximum(mass, 1e-300)
        turn = 2 * np.pi * found.longitude
        cosine, sine = (np.bincount(found.cell, found.weight * f(turn), size) for f in _PLANE)
        spread = np.bincount(found.cell, found.weight * found.longitude_spread, size) / held
        # An eccentric orbit can raise a peak that is slight when circular, so flatten them.
        mass = 0.6 * mass + 0.4 * mass**0.5 / (mass**0.5).sum()
        longitude = np.arctan2(sine, cosine) / (2 * np.pi)
        concentration = np.exp(-2 * np.pi * (0.8 * spread + 0.005))
        return cls(found.grid, mass, longitude, concentration, eccentricity)

    def anchored(self, width_turns: float) -> Self:
        """For a longitude that is counted from a known conjunction."""
        concentration = np.full(self.grid.size, np.exp(-2 * np.pi * 0.8 * width_turns))
        return replace(self, longitude=np.zeros(self.grid.size), concentration=concentration)

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        cell = rng.choice(self.grid.size, size, p=self.mass)
        frequency = self.grid.frequency[cell] + self.grid.step * rng.uniform(-0.5, 0.5, size)
        rho = self.concentration[cell]
        tangent = (1 - rho) / (1 + rho) * np.tan(np.pi * rng.uniform(-0.5, 0.5, size))
        longitude = self.longitude[cell] + np.arctan(tangent) / np.pi
        return np.column_stack([frequency, longitude, *self.eccentricity.sample(size, rng)])

    def ln_density(self, points: Floats) -> Floats:
        position = np.rint((points[:, FREQUENCY] - self.grid.first) / self.grid.step)
        cell = np.clip(position, 0, self.grid.size - 1).astype(np.int64)
        rho = self.concentration[cell]
        sine = np.sin(np.pi * (points[:, LONGITUDE] - self.longitude[cell]))
        cauchy = (1 - rho**2) / ((1 - rho) ** 2 + 4 * rho * sine**2)
        density = self.mass[cell] / self.grid.step * cauchy
        shape = self.eccentricity.ln_density(points[:, SECOSW], points[:, SESINW])
        return np.log(density * (position == cell) + 1e-300) + shape


_PLANE = (np.cos, np.sin)


@dataclass(frozen=True)
class Joined:
    """Independent proposals for the newest orbit and for every axis before it."""

    rest: Proposal
    orbit: PeakProposal

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return np.hstack([self.rest.sample(size, rng), self.orbit.sample(size, rng)])

    def ln_density(self, points: Floats) -> Floats:
        rest, orbit = points[:, :-ORBIT_SIZE], points[:, -ORBIT_SIZE:]
        return self.rest.ln_density(rest) + self.orbit.ln_density(orbit)


@dataclass(frozen=True)
class Swapped:
    """A proposal with two planets exchanged. Where their period priors overlap, each can take
    the other's signal, and that mode is as much part of the evidence."""

    original: Proposal
    axes: list[int]  # a permutation that is its own inverse

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return self.original.sample(size, rng)[:, self.axes]

    def ln_density(self, points: Floats) -> Floats:
        return self.original.ln_density(points[:, self.axes])
