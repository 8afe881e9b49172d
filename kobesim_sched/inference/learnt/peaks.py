"""The periodogram of a hypothesis's residuals under any noise, and the peaks at which one more
orbit could be added.

The normal equations of a sinusoid are sums over pairs of epochs, of the projected inverse
covariance times a wave in the pair's difference or sum of times. Those are spread on a regular
grid with cubic splines, so that one FFT gives every frequency. They are good to about 1%, which
is enough to find peaks; the peaks themselves are then weighed exactly.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from kobesim_sched.inference.arrays import Floats, log_sum_exp
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.elements import (
    AMPLITUDE,
    ECOSW,
    ELEMENTS,
    ESINW,
    FREQUENCY,
    LONGITUDE,
    circular,
    unit_curves,
)
from kobesim_sched.inference.learnt.hypothesis import Hypothesis, likeliest_member
from kobesim_sched.inference.learnt.noise import Projection
from kobesim_sched.inference.learnt.occurrence import ln_frequency_prior
from kobesim_sched.inference.learnt.predictor import Predictor
from kobesim_sched.inference.periodogram import bandwidth_of, false_alarm_probability
from kobesim_sched.kernels import compiled

_OVERSAMPLING = 4.0
_CELLS_A_CYCLE = 4  # of the shortest period
_LONGEST_FFT = 1 << 23

_MOST_PEAKS = 4  # from each scan
_NEARLY_ALL, _MOST_REFINED = 0.7, 48  # of chi^2; and how many such peaks are fitted exactly
_WORTH_WEIGHING = 5.0  # in ln odds, below the scan's best
# Spots with less of the variance than this cannot hide a planet from the scan.
_FAINT_SPOTS = 0.2
# Planets under half a day are too rare to scan for. They are sought only as the daily aliases of a
# peak that lowers chi^2 by this much, down to the shortest period that a rocky planet survives.
_STRONG_FALL, _SHORTEST_ALIAS_D, _DAILY_HARMONICS = 12.0, 0.16, np.arange(1, 9)
_ECCENTRIC_STARTS = [(0.35, 6), (0.6, 10), (0.8, 16), (0.92, 28)]  # e, and phases tried

# glibc gives each large array back to the system unless it has seen a larger one freed. Without
# this one, which is never touched, a fifth of a scan's time goes to fetching the same pages again.
np.empty(30_000_000, dtype=np.uint8)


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


@dataclass(frozen=True, eq=False)
class Peak:
    """A peak in the periodogram of a fit's residuals, as a circular orbit to be added to it."""

    base: Hypothesis  # the fit that lacks it
    orbit: Floats
    ln_b: float  # under the blind priors, for this peak alone, with the noise summed over
    white_ln_b: float  # the same, were the noise known to be white
    member: int  # the likeliest noise with it
    scale: float  # of that member's covariance
    signal_to_noise: float

    @property
    def frequency(self) -> float:
        return float(self.orbit[FREQUENCY])

    @lazy
    def fit(self) -> Hypothesis:
        """`base` with the orbit added, and nothing refitted."""
        return self.base.adding(self.orbit)

    @lazy
    def projection(self) -> Projection:
        """That fit under the noise that is likeliest with the orbit."""
        base = self.base
        if self.member == base.member:
            return self.fit.under(base.best.noise.scaled(self.scale / base.scale))
        return self.fit.under(base.noise_of(self.member, self.scale))

    @property
    def predictor(self) -> Predictor:
        white = self.base.next_white_variance(self.member, self.scale)
        return Predictor.of(self.fit, self.projection, white)


def amplitude_ridge(base: Hypothesis) -> float:
    """The precision of a loose prior, which tames a sinusoid that the other terms can mimic."""
    return 1 / (25 * base.typical_variance)


def spectrum(base: Hypothesis, fit: Projection, shortest_d: float) -> tuple[Floats, Floats]:
    """Frequencies from half a cycle a baseline up, and the share of chi^2 that each removes."""
    series = base.star.series
    frequency, falls = falls_in_chi2(
        series.time, fit.precision, fit.weighted_residuals, amplitude_ridge(base), shortest_d
    )
    first = max(int(np.searchsorted(frequency, 0.5 / series.baseline_d)) - 1, 1)
    return frequency[first:], np.clip(falls[first:] / fit.chi2, 0, 1 - 1e-4)


def find_peaks(
    base: Hypothesis, shortest_d: float, masked: list[tuple[float, float]]
) -> tuple[list[Peak], float]:
    """The best places for another orbit, likeliest first, and about the summed Bayes factor of all
    the lesser peaks over that of the first. `masked` are bands of frequency to skip.

    Spots that are fitted without a planet take up part of it, and white noise shows their peaks
    as well as the planet's. So the peaks under both are weighed over the whole grid.
    """
    found, crowd = _highest(base, base.best, shortest_d, masked)
    if base.star.grid.spot_share[base.member] > _FAINT_SPOTS:
        for frequency in _highest(base, base.white, shortest_d, masked)[0]:
            if all(abs(frequency - other) * base.star.series.baseline_d > 0.5 for other in found):
                found.append(frequency)
    if found and (quick := _under_half_a_day(base, found[0], shortest_d)) is not None:
        found.append(quick)
    return (weigh_peaks(base, np.array(found)) if found else []), crowd


def _under_half_a_day(base: Hypothesis, frequency: float, shortest_d: float) -> float | None:
    """A frequency past those scanned, if the scan's strong peak may be its daily alias."""
    fit, series = base.best, base.star.series
    own = float(sinusoid_fits(base, fit, np.array([frequency]))[3][0])
    if own < _STRONG_FALL * fit.chi2 / base.freedom:
        return None
    shifts = np.outer(_DAILY_HARMONICS, [1, 1 + 1 / 365.25]).ravel()
    aliases = np.concatenate([shifts + frequency, shifts - frequency])
    aliases = aliases[(aliases > 1 / shortest_d) & (aliases < 1 / _SHORTEST_ALIAS_D)]
    # The sampling's rhythms are whole cycles a day and a year apart, and the peak is a little off.
    years = np.arange(-2, 3)[:, None] / 365.25
    tried = np.unique(np.round((aliases + years).ravel() * 3 * series.baseline_d))
    if not len(tried):
        return None
    tried /= 3 * series.baseline_d
    around = tried[sinusoid_fits(base, fit, tried)[3].argmax()]
    around = around + np.linspace(-0.3, 0.3, 13) / series.baseline_d
    falls = sinusoid_fits(base, fit, around)[3]
    return float(around[falls.argmax()]) if falls.max() > own else None


def _highest(
    base: Hypothesis, fit: Projection, shortest_d: float, masked: list[tuple[float, float]]
) -> tuple[list[float], float]:
    frequency, power = spectrum(base, fit, shortest_d)
    padded = np.concatenate([[0.0], power, [1.0]])
    tops = np.flatnonzero((power > padded[:-2]) & (power >= padded[2:]))
    for low, high in masked:
        tops = tops[(frequency[tops] < low) | (frequency[tops] > high)]
    if not len(tops):
        return [], 0.0
    step = frequency[1] - frequency[0]
    shift, top = _parabola_tops(padded[tops], power[tops], padded[tops + 2])
    summits = frequency[tops] + np.where(tops > 0, shift, 0) * step
    if top.max() > _NEARLY_ALL:
        # Near a power of 1 the scan's small errors would decide between a peak and its aliases.
        close = np.flatnonzero(top > top.max() - 0.1)
        close = close[np.argsort(summits[close])[:_MOST_REFINED]]
        around = (summits[close] + np.array([[-0.25], [0], [0.25]]) * step).ravel()
        exact = sinusoid_fits(base, fit, around)[3].reshape(3, -1) / fit.chi2
        shift, top[close] = _parabola_tops(*exact)
        summits[close] += 0.25 * step * shift
    ln_fit = -0.5 * base.freedom * np.log1p(-np.minimum(top, 1 - 1e-4))
    score = ln_fit + ln_frequency_prior(summits)
    order = np.argsort(-score)[:_MOST_PEAKS]
    # An eccentric orbit or a second planet can put the true peak well below an alias.
    reach = max(_WORTH_WEIGHING, 0.3 * float(ln_fit[order[0]]))
    order, weights = order[score[order] > score[order[0]] - reach], np.exp(score - score[order[0]])
    return list(summits[order].tolist()), max(float(weights.sum() - weights[order].sum()), 0.0)


def _parabola_tops(before: Floats, middle: Floats, after: Floats) -> tuple[Floats, Floats]:
    """Where parabolas through three evenly spaced values peak, in steps, and how high."""
    slope, bend = (after - before) / 2, np.maximum(2 * middle - before - after, 1e-12)
    shift = np.clip(slope / bend, -1, 1)
    return shift, middle + shift * (slope - 0.5 * bend * shift)


def weigh_peaks(base: Hypothesis, frequency: Floats) -> list[Peak]:
    """Circular orbits at these frequencies, each added on its own; likeliest first."""
    time, ridge = base.star.series.time, amplitude_ridge(base)
    gram, ln_rest = base.over_grid(sinusoids(time, frequency))
    c, s = np.arange(0, len(gram) - 1, 2), np.arange(1, len(gram) - 1, 2)
    cosine, sine, variance, fall = solve_sinusoids(
        gram[c, c] + ridge, gram[s, s] + ridge, gram[s, c], gram[-1, c], gram[-1, s]
    )
    freedom, chi2 = max(base.freedom - 3, 1), np.maximum(gram[-1, -1] - fall, 1e-9)
    ln_fit, scale = base.ln_fit(chi2, freedom)
    amplitude = np.sqrt(cosine**2 + sine**2 + variance * scale)
    # The peak's area in K, phase and frequency, per unit of the noise's scale.
    width = 1 / (2 * math.pi * np.std(time) * np.sqrt(np.maximum(fall, scale)))
    width = np.minimum(width, 0.5 * frequency[:, None] / np.sqrt(scale))
    ln_z = ln_rest + ln_fit
    ln_z += np.log(variance * width / (2 * math.pi * amplitude))
    ln_z += base.star.orbit_prior.ln_amplitude(amplitude, frequency[:, None])
    ln_z += ln_frequency_prior(frequency)[:, None]
    ln_b, white_ln_b = log_sum_exp(ln_z, axis=1) - base.ln_z, ln_z[:, 0] - base.ln_z_by_member[0]
    peaks = []
    for i in np.argsort(-ln_b, kind="stable"):
        m = likeliest_member(ln_z[i])
        orbit = circular(frequency[i], cosine[i, m], sine[i, m])
        strength = math.sqrt(max(fall[i, m], 0) / scale[i, m])
        peaks.append(
            Peak(base, orbit, float(ln_b[i]), float(white_ln_b[i]), m, float(scale[i, m]), strength)
        )
    return peaks


def slow_peak(base: Hypothesis) -> Peak:
    """The best orbit of under three cycles."""
    frequency = np.linspace(0.5, 3, 26) / base.star.series.baseline_d
    best = int(sinusoid_fits(base, base.white, frequency)[3].argmax())
    return weigh_peaks(base, frequency[best : best + 1])[0]


def sinusoid_fits(
    base: Hypothesis, fit: Projection, frequency: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """A sinusoid fitted exactly at each frequency under one covariance; see `solve_sinusoids`."""
    left, right, data = fit.products(sinusoids(base.star.series.time, frequency))
    squares, ridge = np.einsum("ij,ij->i", left, right), amplitude_ridge(base)
    cross = np.einsum("ij,ij->i", left[::2], right[1::2])
    return solve_sinusoids(
        squares[::2] + ridge, squares[1::2] + ridge, cross, data[::2], data[1::2]
    )


def false_alarm(base: Hypothesis, signal_to_noise: float, shortest_d: float) -> float:
    """The chance that the noise gives so strong a peak at some period (Baluev 2008)."""
    freedom, strength2 = max(base.freedom - 3, 1), signal_to_noise**2
    power = strength2 / (strength2 + freedom)
    bandwidth = bandwidth_of(base.star.series.time, shortest_d)
    return false_alarm_probability(power, base.freedom, bandwidth)


def eccentric_starts(base: Hypothesis, fit: Projection, peak: Peak, count: int) -> list[Floats]:
    """The best of a coarse grid of eccentric orbits, for a signal that no circle fits.

    A spiky orbit may peak highest at a harmonic, and an orbit of few cycles well off its period.
    """
    series = base.star.series
    cycles = peak.frequency * series.baseline_d
    factors = [1, 1 / 2, 1 / 3] if cycles > 4 else [1, 1 / 2, 1 / 4, 0.7, 0.85, 1.15]
    shapes = [(e, phase / phases) for e, phases in _ECCENTRIC_STARTS for phase in range(phases)]
    trials = np.array([(peak.frequency * x, *shape) for x in factors for shape in shapes])
    frequency, e, anomaly = trials[trials[:, 1] < base.star.orbit_prior.most_eccentric].T
    if not len(frequency):
        return []
    # Any argument of periastron is a sum of the curves for 0 and 90 degrees.
    orbits = np.zeros((2, len(frequency), ELEMENTS))
    orbits[..., FREQUENCY], orbits[..., LONGITUDE] = frequency, [anomaly, anomaly + 0.25]
    orbits[0, :, ECOSW] = orbits[1, :, ESINW] = e
    left, right, data = fit.products(unit_curves(series.time, orbits.reshape(-1, ELEMENTS)))
    (a, b), (c, d), ridge = np.split(left, 2), np.split(right, 2), amplitude_ridge(base) / 4
    along, across, _, fall = solve_sinusoids(
        (a * c).sum(1) + ridge, (b * d).sum(1) + ridge, (a * d).sum(1), *np.split(data, 2)
    )
    starts = []
    for i in np.argsort(-fall)[:count]:
        omega, start = math.atan2(across[i], along[i]), orbits[0, i].copy()
        start[AMPLITUDE] = math.hypot(along[i], across[i])
        start[LONGITUDE] += omega / (2 * math.pi)
        start[ECOSW:] = e[i] * math.cos(omega), e[i] * math.sin(omega)
        starts.append(start)
    return starts
