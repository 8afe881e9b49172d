"""Array types, and the compiler options that every kernel shares."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Enough freedom to use SIMD, without the promise that no value is infinite.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def compiled(function: _Function) -> _Function:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile."""
    options = {"cache": True, "nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    return cast(_Function, numba.njit(**options)(function))


def log_sum_exp(values: Floats, axis: int | None = None) -> Floats:
    """Like scipy's, whose call overhead is several times the work at our sizes."""
    top = np.max(values, axis=axis, keepdims=True)
    top = np.where(np.isfinite(top), top, 0.0)
    with np.errstate(divide="ignore"):
        return np.log(np.exp(values - top).sum(axis=axis)) + np.squeeze(top, axis=axis)


def normalised(ln_weights: Floats) -> Floats:
    weights = np.exp(ln_weights - ln_weights.max())
    return weights / weights.sum()


def resample(weights: Floats, size: int, rng: np.random.Generator) -> Indices:
    """Systematic resampling. The indices come out sorted, so that copies stay together."""
    cumulative = np.cumsum(weights)
    marks = (np.arange(size) + rng.random()) * (cumulative[-1] / size)
    return np.minimum(np.searchsorted(cumulative, marks, side="right"), len(weights) - 1)


def least_squares_residuals(design: Floats, values: Floats, weights: Floats) -> Floats:
    """What the rows of `design` leave of `values`; rows that repeat each other do no harm."""
    weighted = design * weights
    gram = weighted @ design.T
    gram.flat[:: len(gram) + 1] += 1e-12 * gram.diagonal() + 1e-300
    return values - np.linalg.solve(gram, weighted @ values) @ design
