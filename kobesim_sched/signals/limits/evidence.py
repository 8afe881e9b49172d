"""The Bayes factor of a circular orbit that is added to a star's velocities.

An added orbit is a pair of coefficients (m/s), of the cosine and the sine at its frequency.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices, log_sum_exp
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.elements import (
    AMPLITUDE,
    ECOSW,
    ELEMENTS,
    ESINW,
    FREQUENCY,
    LONGITUDE,
    circular,
)
from kobesim_sched.inference.learnt.factoring import eliminate
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.peaks import sinusoids, solve_sinusoids

# A pass over the noise grid costs the square of its columns, so frequencies go in small batches.
_BATCH = 7
# With more cycles than this in the baseline, a trend cannot stand in for an orbit.
_FEW_CYCLES = 2.0
_HOPELESS = 25.0  # in ln Z, below the star's own fit
_FEW = 6
_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class _Noisier(Hypothesis):
    """A fit that lacks an added orbit, and so takes its variance, in (m/s)^2, for noise."""

    added_variance: float = 0.0

    @lazy
    def excess(self) -> Floats:
        own = Hypothesis(self.star, self.orbits, self.anchors, self.trend)
        return own.excess + self.added_variance


def _normal_equations(fit: Hypothesis, frequency: Floats) -> tuple[Floats, Floats]:
    """Under each member of the noise grid, the products cc, ss, cs, cr, sr and rr of a cosine, a
    sine and the residuals (frequencies, 6, members); and the rest of the members' ln evidence."""
    batches = []
    for first in range(0, len(frequency), _BATCH):
        waves = sinusoids(fit.star.series.time, frequency[first : first + _BATCH])
        gram, ln_rest = fit.over_grid(waves)
        c, s = np.arange(0, len(waves), 2), np.arange(1, len(waves), 2)
        last = np.full(len(c), -1)
        batches.append(gram[[c, s, s, last, last, last], [c, s, c, c, s, last]])
    return np.concatenate(batches, axis=1).transpose(1, 0, 2), ln_rest


def nulls_of(fit: Hypothesis, *, free_trend: bool) -> list[tuple[Hypothesis, float]]:
    """The fits that an added orbit must beat, each with the highest frequency at which it matters.

    Beside the star's own fit there are those with another trend, and the one with no signal that
    the user has not named: spots that grow to take up the orbit can take up weak signals too.
    """
    simpler = [replace(fit, trend=trend) for trend in range(fit.trend * free_trend)]
    simpler += [fit.named_only] * (None in fit.anchors)
    nulls = [(each, math.inf) for each in [fit, *simpler] if each.ln_z > fit.ln_z - _HOPELESS]
    curved = range(fit.trend + 1, len(fit.star.designs) * free_trend)
    slow = _FEW_CYCLES / fit.star.series.baseline_d
    return nulls + [(replace(fit, trend=trend), slow) for trend in curved]


@dataclass(frozen=True, eq=False)
class WithoutOrbit:
    """The evidence of a fit that lacks the orbit, once the orbit is added to the data. Its spots
    and its jitter grow to take it up. Only the frequencies in `rows` have their `equations`."""

    fit: Hypothesis
    rows: Indices
    equations: tuple[Floats, Floats]

    @classmethod
    def of(cls, fit: Hypothesis, frequency: Floats, rows: Indices, added_variance: float) -> Self:
        """For orbits that add about this variance, in (m/s)^2. The noise's scale is free for each
        orbit, so this only sets how its variance is shared among the epochs."""
        noisier = _Noisier(fit.star, fit.orbits, fit.anchors, fit.trend, added_variance)
        return cls(noisier, rows, _normal_equations(noisier, frequency[rows]))

    def ln_z(self, rows: Indices, added: Floats) -> Floats:
        """For each orbit of `added` (phases, 2) at the frequencies in `rows`: (rows, phases). It is
        minus infinity at those that were not prepared."""
        (c, s), (products, ln_rest) = added.T, self.equations
        weights = np.column_stack([c * c, s * s, 2 * c * s, 2 * c, 2 * s, np.ones(len(c))])
        ln_z = np.full((len(rows), len(added)), -np.inf)
        _, wanted, own = np.intersect1d(rows, self.rows, assume_unique=True, return_indices=True)
        # A few frequencies at a time, so that the arrays stay in the processor's cache.
        for first in range(0, len(own), _FEW):
            chi2 = np.maximum(weights @ products[own[first : first + _FEW]], _TINY)
            by_member = ln_rest + self.fit.ln_fit(chi2, self.fit.freedom)[0]
            ln_z[wanted[first : first + _FEW]] = log_sum_exp(by_member, axis=2)
        return ln_z


@dataclass(frozen=True, eq=False)
class WithOrbit:
    """The evidence of the fit that has the added orbit too.

    That fit takes the orbit out again, so its residuals and its noise do not depend on what was
    added. Only the orbit's prior and the volume of its posterior do.
    """

    fit: Hypothesis
    frequency: Floats

    @lazy
    def without(self) -> WithoutOrbit:
        """The star's own fit, against orbits that are small beside its noise."""
        equations = _normal_equations(self.fit, self.frequency)
        return WithoutOrbit(self.fit, np.arange(len(self.frequency)), equations)

    @lazy
    def ln_z_of_sinusoid(self) -> Floats:
        """Summed over the noise grid, with flat priors on its two coefficients."""
        products, ln_rest = self.without.equations
        cc, ss, cs, cr, sr, rr = products.transpose(1, 0, 2)
        _, _, variance, fall = solve_sinusoids(cc + _TINY, ss + _TINY, cs, cr, sr)
        ln_fit = self.fit.ln_fit(np.maximum(rr - fall, _TINY), self.fit.freedom - 2)[0]
        return log_sum_exp(ln_rest + ln_fit + np.log(variance), axis=1)

    @lazy
    def _products(self) -> tuple[Floats, Floats]:
        """Under the likeliest noise, of the six curves that make up a circular orbit's derivatives:
        with each other (frequencies, 6, 6), and with the residuals (frequencies, 6)."""
        time, count = self.fit.star.series.time, len(self.frequency)
        waves = sinusoids(time, self.frequency).reshape(count, 2, -1)
        harmonics = sinusoids(time, 2 * self.frequency).reshape(count, 2, -1)
        curves = np.concatenate([waves, waves * time, harmonics], axis=1)
        left, right, data = self.fit.best.products(curves.reshape(-1, len(time)))
        gram = left.reshape(curves.shape) @ right.reshape(curves.shape).transpose(0, 2, 1)
        return gram + _TINY * np.eye(6), data.reshape(count, 6)

    @lazy
    def already_there(self) -> Floats:
        """The sinusoid that the residuals hold at each frequency (frequencies, 2)."""
        gram, data = self._products
        return np.asarray(np.linalg.solve(gram[:, :2, :2], data[:, :2, None])[..., 0], dtype=float)

    @lazy
    def least_error(self) -> float:
        """Of K in m/s, were the noise only the white part of the likeliest."""
        return math.sqrt(2 / float((1 / self.fit.best.noise.white).sum()))

    @lazy
    def _priors(self) -> tuple[Floats, Floats]:
        """Of a circular orbit at each frequency: its ln density but for K's, and its precision."""
        prior, usual = self.fit.star.orbit_prior, math.sqrt(self.fit.typical_variance)
        terms = [prior.terms(circular(f, usual, 0)[None], (None,)) for f in self.frequency]
        ln_density = np.array([each.ln_density for each in terms])
        ln_density -= prior.ln_amplitude(usual, self.frequency)
        return ln_density, np.array([each.precision for each in terms])

    def ln_z(self, rows: Indices, added: Floats) -> Floats:
        """For each orbit of `added` (phases, 2) at the frequencies in `rows`: (rows, phases)."""
        gram, data, there = (
            self._products[0][rows],
            self._products[1][rows],
            self.already_there[rows],
        )
        best, taken = self.fit.best, (there * data[:, :2]).sum(axis=1)[:, None]
        data = data - (gram[:, :, :2] @ there[..., None])[..., 0]
        fitted = added + there[:, None]
        slopes = _derivatives(fitted)
        curvature = slopes @ gram[:, None] @ slopes.swapaxes(2, 3) + self._priors[1][rows, None]
        ln_det, fall = _solved(curvature, (slopes @ data[:, None, :, None])[..., 0])
        ln_volume = np.linalg.slogdet(gram[:, None, :2, :2])[1] - ln_det
        amplitude = np.linalg.norm(fitted, axis=2)
        return np.asarray(
            (self.ln_z_of_sinusoid + self._priors[0])[rows, None]
            + self.fit.star.orbit_prior.ln_amplitude(amplitude, self.frequency[rows, None])
            + 0.5 * ln_volume
            + self.fit.ln_z_under(best, taken + fall, ELEMENTS)
            - self.fit.ln_z_under(best, taken, 2)
        )


def _solved(curvature: Floats, pull: Floats) -> tuple[Floats, Floats]:
    """The ln determinant of each set of normal equations, and the fall in chi^2 that it gives."""
    gram = np.zeros((ELEMENTS + 1, ELEMENTS + 1, pull[..., 0].size))
    gram[:-1, :-1] = curvature.reshape(-1, ELEMENTS, ELEMENTS).transpose(1, 2, 0)
    gram[-1, :-1] = pull.reshape(-1, ELEMENTS).T
    eliminate(gram, ELEMENTS)
    ln_det = np.log(np.einsum("iim->im", gram)[:-1]).sum(axis=0)
    return ln_det.reshape(pull.shape[:-1]), -gram[-1, -1].reshape(pull.shape[:-1])


def _derivatives(fitted: Floats) -> Floats:
    """Of each circular orbit by its elements, in terms of the six curves (..., elements, 6)."""
    amplitude = np.linalg.norm(fitted, axis=-1) + _TINY
    turned = 2 * np.pi * fitted[..., ::-1] * [1, -1]
    slopes = np.zeros((*amplitude.shape, ELEMENTS, 6))
    slopes[..., AMPLITUDE, :2] = fitted / amplitude[..., None]
    slopes[..., LONGITUDE, :2] = slopes[..., FREQUENCY, 2:4] = turned
    # The prior is the same for every argument of periastron, so its zero can be anywhere.
    slopes[..., ECOSW, 4] = slopes[..., ESINW, 5] = amplitude
    return slopes
