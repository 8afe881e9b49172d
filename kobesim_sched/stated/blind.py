"""A stated model's blind period posterior: is there a signal at any period, and which compete?

Periods are log-uniform, orbits circular, and amplitudes those of real planets. Unlike a prior
centred on the highest peak, it pays for having looked everywhere.
"""

import math
from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.periodogram import Scan
from kobesim_sched.kernels import compiled

# The amplitude prior: Rayleigh distributions of these scales (m/s), in these shares.
_SCALES = np.array([1.0, 3.0, 10.0, 50.0])
_SHARES = np.array([0.45, 0.35, 0.15, 0.05])
_MOST_MODES = 8
_LEAST_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class BlindPosterior:
    """Its modes, likeliest first; every array has one entry for each."""

    ln_b: float  # any period against none
    share: Floats  # of the posterior, given that there is a signal
    frequency: Floats
    targeted_ln_b: Floats  # about what ln B would be, were this period targeted
    resolution: float  # frequencies closer than this are one mode

    @property
    def p_any_period(self) -> float:
        """The chance of a signal at some period, from even odds before any data."""
        return 0.5 + 0.5 * math.tanh(self.ln_b / 2)

    def mode_at(self, period_d: float) -> int | None:
        distance = np.abs(self.frequency - 1 / period_d)
        return int(distance.argmin()) if distance.min() <= self.resolution else None


def blind_posterior(
    model: Model, fitted: Scan, ln_level: Floats, among: np.ndarray
) -> BlindPosterior:
    """From a scan over the noise ladder; `among` marks the cells of its grid that count."""
    series, grid = model.series, fitted.grid
    prior = among / grid.frequency
    mass, ln_unit = _posterior_mass(fitted.equations, ln_level, prior / prior.sum())
    total = mass.sum()
    reach = max(round(1 / (series.baseline_d * grid.step)), 1)
    cell, share, spread = _modes(mass / total, reach)
    return BlindPosterior(
        ln_b=math.log(total) + ln_unit,
        share=share,
        frequency=grid.frequency[cell],
        targeted_ln_b=_targeted_ln_b(model, fitted, ln_level, cell, spread * grid.step),
        resolution=1 / series.baseline_d,
    )


def _expected_level(fitted: Scan, ln_level: Floats, cell: np.ndarray) -> np.ndarray:
    return np.argmax(ln_level[:, None] + 0.5 * fitted.delta_chi2[:, cell], axis=0)


def _targeted_ln_b(
    model: Model, fitted: Scan, ln_level: Floats, cell: np.ndarray, frequency_err: Floats
) -> Floats:
    """Laplace's approximation under the priors of a targeted fit."""
    ln_fit = np.logaddexp.reduce(ln_level[:, None] + 0.5 * fitted.delta_chi2[:, cell], axis=0)
    amplitude, variance, _ = fitted.solution(_expected_level(fitted, ln_level, cell), cell)
    amplitude = np.sqrt(amplitude**2 + variance)
    prior = model.priors.amplitude
    narrowing = frequency_err / fitted.grid.frequency[cell] ** 2 / model.priors.peak_sigma_d
    occam = variance / amplitude * narrowing / np.hypot(1, narrowing)
    return ln_fit + np.log(occam) + prior.ln_density(np.minimum(amplitude, prior.max))


@compiled
def _posterior_mass(equations: Floats, ln_level: Floats, prior: Floats) -> tuple[Floats, float]:
    """Prior times Bayes factor in each cell, in units of exp(the second result)."""
    cc, ss, cs, cv, sv = equations[0], equations[1], equations[2], equations[3], equations[4]
    fall, ln_unit = equations[5], -np.inf
    widest = _SCALES[-1] ** -2
    for level in range(len(ln_level)):
        for f in range(len(prior)):
            if prior[f] > 0 and ln_level[level] + 0.5 * fall[level, f] > ln_unit:
                c, s, x = cc[level, f] + widest, ss[level, f] + widest, cs[level, f]
                a, b = cv[level, f], sv[level, f]
                explained = (s * a * a - 2 * x * a * b + c * b * b) / (c * s - x * x)
                ln_unit = max(ln_unit, ln_level[level] + 0.5 * explained)
    mass = np.zeros(len(prior))
    for level in range(len(ln_level)):
        for f in range(len(prior)):
            if prior[f] == 0 or ln_level[level] + 0.5 * fall[level, f] < ln_unit - 14:
                continue
            a, b, x = cv[level, f], sv[level, f], cs[level, f]
            for scale in range(len(_SCALES)):
                ridge = 1 / (_SCALES[scale] * _SCALES[scale])
                c, s = cc[level, f] + ridge, ss[level, f] + ridge
                inverse = 1 / (c * s - x * x)
                explained = (s * a * a - 2 * x * a * b + c * b * b) * inverse
                term = math.exp(ln_level[level] + 0.5 * explained - ln_unit)
                term *= _SHARES[scale] * ridge * math.sqrt(inverse) * prior[f]
                mass[f] += term
    return mass, ln_unit


def _modes(mass: Floats, reach: int) -> tuple[np.ndarray, Floats, Floats]:
    """The highest cells, the mass within `reach` cells of each, and its spread in cells."""
    found: list[tuple[int, float, float]] = []
    for _ in range(_MOST_MODES):
        top = int(mass.argmax())
        start = max(top - reach, 0)
        near = mass[start : top + reach + 1]
        share = float(near.sum())
        if found and share < _LEAST_SHARE * found[0][1]:
            break
        offsets = np.arange(start - top, start - top + len(near))
        found.append((top, share, math.sqrt(near @ offsets**2 / share + 1 / 12)))
        near[:] = 0
    cell, shares, spread = zip(*sorted(found, key=lambda mode: -mode[1]), strict=True)
    return np.array(cell), np.array(shares), np.array(spread)
