"""The kernels that factor every covariance of the noise grid at once."""

import math

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.kernels import compiled

_CACHE_LINE = 64  # bytes


def factor_all(
    waves: np.ndarray, weights: np.ndarray, lead: float, columns: Floats, pivots: np.ndarray
) -> Floats:
    """Each member's Gram matrix of `columns` (terms, terms, members).

    `waves` is from `SpotGrid.waves`, `weights` is each harmonic's variance (harmonics, members) and
    `lead` the sine's share in the decay. `pivots` (times, members) is changed in place.
    """
    terms, states, members = len(columns), 4 * len(weights) - 2, pivots.shape[1]
    gram = _aligned_zeros((terms, terms, members), np.float64)
    _recursion(
        waves,
        weights,
        np.float32(lead),  # type: ignore[arg-type]
        np.ascontiguousarray(columns.T, dtype=np.float32),
        pivots,
        _aligned_zeros((5, states, members), np.float32),
        _aligned_zeros((states, states, members), np.float32),
        _aligned_zeros((terms, states, members), np.float32),
        _aligned_zeros((3, terms, members), np.float32),
        gram,
    )
    return gram


def _aligned_zeros(shape: tuple[int, ...], kind: type) -> np.ndarray:
    """Starting on a cache line: a SIMD load that straddles two takes twice as long."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    raw = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(kind).reshape(shape)


@compiled(allocates=False)
def _recursion(
    waves: np.ndarray,
    weights: np.ndarray,
    lead: float,
    columns: np.ndarray,
    pivots: np.ndarray,
    vectors: np.ndarray,
    state: np.ndarray,
    carried: np.ndarray,
    whitened: np.ndarray,
    gram: Floats,
) -> None:
    """The celerite recursion, with the members innermost so that every loop is a SIMD loop.

    `pivots` comes in as the covariance's diagonal and leaves as that of its LDL^T factor. The
    lower triangle of `gram` is filled, and then mirrored. The other arrays are zeroed scratch.
    """
    members, states, terms = pivots.shape[1], state.shape[0], columns.shape[1]
    turning, later, earlier = vectors[0], vectors[1], vectors[2]
    gain, unscaled = vectors[3], vectors[4]
    now, before, scaled = whitened[0], whitened[1], whitened[2]
    one = np.float32(1)
    for m in range(members):
        turning[0, m] = one
    for i in range(len(columns)):
        cos, swing_cos, sin, swing_sin = waves[0, i], waves[1, i], waves[2, i], waves[3, i]
        fading, pivot = waves[4, i], pivots[i]
        for m in range(members):
            turning[1, m], turning[2, m] = cos[m], sin[m]
        for j in range(3, states // 2, 2):
            c, s, next_c, next_s = turning[j - 2], turning[j - 1], turning[j], turning[j + 1]
            for m in range(members):
                next_c[m], next_s[m] = c[m] * cos[m] - s[m] * sin[m], s[m] * cos[m] + c[m] * sin[m]
        for j in range(states):
            wave, weight, u, v = turning[j // 2], weights[(j // 2 + 1) // 2], later[j], earlier[j]
            own, other = (swing_sin, swing_cos) if j % 2 else (swing_cos, swing_sin)
            signed = -lead if j % 2 else lead
            for m in range(members):
                v[m] = wave[m] * own[m]
                u[m] = weight[m] * wave[m] * (own[m] + signed * other[m])
        for t in range(terms):
            z, last, value = now[t], before[t], columns[i, t]
            for m in range(members):
                last[m] = z[m]
                z[m] = value
            for j in range(states):
                f, w, u = carried[t, j], gain[j], later[j]
                for m in range(members):
                    kept = fading[m] * (f[m] + w[m] * last[m])
                    f[m] = kept
                    z[m] -= u[m] * kept
        for j in range(states):
            v, w, u = earlier[j], gain[j], later[j]
            for k in range(j):
                entry, x, v_k, u_k = state[j, k], unscaled[k], earlier[k], later[k]
                for m in range(members):
                    kept = fading[m] * fading[m] * (entry[m] + w[m] * x[m])
                    entry[m] = kept
                    v[m] -= kept * u_k[m]
                    v_k[m] -= kept * u[m]
            entry, x = state[j, j], unscaled[j]
            for m in range(members):
                kept = fading[m] * fading[m] * (entry[m] + w[m] * x[m])
                entry[m] = kept
                v[m] -= kept * u[m]
        # `earlier` has lost state . later, and later . earlier was the spots' variance before that.
        for j in range(len(weights)):
            for m in range(members):
                pivot[m] -= weights[j, m]
        for j in range(states):
            v, u = earlier[j], later[j]
            for m in range(members):
                pivot[m] += u[m] * v[m]
        for j in range(states):
            v, w, x = earlier[j], gain[j], unscaled[j]
            for m in range(members):
                x[m], w[m] = v[m], v[m] / pivot[m]
        for t in range(terms):
            z, y = now[t], scaled[t]
            for m in range(members):
                y[m] = z[m] / math.sqrt(pivot[m])
            for k in range(t + 1):
                total, y_k = gram[t, k], scaled[k]
                for m in range(members):
                    total[m] += np.float64(y[m]) * y_k[m]
    for t in range(terms):
        for k in range(t):
            for m in range(members):
                gram[k, t, m] = gram[t, k, m]


@compiled(allocates=False)
def eliminate(gram: Floats, count: int) -> None:
    """Project the first `count` columns out of the others in the lower triangle of each member's
    Gram matrix. Their pivots, whose product is their determinant, stay on the diagonal."""
    for p in range(count):
        pivot = gram[p, p]
        for m in range(len(pivot)):
            pivot[m] = max(pivot[m], 1e-300)
        for i in range(p + 1, len(gram)):
            for j in range(p + 1, i + 1):
                entry, left, right = gram[i, j], gram[i, p], gram[j, p]
                for m in range(len(pivot)):
                    entry[m] -= left[m] * right[m] / pivot[m]
