"""A sinusoid fitted at every frequency, under any covariance, with the fitted terms projected out.

The normal equations of a sinusoid are sums over pairs of epochs, of the projected inverse
covariance times a wave in the pair's difference or sum of times. Those are spread on a regular
grid with cubic splines, so that one FFT gives every frequency. They are good to about 1%, which
is enough to find peaks; the peaks themselves are then weighed exactly.
"""

import math
from functools import lru_cache

import numpy as np

from kobesim_sched.inference.arrays import Floats, compiled

_OVERSAMPLING = 4.0
_CELLS_A_CYCLE = 4  # of the shortest period
_LONGEST_FFT = 1 << 23


def falls_in_chi2(
    time: Floats, precision: Floats, weighted: Floats, ridge: float, shortest_d: float
) -> tuple[Floats, Floats]:
    """Frequencies (1/d) from 0 up, and the fall in chi^2 that a sinusoid gives at each.

    `precision` is the projected inverse covariance, `weighted` the residuals times it, and `ridge`
    the precision of the prior on each of the sinusoid's two coefficients.
    """
    from scipy import fft

    span = max(float(time[-1] - time[0]), 2.0)
    cell_d = max(shortest_d / _CELLS_A_CYCLE, _OVERSAMPLING * span / _LONGEST_FFT)
    size = _quick_size(_OVERSAMPLING * span / cell_d)
    # The FFT takes four rows at once with SIMD, which is quicker than the three that are needed.
    spread = np.zeros((4, size), dtype=np.float32)
    _spread_pairs((time - time[0]) / cell_d, precision, weighted, spread)
    sharpen, leak = _spline_response(size)
    lags, sums, data = fft.rfft(spread)[:3, : len(sharpen)] * sharpen
    total = np.maximum(lags.real, np.abs(sums)) + leak * np.float32(np.trace(precision))
    total += np.float32(2 * ridge) + np.float32(1e-5) * total
    explained = total * (data.real**2 + data.imag**2) - (sums.conj() * data * data).real
    falls = 2 * explained / (total**2 - sums.real**2 - sums.imag**2)
    return np.arange(len(falls)) / (size * cell_d), falls.astype(float)


def _quick_size(least: float) -> int:
    """One of a few sizes, so that the FFT's plans are used again."""
    return min(odd * 2 ** math.ceil(math.log2(least / odd)) for odd in (1, 3, 5, 9, 15))


@lru_cache(maxsize=32)
def _spline_response(size: int) -> tuple[np.ndarray, np.ndarray]:
    """What undoes the spline's smoothing at each frequency, and how much its alias can leak."""
    fraction = np.arange(size // _CELLS_A_CYCLE + 1) / size
    leak = (fraction / (1 - fraction)) ** 4 + 1e-6
    return (np.sinc(fraction) ** -4).astype(np.float32), leak.astype(np.float32)


@compiled(allocates=False)
def _spread_pairs(cells: Floats, precision: Floats, weighted: Floats, out: np.ndarray) -> None:
    for i in range(len(cells)):
        for j in range(i + 1):
            for row in range(3 if j == i else 2):
                if row == 2:
                    place, value = cells[i], weighted[i]
                else:
                    place = cells[i] + (cells[j] if row else -cells[j])
                    value = precision[i, j] * (1 if j == i else 2)
                at = int(place)
                x = place - at
                y = 1 - x
                out[row, at - 1] += value * y * y * y / 6
                out[row, at] += value * (2 / 3 - x * x * (1 - x / 2))
                out[row, at + 1] += value * (2 / 3 - y * y * (1 - y / 2))
                out[row, at + 2] += value * x * x * x / 6


def sinusoids(time: Floats, frequency: Floats) -> Floats:
    """A cosine and a sine for each frequency (2 x frequencies, times)."""
    angle = 2 * np.pi * frequency[:, None] * time
    return np.stack([np.cos(angle), np.sin(angle)], axis=1).reshape(-1, len(time))


def solve_sinusoids(
    cc: Floats, ss: Floats, cs: Floats, cv: Floats, sv: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """From normal equations: the two coefficients, their mean variance, and the fall in chi^2."""
    determinant = np.maximum(cc * ss - cs**2, 1e-300)
    cosine, sine = (ss * cv - cs * sv) / determinant, (cc * sv - cs * cv) / determinant
    return cosine, sine, determinant**-0.5, cosine * cv + sine * sv
