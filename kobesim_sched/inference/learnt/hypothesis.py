"""A set of orbits and a trend fitted to a series, with its evidence summed over the noise grid."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import Floats, log_sum_exp, normalised
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.elements import (
    AMPLITUDE,
    ECOSW,
    ELEMENTS,
    FREQUENCY,
    LONGITUDE,
    NO_ORBITS,
    Anchor,
    PriorTerms,
    linearised,
)
from kobesim_sched.inference.learnt.factoring import eliminate
from kobesim_sched.inference.learnt.noise import (
    Noise,
    Observations,
    Projection,
    StarNoise,
    excess_variance,
)
from kobesim_sched.inference.model import Regressor

Anchors = tuple[Anchor | None, ...]
_Pass = tuple[Floats, Floats, Floats, Floats]
_LN_TREND_ODDS = -2.0  # against each further degree, before any data
_FLAT = 1e-10  # the precision of a flat prior
_MEMBERS_AVERAGED = 40
_USUAL_JITTER_M_S = 3.0  # much more white noise than this is rare in a planet search's stars
_QUIETEST_M_S = 1.5  # and so is much less scatter in all, which a fit to few epochs may claim
_WELL_COVERED = 1.5  # cycles
_CONVERGED = 0.02  # in ln L


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """Orbits at their best values. Everything else is worked out when it is first needed."""

    star: Observations
    orbits: Floats = field(default_factory=lambda: NO_ORBITS)
    anchors: Anchors = ()
    trend: int = 0
    # Any pass over the noise grid gives the evidence too, so the first is kept for that.
    _passes: list[_Pass] = field(default_factory=list, init=False, repr=False)

    @lazy
    def _linearised(self) -> tuple[Floats, Floats]:
        return linearised(self.star.series.time, self.orbits)

    @lazy
    def columns(self) -> Floats:
        """The linear terms, then the derivatives by each orbit's elements (terms, epochs)."""
        return np.vstack([self.star.designs[self.trend], self._linearised[1]])

    @property
    def free_terms(self) -> int:
        """How many of the terms the velocities must find. An ephemeris holds the others."""
        return len(self.columns) - sum(anchor.held_elements for anchor in self.anchors if anchor)

    @property
    def freedom(self) -> int:
        return max(len(self.star.series) - self.free_terms, 1)

    @lazy
    def linear(self) -> Floats:
        """The offsets, regressors and trend that fit best under white noise."""
        series, design = self.star.series, self.star.designs[self.trend]
        left = series.centred_rv - self._linearised[0]
        weighted = design / (series.rv_err**2 + 4 * self.star.error2)
        gram = weighted @ design.T + _FLAT * np.eye(len(design))
        return np.asarray(np.linalg.solve(gram, weighted @ left), dtype=float)

    @property
    def regressors(self) -> tuple[Regressor, ...]:
        return self.star.null.regressors

    @property
    def regressor_terms(self) -> slice:
        """Where the regressors are among the terms."""
        end = len(self.star.designs[0])
        return slice(end - len(self.regressors), end)

    @property
    def coefficients(self) -> Floats:
        """Each regressor's coefficient in m/s, as `linear` has it."""
        return self.linear[self.regressor_terms]

    def using(self, regressors: tuple[Regressor, ...]) -> Self:
        """The same orbits and trend, with these regressors in place of the fit's own."""
        return replace(self, star=self.star.using(regressors))

    @lazy
    def residuals(self) -> Floats:
        """The velocities less the linear terms and the orbits; the spots stay in (m/s)."""
        fitted = self._linearised[0] + self.linear @ self.star.designs[self.trend]
        return self.star.series.centred_rv - fitted

    @lazy
    def excess(self) -> Floats:
        """Each instrument's variance beyond its errors."""
        return excess_variance(self.star.series, self.residuals, self.free_terms)

    @lazy
    def variance(self) -> Floats:
        """The variance of each epoch about the fit, spots included, in (m/s)^2."""
        return self.star.series.rv_err**2 + self.excess[self.star.series.instrument]

    @lazy
    def _quantiles(self) -> tuple[float, float]:
        ordered = np.sort(self.variance)
        return float(ordered[len(ordered) // 4]), float(ordered[len(ordered) // 2])

    @property
    def common_variance(self) -> float:
        """The part that most epochs share, and that may therefore be the star's."""
        return self._quantiles[0]

    @property
    def typical_variance(self) -> float:
        return self._quantiles[1]

    @lazy
    def least_scale(self) -> Floats:
        """For each member, the scale at which its white noise is down to the errors."""
        white = self.typical_variance - self.common_variance * self.star.grid.spot_share
        return self.star.error2 / white

    @lazy
    def prior(self) -> PriorTerms:
        """The prior on every term of the fit: flat on the offsets, normal on the trend, Cauchy on
        the regressors, and `OrbitPrior` on the orbits."""
        own, terms = self.star.orbit_prior.terms(self.orbits, self.anchors), len(self.columns)
        first, width = terms - self.orbits.size, self.star.trend_width
        diagonal = np.full(terms, _FLAT)
        diagonal[first - self.trend : first] = width**-2
        coefficients = list(zip(self.regressors, self.coefficients.tolist(), strict=True))
        diagonal[self.regressor_terms] = [1 / (each.width**2 + c**2) for each, c in coefficients]
        precision = np.diag(diagonal)
        precision[first:, first:] = own.precision
        ln_density = own.ln_density + self.trend * (_LN_TREND_ODDS - math.log(width))
        ln_density -= 0.5 * self.trend * math.log(2 * math.pi)
        ln_density += sum(each.ln_prior(c) for each, c in coefficients)
        return PriorTerms(
            ln_density, own.penalty, np.append(np.zeros(first), own.gradient), precision
        )

    def over_grid(self, extra: Floats) -> tuple[Floats, Floats]:
        """For each member: the lower triangle of the Gram matrix of `extra` and the residuals,
        with the columns projected out; and the ln of the terms' prior and the determinants."""
        return self._pass(extra)[2:]

    def _pass(self, extra: Floats) -> _Pass:
        """Each member's normal equations, both sides; and then the results of `over_grid`."""
        star, terms = self.star, len(self.columns)
        rows = np.vstack([self.columns, extra, self.residuals])
        gram, ln_det = star.grid.grams(star.waves, self.variance, self.common_variance, rows)
        gram[:terms, :terms] += self.prior.precision[..., None]
        gram[-1, :terms] -= self.prior.gradient[:, None]
        # The prior's own misses count in chi^2, or its pull could take chi^2 down to nothing.
        gram[-1, -1] += self.prior.chi2
        normal, pull = gram[:terms, :terms].copy(), gram[-1, :terms].copy()
        eliminate(gram, terms)
        ln_det += np.log(np.einsum("iim->im", gram)[:terms]).sum(axis=0)
        gram[-1, -1] = np.maximum(gram[-1, -1], 1e-9)
        found = (
            normal,
            pull,
            gram[terms:, terms:],
            self.prior.ln_density + 0.5 * (self.prior.chi2 - ln_det),
        )
        if not self._passes:
            self._passes.append(found)
        return found

    @property
    def _first_pass(self) -> _Pass:
        return self._passes[0] if self._passes else self._pass(self.columns[:0])

    def ln_fit(self, chi2: Floats, freedom: int) -> tuple[Floats, Floats]:
        """Each member's ln of likelihood times prior, and the scale of its covariance: that is
        nearly free, save that the white noise cannot fall below the errors."""
        scale = np.maximum(chi2 / freedom, self.least_scale)
        deviance = chi2 / scale + freedom * np.log(2 * np.pi * scale) + math.log(freedom)
        return self.ln_noise_prior(scale) - 0.5 * deviance, scale

    def ln_noise_prior(self, scale: Floats) -> Floats:
        """The ln prior of each member of the noise grid, at these scales of its covariance."""
        if not self.star.is_velocity:
            return self.star.grid.ln_prior(0 * scale)
        error2 = self.star.error2
        jitter2 = error2 * (scale / self.least_scale - 1)
        usual = max(_USUAL_JITTER_M_S**2, error2)
        ln_jitter = -np.log1p(jitter2 / usual) - np.log1p(
            _QUIETEST_M_S**2 / (scale * self.typical_variance)
        )
        return self.star.grid.ln_prior(scale * self.common_variance) + ln_jitter

    @lazy
    def _by_member(self) -> tuple[Floats, Floats]:
        _, _, left, ln_rest = self._first_pass
        ln_fit, scales = self.ln_fit(left[-1, -1], self.freedom)
        return ln_rest + ln_fit, scales

    @property
    def ln_z_by_member(self) -> Floats:
        return self._by_member[0]

    @lazy
    def ln_z(self) -> float:
        """The evidence, up to the flat priors of the offsets and the noise's scale."""
        return float(log_sum_exp(self.ln_z_by_member))

    @lazy
    def member(self) -> int:
        return likeliest_member(self.ln_z_by_member)

    @property
    def scales(self) -> Floats:
        """What each member's covariance must be multiplied by."""
        return self._by_member[1]

    @property
    def scale(self) -> float:
        return float(self.scales[self.member])

    def white_variance(self, whole: Floats, member: int) -> Floats:
        """What a member's spots leave of epochs' `whole` variance."""
        return whole - np.minimum(whole, self.common_variance) * self.star.grid.spot_share[member]

    def next_white_variance(self, member: int, scale: float) -> float:
        """The white variance of one more velocity from the instrument in use, in (m/s)^2."""
        series = self.star.series
        whole = series.next_error**2 + self.excess[series.current_instrument]
        return float(scale * self.white_variance(whole, member))

    @property
    def star_noise(self) -> StarNoise:
        """The likeliest noise, for the instrument in use."""
        error, spots = self.star.series.next_error**2, self.best.noise.spots
        jitter = max(self.next_white_variance(self.member, self.scale) - error, 0.0)
        return StarNoise(error, jitter, spots.variance if spots else 0.0)

    def noise_of(self, member: int, scale: float = 1.0) -> Noise:
        spots = self.star.grid.member(member, scale * self.common_variance)
        white = scale * self.white_variance(self.variance, member)
        return Noise(self.star.series.time, white, spots)

    def under(self, noise: Noise) -> Projection:
        whitened = noise.whiten(np.vstack([self.columns, self.residuals]))
        columns, residuals = whitened[:-1], whitened[-1]
        gram = columns @ columns.T + self.prior.precision
        gram.flat[:: len(gram) + 1] *= 1 + 1e-12
        unmix = np.linalg.inv(np.linalg.cholesky(gram))
        along = unmix @ (columns @ residuals - self.prior.gradient)
        basis = unmix @ columns
        left = residuals - along @ basis
        return Projection(noise, basis, unmix, along @ unmix, left, max(float(left @ left), 1e-9))

    def ln_z_under(
        self, under: Projection, fall: Floats | float = 0.0, more_terms: int = 0
    ) -> Floats:
        """The evidence under one covariance whose scale is free, less that covariance's own
        determinant; if so many more terms make chi^2 `fall` by this much."""
        prior, freedom = self.prior, max(self.freedom - more_terms, 1)
        chi2 = under.chi2 + under.step @ (prior.precision @ under.step + 2 * prior.gradient) - fall
        scale = np.maximum(chi2 / freedom, self.star.least_scale(under.noise))
        ln_rest = prior.ln_density + np.log(under.unmix.diagonal()).sum()
        return np.asarray(ln_rest - 0.5 * (chi2 / scale + freedom * np.log(2 * np.pi * scale)))

    @lazy
    def best(self) -> Projection:
        """The fit's linear algebra under the likeliest noise."""
        return self.under(self.noise_of(self.member, self.scale))

    @lazy
    def white(self) -> Projection:
        return self.under(self.noise_of(0))

    def without(self, index: int) -> Self:
        anchors = self.anchors[:index] + self.anchors[index + 1 :]
        return replace(self, orbits=np.delete(self.orbits, index, axis=0), anchors=anchors)

    @lazy
    def named_only(self) -> Self:
        """The fit with no orbit but those that the user has named."""
        named = [place for place, anchor in enumerate(self.anchors) if anchor is not None]
        return replace(self, orbits=self.orbits[named], anchors=tuple(filter(None, self.anchors)))

    def adding(self, orbit: Floats, anchor: Anchor | None = None) -> Self:
        orbits = np.vstack([self.orbits, orbit])
        return replace(self, orbits=orbits, anchors=(*self.anchors, anchor))

    @lazy
    def moments(self) -> tuple[Floats, Floats]:
        """The step from all the terms to their posterior mean, and their covariance. Both are
        averaged over the noise, so the covariance is wider than `best`'s."""
        members = np.argsort(-self.ln_z_by_member)[:_MEMBERS_AVERAGED]
        weights = normalised(self.ln_z_by_member[members])
        grams, pulls = (each[..., members].T for each in self._first_pass[:2])
        size = np.sqrt(grams[0].diagonal())
        inverse = np.linalg.inv(grams / np.outer(size, size) + 1e-12 * np.eye(len(size)))
        steps = np.einsum("mij,mj->mi", inverse, pulls / size)
        mean = weights @ steps
        steps -= mean
        scales = weights * self.scales[members] * self.freedom / max(self.freedom - 2, 1)
        total = np.einsum("m,mij->ij", scales, inverse) + (weights * steps.T) @ steps
        return mean / size, total / np.outer(size, size)

    def terms_of(self, index: int) -> slice:
        """Where one orbit's elements are among the terms."""
        first = len(self.linear) + ELEMENTS * index
        return slice(first, first + ELEMENTS)

    def covariance_of(self, index: int) -> Floats:
        return self.moments[1][self.terms_of(index), self.terms_of(index)]

    def is_well_covered(self, index: int) -> bool:
        """Whether the data span enough cycles of an orbit for its posterior to be nearly normal."""
        return bool(self.orbits[index, FREQUENCY] * self.star.series.baseline_d > _WELL_COVERED)

    def mean_orbit(self, index: int) -> Floats:
        moved = self.orbits[index] + self.moments[0][self.terms_of(index)]
        if (anchor := self.anchors[index]) and anchor.is_signed:
            return moved
        sound = (
            moved[AMPLITUDE] > 0
            and math.hypot(*moved[ECOSW:]) < self.star.orbit_prior.most_eccentric
        )
        return moved if sound and self.is_well_covered(index) else self.orbits[index]

    def moved_to(self, star: Observations) -> Self:
        """The same orbits for other points of the same star, whose time has another zero."""
        orbits = self.orbits.copy()
        orbits[:, LONGITUDE] += orbits[:, FREQUENCY] * (star.series.epoch - self.star.series.epoch)
        return replace(self, star=star.using(self.regressors), orbits=orbits)

    def refined(self, noise: Noise, steps: int = 25) -> tuple[Self, float]:
        """The orbits refitted under this noise (Levenberg-Marquardt), and the cost reached: minus
        the log posterior, comparable between fits of the same terms under the same noise."""
        star, prior = self.star, self.star.orbit_prior
        design = noise.whiten(star.designs[self.trend])
        gram = design @ design.T + _FLAT * np.eye(len(design))
        basis = np.linalg.solve(np.linalg.cholesky(gram), design)
        least, freedom = star.least_scale(noise), self.freedom

        def trial(orbits: Floats) -> tuple[float, Floats, Floats]:
            curve, slopes = linearised(star.series.time, orbits)
            rows = noise.whiten(np.vstack([slopes, star.series.centred_rv - curve]))
            rows -= (rows @ basis.T) @ basis
            normal, terms = rows @ rows.T, prior.pulling_terms(orbits, self.anchors)
            scale = max(normal[-1, -1] / freedom, least)
            cost = 0.5 * (normal[-1, -1] / scale + freedom * math.log(scale)) + terms.penalty
            curvature = normal[:-1, :-1] / scale + terms.precision
            return cost, curvature, normal[-1, :-1] / scale - terms.gradient

        orbits, damping = self.orbits, 1e-6
        cost, curvature, downhill = trial(orbits)
        for _ in range(steps if len(orbits) else 0):
            step = np.linalg.solve(curvature + damping * np.diag(curvature.diagonal()), downhill)
            if step @ downhill < _CONVERGED:
                break
            moved = prior.allowed(orbits + step.reshape(orbits.shape), self.anchors)
            if (tried := trial(moved))[0] < cost:
                orbits, (cost, curvature, downhill), damping = moved, tried, damping / 6
            else:
                damping = max(damping * 8, 1e-6)
        return (self if orbits is self.orbits else replace(self, orbits=orbits)), cost


def likeliest_member(ln_z: Floats) -> int:
    """White noise is one member against many, so it is weighed against the others' sum."""
    spotted = ln_z[1:]
    return 0 if ln_z[0] >= log_sum_exp(spotted) else 1 + int(spotted.argmax())
