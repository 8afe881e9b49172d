"""The blind period posterior: is there a signal at any period, and which periods compete?

Periods are log-uniform, orbits circular, and amplitudes those of real planets. Unlike a prior
centred on the highest peak, it pays for having looked everywhere.
"""

import math
from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats, compiled
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.scan import Scan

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
    frequency_err: Floats
    amplitude: Floats
    amplitude_err: Floats
    longitude: Floats  # turns, at `epoch`
    offset: Floats  # the part of each sinusoid that the null's offset has absorbed
    variance: Floats  # of the next velocity's noise, if the mode is real
    targeted_ln_b: Floats  # about what ln B would be, were this period targeted
    null_variance: float
    epoch: float
    resolution: float  # frequencies closer than this are one mode

    @property
    def p_real(self) -> float:
        """From even odds before any data."""
        return 0.5 + 0.5 * math.tanh(self.ln_b / 2)

    def mode_at(self, period_d: float) -> int | None:
        distance = np.abs(self.frequency - 1 / period_d)
        return int(distance.argmin()) if distance.min() <= self.resolution else None

    def gains(self, bjd: Floats) -> tuple[Floats, Floats]:
        """Each mode's expected gain (modes, times) against no signal, and against its rivals.

        Predictions are taken as normal. The second gain is highest where the aliases disagree.
        """
        time = bjd - self.epoch
        angle = 2 * np.pi * (self.frequency[:, None] * time + self.longitude[:, None])
        coherence = np.exp(-2 * (np.pi * self.frequency_err[:, None] * time) ** 2)
        amplitude = self.amplitude[:, None]
        mean = amplitude * coherence * np.cos(angle) - self.offset[:, None]
        variance = (self.variance + self.amplitude_err**2)[:, None]
        variance = variance + 0.5 * amplitude**2 * (1 - coherence**2)
        shares = self.share / self.share.sum()
        overall = shares @ mean
        overall_variance = shares @ (variance + (mean - overall) ** 2)
        return (
            _divergence(mean, variance, self.null_variance),
            _divergence(mean - overall, variance, overall_variance),
        )


def _divergence(shift: Floats, variance: Floats, other_variance: Floats | float) -> Floats:
    ratio = variance / other_variance
    return 0.5 * (shift**2 / other_variance + ratio - 1 - np.log(ratio))


def blind_posterior(
    model: Model, fitted: Scan, ln_level: Floats, among: np.ndarray
) -> BlindPosterior:
    """From a scan over the noise ladder; `among` marks the cells of its grid that count."""
    series, grid, levels = model.series, fitted.grid, fitted.levels
    prior = among / grid.frequency
    mass, best, ln_unit = _posterior_mass(fitted.equations, ln_level, prior / prior.sum())
    total = mass.sum()
    reach = max(round(1 / (series.baseline_d * grid.step)), 1)
    cell, share, spread = _modes(mass / total, reach)
    level, scale = np.divmod(best[cell], len(_SCALES))
    amplitude, variance, longitude = fitted.solution(level, cell, ridge=_SCALES[scale] ** -2)
    frequency, frequency_err = grid.frequency[cell], spread * grid.step
    weights = levels.weights[level] * (series.instrument == series.current_instrument)
    at_epochs = np.cos(2 * np.pi * (frequency[:, None] * series.time + longitude[:, None]))
    noise = levels.noise[:, series.current_instrument] ** 2 + levels.noise[:, -1] ** 2
    noise += series.next_error**2
    return BlindPosterior(
        ln_b=math.log(total) + ln_unit,
        share=share,
        frequency=frequency,
        frequency_err=frequency_err,
        amplitude=amplitude,
        amplitude_err=np.sqrt(variance),
        longitude=longitude,
        offset=amplitude * (weights * at_epochs).sum(axis=1) / weights.sum(axis=1),
        variance=noise[_expected_level(fitted, ln_level, cell)],
        targeted_ln_b=_targeted_ln_b(model, fitted, ln_level, cell, frequency_err),
        null_variance=float(np.exp(ln_level) @ noise),
        epoch=series.epoch,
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
def _posterior_mass(
    equations: Floats, ln_level: Floats, prior: Floats
) -> tuple[Floats, np.ndarray, float]:
    """Prior times Bayes factor in each cell, in units of exp(the third result), and the
    (level, scale) pair that gives each cell most."""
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
    mass, most = np.zeros(len(prior)), np.zeros(len(prior))
    best = np.zeros(len(prior), dtype=np.int64)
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
                if term > most[f]:
                    most[f], best[f] = term, level * len(_SCALES) + scale
    return mass, best, ln_unit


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
