"""A hypothesis as a sampled posterior, for the code that draws figures and ranks dates."""

from dataclasses import replace

import numpy as np

from kobesim_sched.inference.arrays import Floats, normalised, resample
from kobesim_sched.inference.learnt.elements import (
    AMPLITUDE,
    ECOSW,
    ELEMENTS,
    ESINW,
    FREQUENCY,
    LONGITUDE,
    in_root_basis,
)
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.spots import RATIOS
from kobesim_sched.inference.model import Planet
from kobesim_sched.inference.posterior import Posterior
from kobesim_sched.inference.priors import NormalPeriod

_NOISE_LEVELS = 24  # few, since each needs its own factor of the covariance


def _physical(drawn: Floats, fit: Hypothesis) -> Floats:
    best, signed = fit.orbits, np.array([bool(a and a.is_signed) for a in fit.anchors], dtype=bool)
    negative = (drawn[..., AMPLITUDE] < 0) & ~signed
    drawn[negative] *= 1, -1, 1, -1, -1
    drawn[..., LONGITUDE] += 0.5 * negative
    drawn[..., FREQUENCY] = np.maximum(drawn[..., FREQUENCY], 0.1 * best[..., FREQUENCY])
    e = np.hypot(drawn[..., ECOSW], drawn[..., ESINW])
    drawn[..., ECOSW:] /= np.maximum(e / 0.98, 1)[..., None]
    return drawn


def sampled(
    fit: Hypothesis, rng: np.random.Generator, size: int = 4000, last: int | None = None
) -> Posterior:
    """Samples from the normal approximation, under the likeliest spots. The orbit at the place
    `last` comes last among the posterior's planets.

    An orbit that the data barely cover has a curved posterior, and normal draws of it would miss
    the velocities. Unless it is `last`, it is held at its best values.
    """
    best, terms = fit.best, len(fit.linear)
    order = sorted(range(len(fit.orbits)), key=lambda place: place == last)
    moving = [place == last or fit.is_well_covered(place) for place in range(len(fit.orbits))]
    free = np.append(np.ones(terms), np.repeat(moving, ELEMENTS)).astype(bool)
    mean, covariance = fit.moments
    scale = np.sqrt(covariance.diagonal())
    precision = np.linalg.inv(covariance / np.outer(scale, scale))
    lower = np.linalg.cholesky(precision[np.ix_(free, free)])
    centre = np.linalg.solve(lower, precision[free] @ (mean / scale))
    steps = np.zeros((size, len(free)))
    normal = centre + rng.standard_normal((size, len(lower)))
    steps[:, free] = np.linalg.solve(lower.T, normal.T).T * scale[free]
    drawn = fit.orbits + steps[:, terms:].reshape(size, len(fit.orbits), ELEMENTS)
    orbits = _physical(drawn, fit)[:, order]
    spots = best.noise.spots
    model = replace(
        fit.star.null,
        trend=fit.trend,
        activity=spots.activity.model_copy(update={"amplitude": None}) if spots else None,
        planets=tuple(_planet(fit, place) for place in order),
    )
    return Posterior(
        model,
        fit.ln_z,
        0.0,
        _noise(fit, size, rng),
        _in_the_models_order(fit, fit.linear + steps[:, :terms]),
        in_root_basis(orbits),
        np.ascontiguousarray(orbits[..., AMPLITUDE]),
    )


def _planet(fit: Hypothesis, place: int) -> Planet:
    period, anchor = float(1 / fit.orbits[place, FREQUENCY]), fit.anchors[place]
    return Planet(NormalPeriod(mean=min(period, 1e6)), anchor.t0 if anchor else None)


def _in_the_models_order(fit: Hypothesis, linear: Floats) -> Floats:
    """A `Model` has its trend before its sinusoids and regressors, in half the variable."""
    offsets, fixed = len(fit.star.series.instruments), linear.shape[1] - fit.trend
    trend = linear[:, fixed:] * 2.0 ** np.arange(1, fit.trend + 1)
    return np.hstack([linear[:, :offsets], trend, linear[:, offsets:fixed]])


def _noise(fit: Hypothesis, size: int, rng: np.random.Generator) -> Floats:
    """Each instrument's jitter and the spots' amplitude, over the members of the best kernel."""
    first = fit.member - (fit.member - 1) % len(RATIOS)
    members = np.arange(first, first + len(RATIOS)) if fit.member else np.zeros(1, dtype=int)
    members = members[resample(normalised(fit.ln_z_by_member[members]), _NOISE_LEVELS, rng)]
    scales = fit.scales[members] * fit.freedom / rng.chisquare(fit.freedom, _NOISE_LEVELS)
    errors2, share = fit.star.series.median_errors**2, fit.star.grid.spot_share
    white = [fit.white_variance(errors2 + fit.excess, member) for member in members.tolist()]
    jitter2 = np.maximum(scales[:, None] * np.array(white) - errors2, 0)
    levels = np.column_stack([jitter2, scales * fit.common_variance * share[members]])
    return np.sqrt(levels)[rng.integers(_NOISE_LEVELS, size=size)]
