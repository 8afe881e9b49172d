"""Array types and small helpers that the numerical code shares."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

SIGMA_PER_DEVIATION = 1.4826  # of a normal distribution, over its median absolute deviation


def log_sum_exp(values: Floats, axis: int | None = None) -> Floats:
    """Like scipy's, whose call overhead is several times the work at our sizes."""
    top = np.max(values, axis=axis, keepdims=True)
    top = np.where(np.isfinite(top), top, 0.0)
    with np.errstate(divide="ignore"):
        return np.log(np.exp(values - top).sum(axis=axis)) + np.squeeze(top, axis=axis)


def normalised(ln_weights: Floats) -> Floats:
    weights = np.exp(ln_weights - ln_weights.max())
    return weights / weights.sum()


def resample(weights: Floats, size: int, rng: np.random.Generator | None) -> Indices:
    """Systematic resampling. The indices come out sorted, so that copies stay together. Without
    `rng`, each is taken from the middle of its share of the weight."""
    cumulative = np.cumsum(weights)
    marks = (np.arange(size) + (0.5 if rng is None else rng.random())) * (cumulative[-1] / size)
    return np.minimum(np.searchsorted(cumulative, marks, side="right"), len(weights) - 1)


def least_squares_residuals(design: Floats, values: Floats, weights: Floats) -> Floats:
    """What the rows of `design` leave of `values`; rows that repeat each other do no harm."""
    weighted = design * weights
    gram = weighted @ design.T
    gram.flat[:: len(gram) + 1] += 1e-12 * gram.diagonal() + 1e-300
    return values - np.linalg.solve(gram, weighted @ values) @ design
