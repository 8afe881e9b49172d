"""A sinusoid fitted at every frequency of a grid, with offsets and trend, and the generalised
Lomb-Scargle periodogram (Zechmeister & Kuerster 2009) that this gives.

The blind period posterior, the circular engine and the fast engine's first proposal read the same
scan. astropy's periodogram cannot fit an offset for each instrument, a trend or correlated noise
along with the sinusoid. Where there are none of those, this one equals it.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices, least_squares_residuals, log_sum_exp
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.model import Model
from kobesim_sched.kernels import compiled

OVERSAMPLING = 10
MAX_FREQUENCIES = 400_000
_COLUMNS_AT_ONCE = 32


@dataclass(frozen=True)
class Grid:
    """Centres of `size` equal cells of frequency (1/d)."""

    first: float
    step: float
    size: int

    @classmethod
    def between(cls, shortest_d: float, longest_d: float, baseline_d: float) -> Self:
        low, width = 1 / longest_d, 1 / shortest_d - 1 / longest_d
        size = min(max(math.ceil(width * baseline_d * OVERSAMPLING), 64), MAX_FREQUENCIES)
        return cls(low + width / size / 2, width / size, size)

    @classmethod
    def around(cls, frequency: float, half_width: float, baseline_d: float) -> Self:
        return cls.between(1 / (frequency + half_width), 1 / (frequency - half_width), baseline_d)

    @lazy
    def frequency(self) -> Floats:
        return self.first + self.step * np.arange(self.size)


@dataclass(frozen=True)
class Levels:
    """The fit without the sinusoid at each noise level.

    With it projected out, the inverse covariance is diag(weights) - basis^T basis.
    """

    noise: Floats  # (levels, instruments + 1)
    weights: Floats  # (levels, epochs)
    basis: Floats  # (levels, rank, epochs)
    weighted_residuals: Floats  # (levels, epochs)
    chi2: Floats  # (levels,)
    ln_likelihood: Floats  # (levels,), with the linear terms integrated out
    degrees_of_freedom: int


def fit_levels(model: Model, noise: Floats, curves: Floats | None = None) -> Levels:
    """`curves` (planets, epochs) are known planets, whose size is fitted along with the offsets."""
    design = model.design if curves is None else np.vstack([model.design, curves])
    weights = 1 / model.white_variance(noise)
    columns = np.broadcast_to(design, (len(noise), *design.shape))
    ridge = np.full(len(design), 1e-12)
    if model.activity is not None:
        # Activity is more linear terms, each with a unit normal prior (Woodbury's identity).
        strength, modes = np.linalg.eigh(model.correlation)
        modes = (modes * np.sqrt(np.abs(strength))).T[strength > 1e-6]
        columns = np.concatenate([columns, noise[:, -1, None, None] * modes], axis=1)
        ridge = np.append(ridge, np.ones(len(modes)))
    weighted = columns * weights[:, None]
    lower = np.linalg.cholesky(weighted @ columns.transpose(0, 2, 1) + np.diag(ridge))
    basis = np.linalg.solve(lower, weighted)
    rv = model.series.centred_rv
    residuals = weights * rv - np.einsum("lr,lrn->ln", basis @ rv, basis)
    chi2, freedom = np.maximum(residuals @ rv, 1e-12), len(rv) - len(design)
    ln_det = np.log(weights).sum(1) - 2 * np.log(np.einsum("lii->li", lower)).sum(1)
    ln_likelihood = 0.5 * (ln_det - chi2 - freedom * math.log(2 * math.pi))
    return Levels(noise, weights, basis, residuals, chi2, ln_likelihood, freedom)


@dataclass(frozen=True)
class Scan:
    """Normal equations of A cos(2 pi f t) + B sin(2 pi f t), at each level and frequency."""

    grid: Grid
    levels: Levels
    equations: Floats  # (6, levels, frequencies): cc, ss, cs, cv, sv, and the fall in chi2

    @property
    def delta_chi2(self) -> Floats:
        return self.equations[5]

    def solution(self, level: Indices, cell: Indices) -> tuple[Floats, Floats, Floats]:
        """Semi-amplitude, its variance and the mean longitude (turns) at the chosen places."""
        cc, ss, cs, cv, sv, _ = self.equations[:, level, cell]
        determinant = cc * ss - cs**2
        a, b = (ss * cv - cs * sv) / determinant, (cc * sv - cs * cv) / determinant
        return np.hypot(a, b), determinant**-0.5, np.arctan2(-b, a) / (2 * np.pi)


def scan(time: Floats, levels: Levels, grid: Grid) -> Scan:
    # exp(2 pi i f t) is a coarse factor times a fine one, so the sums over the epochs are a
    # matrix product and need only 2 sqrt(frequencies) exponentials an epoch.
    side = math.isqrt(grid.size - 1) + 1
    coarse = _powers(2 * np.pi * time * grid.first, 2 * np.pi * time * grid.step * side, side)
    fine = _powers(0 * time, 2 * np.pi * time * grid.step, side).T
    coarse_twice, fine_twice = coarse * coarse, fine * fine

    def sums(rows: Floats, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        product = (rows[:, None, :] * left).reshape(-1, len(time)) @ right
        return product.reshape(len(rows), -1)

    equations = np.empty((6, len(levels.noise), grid.size))
    for level, basis in enumerate(levels.basis):
        rows = np.vstack([levels.weighted_residuals[level], basis])
        twice = sums(levels.weights[level, None], coarse_twice, fine_twice)[0]
        for start in range(0, len(rows), _COLUMNS_AT_ONCE):
            part = sums(rows[start : start + _COLUMNS_AT_ONCE], coarse, fine)
            _accumulate(equations, level, levels.weights[level].sum(), twice, part, start == 0)
    return Scan(grid, levels, equations)


@compiled
def _powers(start: Floats, step: Floats, count: int) -> np.ndarray:
    """exp(i (start + k step)) for k below `count`."""
    turn = np.empty(len(start), dtype=np.complex128)
    out = np.empty((count, len(start)), dtype=np.complex128)
    for i in range(len(start)):
        out[0, i] = complex(math.cos(start[i]), math.sin(start[i]))
        turn[i] = complex(math.cos(step[i]), math.sin(step[i]))
    for k in range(1, count):
        for i in range(len(start)):
            out[k, i] = out[k - 1, i] * turn[i]
    return out


@compiled
def _accumulate(
    equations: Floats, level: int, total: float, twice: np.ndarray, part: np.ndarray, first: bool
) -> None:
    """Project basis rows out of one level's equations; the first part leads with the data's row."""
    cc, ss, cs = equations[0, level], equations[1, level], equations[2, level]
    cv, sv, fall = equations[3, level], equations[4, level], equations[5, level]
    if first:
        # The small excess keeps the equations solvable where a sinusoid mimics an offset.
        for f in range(len(cc)):
            cc[f] = 0.5 * (total + twice[f].real) + 1e-9 * total
            ss[f] = 0.5 * (total - twice[f].real) + 1e-9 * total
            cs[f] = 0.5 * twice[f].imag
            cv[f], sv[f] = part[0, f].real, part[0, f].imag
    for row in range(1 if first else 0, len(part)):
        for f in range(len(cc)):
            c, s = part[row, f].real, part[row, f].imag
            cc[f] -= c * c
            ss[f] -= s * s
            cs[f] -= c * s
    for f in range(len(cc)):
        explained = ss[f] * cv[f] ** 2 - 2 * cs[f] * cv[f] * sv[f] + cc[f] * sv[f] ** 2
        fall[f] = explained / (cc[f] * ss[f] - cs[f] ** 2)


def noise_ladder(model: Model, curves: Floats | None = None) -> tuple[Levels, Floats]:
    """Noise levels from none to well past the scatter, and each one's posterior log-weight.

    The busiest instrument's jitter climbs the ladder; the others keep their share of the scatter.
    """
    series, prior = model.series, model.priors.jitter
    design = model.design if curves is None else np.vstack([model.design, curves])
    weights = 1 / (series.rv_err**2 + series.median_errors[series.instrument] ** 2)
    residuals = least_squares_residuals(design, series.centred_rv, weights)
    counts = np.bincount(series.instrument)
    squares = np.bincount(series.instrument, residuals**2)
    scatter2 = (squares + series.median_errors**2) / counts
    lead = int(counts.argmax())
    error = series.median_errors[lead]
    freedom = max(len(series) - len(design), 1)
    highest = max(math.sqrt(scatter2[lead]), error) * (1 + 3.5 / math.sqrt(freedom))
    top = math.asinh(min(math.sqrt(highest**2 - error**2), prior.max) / error)

    def rungs(most: int) -> tuple[Floats, Floats]:
        edges = np.linspace(0, top, 1 + min(max(math.ceil(top**2 * freedom**0.5 / 2), 4), most))
        mass = np.diff(prior.cumulative(error * np.sinh(edges)))
        return error * np.sinh((edges[1:] + edges[:-1]) / 2), np.log(mass)

    jitter, ln_prior = rungs(4 if model.fits_activity else 14)
    variance = (error**2 + jitter[:, None] ** 2) * scatter2 / scatter2[lead]
    free = np.sqrt(np.maximum(variance - series.median_errors**2, 0))
    if model.fits_activity:
        amplitude, ln_mass = rungs(4)
        free = np.column_stack([np.repeat(free, len(amplitude), 0), np.tile(amplitude, len(free))])
        ln_prior = (ln_prior[:, None] + ln_mass).ravel()
    levels = fit_levels(model, model.full_noise(free), curves)
    ln_weight = ln_prior + levels.ln_likelihood
    return levels, ln_weight - log_sum_exp(ln_weight)


def false_alarm_probability(power: float, degrees_of_freedom: int, bandwidth: float) -> float:
    """The chance that noise alone gives such a peak somewhere (Baluev 2008)."""
    null, rest = degrees_of_freedom, max(1 - power, 1e-300)
    if null < 4:
        return 1.0
    gamma = math.sqrt(2 / null) * math.exp(math.lgamma(null / 2) - math.lgamma((null - 1) / 2))
    crossings = gamma * bandwidth * rest ** ((null - 3) / 2)
    crossings *= math.sqrt(null * max(power, 0) / 2)
    return -math.expm1(-crossings) + rest ** ((null - 2) / 2) * math.exp(-crossings)


@dataclass(frozen=True)
class HighestPeak:
    period_d: float
    power: float
    false_alarm: float


@dataclass(frozen=True, eq=False)
class Periodogram:
    grid: Grid
    power: Floats
    degrees_of_freedom: int  # of the fit without the sinusoid
    bandwidth: float  # highest frequency times the effective baseline

    def false_alarm(self, power: float) -> float:
        return false_alarm_probability(power, self.degrees_of_freedom, self.bandwidth)

    def level(self, false_alarm: float) -> float:
        """The power that has this false-alarm probability."""
        from scipy.optimize import brentq

        if self.false_alarm(1.0) >= false_alarm:
            return 1.0
        return float(brentq(lambda power: self.false_alarm(power) - false_alarm, 0, 1))

    def peak(self, among: np.ndarray | None = None) -> HighestPeak:
        """The highest peak, or the highest in the cells that `among` marks."""
        cell = int(np.argmax(self.power if among is None else np.where(among, self.power, -1)))
        frequency, power = float(self.grid.frequency[cell]), float(self.power[cell])
        if 0 < cell < self.grid.size - 1:
            before, after = self.power[cell - 1], self.power[cell + 1]
            if power > max(before, after):
                shift = 0.5 * (after - before) / (2 * power - before - after)
                frequency += float(shift) * self.grid.step
                power = min(power + float(0.25 * (after - before) * shift), 1.0)
        return HighestPeak(1 / frequency, power, self.false_alarm(power))


def periodogram(
    model: Model, grid: Grid, *, noise: Floats | None = None, curves: Floats | None = None
) -> Periodogram:
    """Weighted by the errors alone, unless a row of full `noise` parameters is given."""
    series = model.series
    noise = np.zeros(len(series.instruments) + 1) if noise is None else noise
    fitted = scan(series.time, fit_levels(model, noise[None], curves), grid)
    return periodogram_at(series.time, fitted, level=0)


def periodogram_at(time: Floats, fitted: Scan, level: int) -> Periodogram:
    """The periodogram that a scan holds at one of its noise levels."""
    grid, levels = fitted.grid, fitted.levels
    power = np.clip(fitted.delta_chi2[level] / levels.chi2[level], 0, 1)
    weights = levels.weights[level] / levels.weights[level].sum()
    spread = weights @ (time - weights @ time) ** 2
    highest = grid.first + grid.step * (grid.size - 0.5)
    bandwidth = highest * math.sqrt(4 * math.pi * spread)
    return Periodogram(grid, power, levels.degrees_of_freedom, bandwidth)


def bandwidth_of(time: Floats, shortest_d: float) -> float:
    """The width of a search down to this period, in the terms of Baluev (2008)."""
    return math.sqrt(4 * math.pi) * float(np.std(time)) / shortest_d
