"""A mixture of Student's t distributions, fitted to weighted points."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices, compiled, resample
from kobesim_sched.inference.kepler import wrapped

# Heavy enough tails to bound the importance weights.
_FREEDOM = 6
_POINTS_FITTED = 1500
_REFINEMENTS = 3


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
