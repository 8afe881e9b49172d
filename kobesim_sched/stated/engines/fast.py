"""The fast engine: adaptive importance sampling of what the likelihood cannot integrate exactly.

Each round draws from a blend of the prior, the circular fit's peaks and a fitted mixture, then
refits the blend to the draws. Weights are tempered while few draws carry them (Korba & Portier
2022), which walks the proposal from its start to the posterior. The evidence comes from fresh
draws, after the last refit.

It also climbs to narrow, eccentric modes that no circular fit points to. With few points, a strong
eccentric orbit has a rival in which jitter explains everything. That mode is broad and easily
found, and a sampler that settles there gives no sign of its mistake.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from kobesim_sched.inference.arrays import Floats, log_sum_exp, normalised, resample
from kobesim_sched.inference.kepler import ORBIT_SIZE
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.posterior import Posterior
from kobesim_sched.inference.priors import EccentricityPrior
from kobesim_sched.stated.engines.circular import fit_circular
from kobesim_sched.stated.engines.likelihood import Space, marginalise
from kobesim_sched.stated.engines.proposals import (
    Joined,
    MixedProposal,
    Mixture,
    PeakProposal,
    Proposal,
    Swapped,
)

_DRAWS_PER_AXIS = 1000
_EFFECTIVE_PER_AXIS = 40  # draws that a refit needs
_MOST_COMPONENTS = 12
_LEAST_SHARE = 0.05
_DOUBTFUL_ERROR = 0.25
_UNEXPLAINED_JITTER = 3.0  # times the errors: room for an orbit that no circle fits

_SCOUTS, _CLIMBERS, _STEPS, _KEPT = 16_000, 200, 160, 20
_WORTH_KEEPING = 8.0  # in ln posterior, below the best
_ALL_SHAPES = EccentricityPrior(scale=3)


@dataclass(frozen=True)
class _Draws:
    points: Floats
    ln_weight: Floats
    linear: Floats
    amplitudes: Floats
    count: int  # includes the draws that fell outside the prior

    @staticmethod
    def pooled(batches: list["_Draws"]) -> "_Draws":
        return _Draws(
            np.concatenate([batch.points for batch in batches]),
            np.concatenate([batch.ln_weight for batch in batches]),
            np.concatenate([batch.linear for batch in batches]),
            np.concatenate([batch.amplitudes for batch in batches]),
            sum(batch.count for batch in batches),
        )


@dataclass(frozen=True)
class FastEngine:
    """Draws until the error of ln Z is under `tolerance`, or `max_rounds` batches are spent."""

    tolerance: float = 0.015
    max_rounds: int = 80
    samples: int = 4000

    def fit(self, model: Model, simpler: Posterior | None, rng: np.random.Generator) -> Posterior:
        space = Space(model)
        peaks, proposal = None, MixedProposal([space], np.ones(1))
        if simpler is not None:
            circular = fit_circular(model, simpler)
            peaks = PeakProposal.from_fit(circular, model.priors.eccentricity)
            if width := space.conjunction_width(model.planets[-1]):
                peaks = peaks.anchored(width)
            proposal = _first_proposal(space, simpler, peaks, rng)
            jitter = (circular.weight @ circular.noise)[model.series.instrument]
            if np.median(jitter / model.series.rv_err) > _UNEXPLAINED_JITTER:
                proposal = MixedProposal([proposal, climb(space, proposal, rng)], np.full(2, 0.5))
        size, needed = _DRAWS_PER_AXIS * max(space.size, 4), _EFFECTIVE_PER_AXIS * space.size
        batches: list[_Draws] = []
        tempered = True
        for round_ in range(self.max_rounds):
            batches.append(_draw(space, proposal, size, rng))
            ln_weight = np.concatenate([batch.ln_weight for batch in batches])
            effective = _effective_size(ln_weight)
            error = np.sqrt(max(1 / effective - 1 / (size * len(batches)), 0))
            if error < self.tolerance and effective > self.samples / 2:
                break
            # Refit while it is cheap to start again, or while the estimate rests on few draws.
            poor = effective < max(needed, 0.03 * size * len(batches))
            if (tempered or poor) and round_ < 0.6 * self.max_rounds:
                proposal = _refit(space, peaks, _Draws.pooled(batches), needed, rng)
                tempered, batches = effective < 2 * needed, []
        return self._posterior(space, _Draws.pooled(batches), float(error), rng)

    def _posterior(
        self, space: Space, draws: _Draws, error: float, rng: np.random.Generator
    ) -> Posterior:
        # Shuffled first, so that any block of the samples stands for the whole posterior.
        order = rng.permutation(len(draws.points))
        kept = order[resample(normalised(draws.ln_weight[order]), self.samples, rng)]
        doubt = f"the sampler did not settle: ln B is uncertain by {error:.1f} or more"
        return Posterior(
            space.model,
            ln_z=float(log_sum_exp(draws.ln_weight) - np.log(draws.count)),
            ln_z_err=error,
            noise=space.noise(draws.points[kept]),
            linear=draws.linear[kept],
            orbits=space.orbits(draws.points[kept]).copy(),
            amplitudes=draws.amplitudes[kept],
            warnings=(doubt,) if error > _DOUBTFUL_ERROR else (),
        )


def _draw(space: Space, proposal: MixedProposal, size: int, rng: np.random.Generator) -> _Draws:
    points = proposal.sample(size, rng)
    points = points[~np.isnan(points).any(axis=1)]
    ln_prior = space.ln_density(points)
    possible = np.isfinite(ln_prior)
    points = points[possible]
    fitted = marginalise(space.model, space.noise(points), space.orbits(points), rng)
    ln_weight = ln_prior[possible] + fitted.ln_likelihood - proposal.ln_density(points)
    return _Draws(points, ln_weight, fitted.linear, fitted.amplitudes, size)


def _effective_size(ln_weight: Floats) -> float:
    return float(1 / (normalised(ln_weight) ** 2).sum())


def _tempered(ln_weight: Floats, needed: int) -> Floats:
    """Weights raised to the highest power, up to 1, that leaves `needed` effective draws."""
    if _effective_size(ln_weight) >= needed:
        return normalised(ln_weight)
    low, high = -16.0, 0.0
    for _ in range(9):
        middle = (low + high) / 2
        enough = _effective_size(np.exp(middle) * ln_weight) >= needed
        low, high = (middle, high) if enough else (low, middle)
    return normalised(np.exp(low) * ln_weight)


def _mixture(
    space: Space, points: Floats, weights: Floats, most: int, rng: np.random.Generator
) -> Mixture:
    """Fitted on as many of the space's first axes as `points` has."""
    axes = slice(points.shape[1])
    periodic, widths = space.periodic[axes], space.mode_widths[axes]
    return Mixture.fit(points, weights, periodic=periodic, mode_widths=widths, most=most, rng=rng)


def _first_proposal(
    space: Space, simpler: Posterior, peaks: PeakProposal, rng: np.random.Generator
) -> MixedProposal:
    """The simpler fit with a planet added, which may or may not take up much of its noise."""
    points = Space(simpler.model).points_of(simpler)
    quieter = points.copy()
    quieter[:, : space.model.noise_size] *= rng.random((len(points), space.model.noise_size))
    weights = np.full(len(points), 1 / len(points))
    rest = [_mixture(space, each, weights, 3, rng).widened(1.3) for each in (points, quieter)]
    parts = [space, *_with_swaps(space, Joined(MixedProposal(rest, np.full(2, 0.5)), peaks))]
    return MixedProposal(parts, np.append(0.1, np.full(len(parts) - 1, 0.9 / (len(parts) - 1))))


def _with_swaps(space: Space, proposal: Proposal) -> list[Proposal]:
    versions = [proposal]
    starts = space.axes(0)
    for (a, first), (b, second) in combinations(zip(starts, space.model.planets, strict=True), 2):
        shortest, longest = zip(first.period.bounds, second.period.bounds, strict=True)
        if max(shortest) < min(longest):
            axes = list(range(space.size))
            at_a, at_b = slice(a, a + ORBIT_SIZE), slice(b, b + ORBIT_SIZE)
            axes[at_a], axes[at_b] = axes[at_b], axes[at_a]
            versions.append(Swapped(proposal, axes))
    return versions


def _refit(
    space: Space,
    peaks: PeakProposal | None,
    draws: _Draws,
    needed: int,
    rng: np.random.Generator,
) -> MixedProposal:
    weights = _tempered(draws.ln_weight, needed)
    most = _MOST_COMPONENTS if peaks else 2
    parts: list[Proposal] = [
        space,
        *_with_swaps(space, _mixture(space, draws.points, weights, most, rng)),
    ]
    if peaks:
        rest = _mixture(space, draws.points[:, :-ORBIT_SIZE], weights, 2, rng)
        parts.append(Joined(rest, peaks))
    # Each part's share follows the posterior mass that it explains best.
    points = draws.points[resample(weights, 500, rng)]
    blend = MixedProposal(parts, np.full(len(parts), 1 / len(parts)))
    ln_parts = blend.ln_parts(points)
    shares = np.exp(ln_parts - log_sum_exp(ln_parts, axis=0)).mean(axis=1) + _LEAST_SHARE
    return MixedProposal(parts, shares / shares.sum())


def climb(space: Space, start: Proposal, rng: np.random.Generator) -> Mixture:
    """Narrow components where the best of many short Metropolis chains end."""

    def height(points: Floats) -> Floats:
        total = np.nan_to_num(space.ln_density(points), nan=-np.inf, neginf=-np.inf)
        inside = points[np.isfinite(total)]
        fitted = marginalise(space.model, space.noise(inside), space.orbits(inside), rng)
        total[np.isfinite(total)] += fitted.ln_likelihood
        return total

    points = start.sample(_SCOUTS, rng)
    points = points[~np.isnan(points).any(axis=1)]
    points[:, -2:] = np.column_stack(_ALL_SHAPES.sample(len(points), rng))
    heights = height(points)
    best = np.argsort(-heights)[:_CLIMBERS]
    points, heights = points[best], heights[best]
    orbit = [0.1 / space.model.series.baseline_d, 0.05, 0.15, 0.15]
    strides = np.array([0.5] * space.model.noise_size + orbit * len(space.model.planets))
    # Earlier planets are near their places already.
    strides[space.model.noise_size : -ORBIT_SIZE] *= 0.3
    for _ in range(_STEPS):
        lengths = 10 ** rng.uniform(-1.7, 0, (len(points), 1))
        trials = points + strides * lengths * rng.standard_normal(points.shape)
        reached = height(trials)
        moves = reached > heights + np.log(rng.random(len(points)))
        points[moves], heights[moves] = trials[moves], reached[moves]
    best = np.argsort(-heights)[:_KEPT]
    best = best[heights[best] >= heights.max() - _WORTH_KEEPING]
    factors = np.tile(np.diag(0.03 * strides), (len(best), 1, 1))
    return Mixture(np.full(len(best), 1 / len(best)), points[best], factors, space.periodic)
