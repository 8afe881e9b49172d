"""The evidence from posterior samples, after Perrakis, Ntzoufras & Tsionas (2014)."""

from collections.abc import Callable

import numpy as np

from kobesim_sched.inference.arrays import Floats, log_sum_exp

_BINS = 40
_BATCHES = 20
_DRAWS_PER_BATCH = 5000


def perrakis(
    samples: Floats, ln_posterior: Callable[[Floats], Floats], rng: np.random.Generator
) -> tuple[float, float]:
    """ln Z and its error, by importance sampling from the product of the marginal posteriors.

    Each marginal is a histogram, and the draws come from those very histograms, so that their
    density is exact and the estimate has no bias from smoothing.
    """
    # Narrow bins follow the core; the extra quantiles keep the tails from being smeared.
    tail = np.array([1e-4, 1e-3, 4e-3, 1e-2])
    marks = np.sort(np.concatenate([np.linspace(0, 1, _BINS + 1), tail, 1 - tail]))
    edges, mass = np.quantile(samples, marks, axis=0), np.diff(marks)
    axes = np.arange(samples.shape[1])
    ln_weights = []
    for _ in range(_BATCHES):
        chosen = rng.choice(len(mass), (_DRAWS_PER_BATCH, len(axes)), p=mass)
        low, width = edges[chosen, axes], np.maximum(np.diff(edges, axis=0)[chosen, axes], 1e-300)
        points = low + width * rng.random(chosen.shape)
        ln_weights.append(ln_posterior(points) - np.log(mass[chosen] / width).sum(axis=1))
    by_batch = log_sum_exp(np.array(ln_weights), axis=1) - np.log(_DRAWS_PER_BATCH)
    ln_z = float(log_sum_exp(by_batch) - np.log(_BATCHES))
    return ln_z, float(np.std(np.exp(by_batch - ln_z), ddof=1) / np.sqrt(_BATCHES))
