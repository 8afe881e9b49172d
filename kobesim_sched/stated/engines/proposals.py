"""Distributions that the fast engine draws from, such as a fitted mixture of Student's t."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices, log_sum_exp, resample
from kobesim_sched.inference.kepler import FREQUENCY, LONGITUDE, ORBIT_SIZE, SECOSW, SESINW, wrapped
from kobesim_sched.inference.periodogram import Grid
from kobesim_sched.inference.priors import EccentricityPrior
from kobesim_sched.kernels import compiled
from kobesim_sched.stated.engines.circular import CircularFit

# Heavy enough tails to bound the importance weights.
_FREEDOM = 6
_POINTS_FITTED = 1500
_REFINEMENTS = 3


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


@dataclass(frozen=True)
class Mixture:
    """Periodic axes are in turns. A draw more than half a turn from its component's centre is
    lost (its first coordinate is NaN), so the density needs no sum over images."""

    weights: Floats  # (components,)
    centres: Floats  # (components, axes)
    factors: Floats  # (components, axes, axes): Cholesky factors of the scale matrices
    periodic: np.ndarray  # (axes,)

    @classmethod
    def fit(
        cls,
        points: Floats,
        weights: Floats,
        *,
        periodic: np.ndarray,
        mode_widths: Floats,
        most: int,
        rng: np.random.Generator,
    ) -> Self:
        """At most `most` components: modes are told apart by gaps, and large ones are split."""
        chosen, copies = np.unique(resample(weights, _POINTS_FITTED, rng), return_counts=True)
        points, weights = points[chosen], copies / copies.sum()
        mode = _label_modes(points, weights, mode_widths, most)
        points, weights, mode = points[mode >= 0], weights[mode >= 0], mode[mode >= 0]
        weights = weights / weights.sum()
        mixture = cls._from_shares(points, weights, _one_hot(mode), periodic)
        affordable = min(most, 1 / (weights**2).sum() / (8 * points.shape[1]))
        pieces = np.maximum((mixture.weights * affordable).astype(int), 1)
        if pieces.max() == 1:
            return mixture
        seeds = [
            rng.choice(np.flatnonzero(mode == index), count, replace=False)
            for index, count in enumerate(np.minimum(pieces, np.bincount(mode)))
        ]
        parent = mode[np.concatenate(seeds)]
        shares = (mixture.weights / np.bincount(parent))[parent]
        mixture = cls(shares, points[np.concatenate(seeds)], mixture.factors[parent] / 2, periodic)
        for _ in range(_REFINEMENTS):
            density = mixture._component_densities(points) + 1e-300
            mixture = cls._from_shares(points, weights, density / density.sum(axis=0), periodic)
        return mixture

    @classmethod
    def _from_shares(
        cls, points: Floats, weights: Floats, shares: Floats, periodic: np.ndarray
    ) -> Self:
        """The maximisation step; `shares` (components, points) divides each point up."""
        held = shares * weights
        held = held[held.sum(axis=1) > 1e-6]
        mass = held.sum(axis=1)
        held /= mass[:, None]
        centres = held @ points
        centres[:, periodic] = np.angle(held @ np.exp(2j * np.pi * points[:, periodic])) / math.tau
        offsets = points - centres[:, None]
        offsets[..., periodic] = wrapped(offsets[..., periodic])
        scatter = (offsets * held[..., None]).transpose(0, 2, 1) @ offsets
        # A component with few points borrows its widths from the rest.
        widths = np.maximum(np.einsum("c,cii->i", mass, scatter), 1e-24)
        count = (1 / (held**2).sum(axis=1) - 1)[:, None, None]
        own = np.einsum("cii->ci", scatter)[:, None] * np.eye(len(widths))
        scatter = (count * scatter + 2 * own + 2 * np.diag(widths)) / (count + 4)
        return cls(mass / mass.sum(), centres, np.linalg.cholesky(scatter), periodic)

    def widened(self, factor: float) -> Self:
        return type(self)(self.weights, self.centres, self.factors * factor, self.periodic)

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        component = np.repeat(np.arange(len(self.weights)), rng.multinomial(size, self.weights))
        draws = rng.standard_normal((size, len(self.periodic)))
        draws *= np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, size))[:, None]
        offsets = np.einsum("nij,nj->ni", self.factors[component], draws)
        points = self.centres[component] + offsets
        points[(np.abs(offsets[:, self.periodic]) > 0.5).any(axis=1), 0] = np.nan
        return points

    def ln_density(self, points: Floats) -> Floats:
        return np.log(self._component_densities(points).sum(axis=0) + 1e-300)

    @cached_property
    def _heights(self) -> Floats:
        axes = len(self.periodic)
        ln_gamma = math.lgamma((_FREEDOM + axes) / 2) - math.lgamma(_FREEDOM / 2)
        constant = math.exp(ln_gamma) / (_FREEDOM * math.pi) ** (axes / 2)
        return constant * self.weights / np.einsum("cii->ci", self.factors).prod(axis=1)

    def _component_densities(self, points: Floats) -> Floats:
        by_axis = np.ascontiguousarray(points.T)
        return _densities(by_axis, self._heights, self.centres, self.factors, self.periodic)


def _one_hot(labels: Indices) -> Floats:
    return (labels == np.arange(labels.max() + 1)[:, None]).astype(float)


def _label_modes(points: Floats, weights: Floats, widths: Floats, most: int) -> Indices:
    """Number the heaviest groups of points that gaps set apart; the rest get -1."""
    label = np.zeros(len(points), dtype=np.int64)
    for axis in np.flatnonzero(np.isfinite(widths)):
        order = np.lexsort((points[:, axis], label))
        parted = (np.diff(points[order, axis]) > widths[axis]) | (np.diff(label[order]) != 0)
        label[order] = np.append(0, np.cumsum(parted))
    rank = np.argsort(np.argsort(-np.bincount(label, weights), kind="stable"))[label]
    return np.where(rank < most, rank, -1)


@compiled
def _densities(
    by_axis: Floats, heights: Floats, centres: Floats, factors: Floats, periodic: np.ndarray
) -> Floats:
    axes, size = by_axis.shape
    out = np.empty((len(heights), size))
    white, base = np.empty((axes, size)), np.empty(size)
    for c in range(len(heights)):
        base[:] = 1.0
        for i in range(axes):
            row, centre, turn = white[i], centres[c, i], 1.0 if periodic[i] else 0.0
            for n in range(size):
                offset = by_axis[i, n] - centre
                row[n] = offset - turn * np.rint(offset)
            for j in range(i):
                earlier, slope = white[j], factors[c, i, j]
                for n in range(size):
                    row[n] -= slope * earlier[n]
            inverse = 1 / factors[c, i, i]
            for n in range(size):
                row[n] *= inverse
                base[n] += row[n] * row[n] / _FREEDOM
        # The power -(freedom + axes) / 2, by multiplication.
        density = out[c]
        for n in range(size):
            base[n] = 1 / math.sqrt(base[n])
            density[n] = heights[c]
        for _ in range(_FREEDOM + axes):
            for n in range(size):
                density[n] *= base[n]
    return out
