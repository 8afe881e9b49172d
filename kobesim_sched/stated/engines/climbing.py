"""Looking for a narrow, eccentric mode that no circular fit points to.

With few points, a strong eccentric orbit has a rival in which jitter explains everything. That
mode is broad and easily found, and a sampler that settles there gives no sign of its mistake.
"""

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.kepler import ORBIT_SIZE
from kobesim_sched.inference.priors import EccentricityPrior
from kobesim_sched.stated.engines.likelihood import marginalise
from kobesim_sched.stated.engines.mixture import Mixture
from kobesim_sched.stated.engines.proposals import Proposal
from kobesim_sched.stated.engines.space import Space

_SCOUTS, _CLIMBERS, _STEPS, _KEPT = 16_000, 200, 160, 20
_WORTH_KEEPING = 8.0  # in ln posterior, below the best
_ALL_SHAPES = EccentricityPrior(scale=3)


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
