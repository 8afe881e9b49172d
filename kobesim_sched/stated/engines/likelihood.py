"""The likelihood with offsets, trend and semi-amplitudes integrated out.

Given the orbits' shapes and the noise, the model is linear in all of those. One Cholesky
factor of the weighted Gram matrix of [offsets and trend, curves, velocities] then gives both
their integral and a draw from their posterior.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.inference.kepler import FREQUENCY, LONGITUDE, ORBIT_SIZE, fill_curve
from kobesim_sched.inference.model import Model, Planet
from kobesim_sched.inference.posterior import Posterior
from kobesim_sched.kernels import compiled

_LN_ROOT_TAU = 0.5 * math.log(2 * math.pi)
_NEGLIGIBLE_CORRELATION = 1e-10

_TIGHT_TURNS = 0.05


@dataclass(frozen=True)
class Marginal:
    ln_likelihood: Floats  # (samples,); includes the amplitudes' prior
    linear: Floats  # (samples, terms): drawn offsets and trend
    amplitudes: Floats  # (samples, planets): drawn semi-amplitudes


def marginalise(model: Model, noise: Floats, orbits: Floats, rng: np.random.Generator) -> Marginal:
    """For rows of full noise parameters and orbits (samples, planets, 4).

    Exact for one planet with a flat amplitude prior. Otherwise the amplitudes are drawn one
    after another from their truncated conditionals, which makes it an unbiased estimate.
    """
    series, terms = model.series, len(model.design)
    if model.activity is None:
        order, band = np.arange(len(noise)), np.zeros(0, dtype=np.int64)
    else:
        # Neighbours with the same noise share one factorisation of the covariance.
        order = np.lexsort(noise.T)
        band = np.argmax(model.correlation > _NEGLIGIBLE_CORRELATION, axis=1)
    factor, ln_likelihood = _gram_factors(
        series.time,
        np.vstack([model.design, series.centred_rv]),
        series.rv_err**2,
        series.instrument,
        model.correlation,
        band,
        np.ascontiguousarray(noise),
        np.ascontiguousarray(orbits),
        order,
    )
    drawn = np.zeros((len(factor) - 1, len(noise)))
    prior = model.priors.amplitude
    for j in reversed(range(len(drawn))):
        precision = factor[j, j]
        centre = factor[-1, j] - (factor[j + 1 : -1, j] * drawn[j + 1 :]).sum(axis=0)
        if j < terms:
            drawn[j] = (centre + rng.standard_normal(len(noise))) / precision
        else:
            step, ln_mass = _truncated_normal(-centre, prior.max * precision - centre, rng)
            drawn[j] = np.clip((centre + step) / precision, 0, prior.max)
            ln_likelihood += ln_mass + prior.ln_density(drawn[j])
    ln_likelihood += (len(drawn) - len(series)) * _LN_ROOT_TAU
    return Marginal(ln_likelihood, drawn[:terms].T, drawn[terms:].T)


def _truncated_normal(low: Floats, high: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A standard normal draw between the limits, and the log of the mass between them."""
    # Mirror into the lower tail, where the logarithms keep their precision.
    mirror = low + high > 0
    ln_high = log_ndtr(np.where(mirror, -low, high))
    ln_ratio = log_ndtr(np.where(mirror, -high, low)) - ln_high
    inside = np.maximum(-np.expm1(ln_ratio), 1e-300)
    draw = ndtri_exp(ln_high + np.log1p(-rng.random(len(low)) * inside))
    return np.where(mirror, -draw, draw), ln_high + np.log(inside)


@compiled
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@compiled
def _factor_noise(
    scale: Floats, amplitude: float, correlation: Floats, band: Indices, lower: Floats
) -> float:
    """Turn `scale` from white variances into the inverse diagonal of the covariance's Cholesky
    factor, whose other entries go to `lower`. Returns -ln det / 2."""
    if len(band) == 0:
        for i in range(len(scale)):
            scale[i] = 1 / math.sqrt(scale[i])
    for i in range(len(band)):
        for j in range(band[i], i):
            first = max(band[i], band[j])
            overlap = _dot(lower[i, first:j], lower[j, first:j])
            lower[i, j] = (amplitude**2 * correlation[i, j] - overlap) * scale[j]
        row = lower[i, band[i] : i]
        scale[i] = 1 / math.sqrt(scale[i] + amplitude**2 - _dot(row, row))
    ln_product, product = 0.0, 1.0
    for i in range(len(scale)):
        product *= scale[i]
        if i % 16 == 15:
            ln_product, product = ln_product + math.log(product), 1.0
    return ln_product + math.log(product)


@compiled
def _whiten(values: Floats, scale: Floats, band: Indices, lower: Floats, out: Floats) -> None:
    if len(band) == 0:
        for i in range(len(values)):
            out[i] = values[i] * scale[i]
    for i in range(len(band)):
        out[i] = (values[i] - _dot(lower[i, band[i] : i], out[band[i] : i])) * scale[i]


@compiled
def _gram_factors(
    time: Floats,
    fixed: Floats,
    variance: Floats,
    instrument: Indices,
    correlation: Floats,
    band: Indices,
    noise: Floats,
    orbits: Floats,
    order: Indices,
) -> tuple[Floats, Floats]:
    """Lower factors (column, column, samples), and ln of the Gaussian integral bar its 2 pi."""
    points, terms, planets = len(time), len(fixed) - 1, orbits.shape[1]
    size = terms + planets + 1
    factor = np.zeros((size, size, len(noise)))
    ln_integral = np.empty(len(noise))
    white, lower = np.empty((size, points)), np.empty(correlation.shape)
    scale, scratch, curve = np.empty(points), np.empty(points), np.empty(points)
    ln_scale, previous = 0.0, -1
    for sample in order:
        changed = previous < 0
        for k in range(noise.shape[1]):
            changed = changed or noise[sample, k] != noise[previous, k]
        previous = sample
        if changed:
            for i in range(points):
                scale[i] = variance[i] + noise[sample, instrument[i]] ** 2
            ln_scale = _factor_noise(scale, noise[sample, -1], correlation, band, lower)
            for term in range(terms + 1):
                _whiten(fixed[term], scale, band, lower, white[term if term < terms else size - 1])
        for planet in range(planets):
            fill_curve(time, orbits[sample, planet], scratch, curve)
            _whiten(curve, scale, band, lower, white[terms + planet])
        diagonal = 1.0
        for i in range(size):
            for j in range(i + 1):
                entry = _dot(white[i], white[j])
                for k in range(j):
                    entry -= factor[i, k, sample] * factor[j, k, sample]
                if j < i:
                    factor[i, j, sample] = entry / factor[j, j, sample]
                else:
                    # The floor is for a curve that the offsets can mimic exactly.
                    factor[i, i, sample] = math.sqrt(max(entry, 1e-14))
            if i < size - 1:
                diagonal *= factor[i, i, sample]
        ln_integral[sample] = ln_scale - math.log(diagonal) - 0.5 * factor[-1, -1, sample] ** 2
    return factor, ln_integral


@dataclass(frozen=True)
class Space:
    """Noise is sampled as asinh(size / typical error), in which its posterior is nearly normal.

    It is also the prior, as a proposal.
    """

    model: Model

    @property
    def size(self) -> int:
        return self.model.noise_size + ORBIT_SIZE * len(self.model.planets)

    def axes(self, element: int) -> list[int]:
        """Where one element of each planet's orbit stands."""
        return list(range(self.model.noise_size + element, self.size, ORBIT_SIZE))

    @cached_property
    def periodic(self) -> np.ndarray:
        return np.isin(np.arange(self.size), self.axes(LONGITUDE))

    @cached_property
    def mode_widths(self) -> Floats:
        """The gap along each axis that parts two modes: only frequencies have such gaps."""
        widths = np.full(self.size, np.inf)
        series = self.model.series
        for axis, planet in zip(self.axes(FREQUENCY), self.model.planets, strict=True):
            # A distant t0 cuts a peak into a comb, with a tooth for each count of orbits.
            far = abs(planet.t0 - series.epoch) if planet.t0 else 0.0
            widths[axis] = 0.4 / max(series.baseline_d, far)
        return widths

    @cached_property
    def _noise_unit(self) -> Floats:
        errors = self.model.series.median_errors
        return np.append(errors, errors.min())[: self.model.noise_size]

    def conjunction_width(self, planet: Planet) -> float | None:
        """The width (turns) of a t0 prior so tight that it would be a thin, curved sheet in the
        orbit's own coordinates. Such a planet's longitude is counted from that sheet."""
        width = 2 * self.model.priors.t0_sigma_d / sum(planet.period.bounds)
        return width if planet.t0 is not None and width < _TIGHT_TURNS else None

    def _shifted(self, orbits: Floats, sign: int) -> Floats:
        for index, planet in enumerate(self.model.planets):
            if planet.t0 is not None and self.conjunction_width(planet):
                orbits = orbits.copy()
                with np.errstate(invalid="ignore"):
                    sheet = self.model.longitude_for(planet.t0, orbits[:, index])
                orbits[:, index, LONGITUDE] += sign * sheet
        return orbits

    def orbits(self, points: Floats) -> Floats:
        shape = (len(points), len(self.model.planets), ORBIT_SIZE)
        return self._shifted(points[:, self.model.noise_size :].reshape(shape), +1)

    def _points(self, noise: Floats, orbits: Floats) -> Floats:
        flat = self._shifted(orbits, -1).reshape(len(orbits), ORBIT_SIZE * orbits.shape[1])
        return np.hstack([np.arcsinh(noise / self._noise_unit), flat])

    def noise(self, points: Floats) -> Floats:
        """Rows of full noise parameters."""
        stretched = points[:, : self.model.noise_size]
        if self.model.activity is not None:
            # On a lattice, many samples share a factorisation of the covariance. It is a midpoint
            # rule with a step near the posterior's width, which is good to about 0.001 in ln Z.
            step = min(0.15, len(self.model.series) ** -0.5)
            stretched = (np.floor(stretched / step) + 0.5) * step
        return self.model.full_noise(self._noise_unit * np.sinh(stretched))

    def points_of(self, posterior: Posterior) -> Floats:
        return self._points(posterior.noise[:, : self.model.noise_size], posterior.orbits)

    def ln_density(self, points: Floats) -> Floats:
        size = self._noise_unit * np.sinh(np.clip(points[:, : self.model.noise_size], -50, 50))
        stretch = np.log(np.hypot(size, self._noise_unit))
        density = (self.model.priors.jitter.ln_density(size) + stretch).sum(axis=1)
        orbits = self.orbits(points)
        for index, planet in enumerate(self.model.planets):
            density += self.model.ln_orbit_prior(planet, orbits[:, index])
        return density

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        noise = self.model.priors.jitter.quantile(rng.random((size, self.model.noise_size)))
        orbits = np.empty((size, len(self.model.planets), ORBIT_SIZE))
        for index, planet in enumerate(self.model.planets):
            orbits[:, index] = self.model.sample_orbit_prior(planet, size, rng)
        return self._points(noise, orbits)
