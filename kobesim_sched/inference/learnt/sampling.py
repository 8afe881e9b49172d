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
from kobesim_sched.inference.learnt.noise import Noise, Observations, Projection
from kobesim_sched.inference.learnt.spots import DECAY_ROTATIONS, RATIOS, SpotGrid, Spots
from kobesim_sched.inference.model import Model, Planet
from kobesim_sched.inference.posterior import Posterior
from kobesim_sched.inference.priors import Activity, NormalPeriod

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


def noise_draws(
    fit: Hypothesis, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Draws over the whole grid, spread within its cells: each instrument's jitter (size,
    instruments) and the spots' amplitude in m/s, and their period in days."""
    series, grid = fit.star.series, fit.star.grid
    members = rng.choice(len(fit.scales), size, p=normalised(fit.ln_z_by_member))
    step = np.log(RATIOS[-1] / RATIOS[0]) / (len(RATIOS) - 1)
    odds = grid.spot_share[members] / (1 - grid.spot_share[members])
    odds *= np.exp(2 * step * (rng.random(size) - 0.5))
    share, errors2 = odds / (1 + odds), series.median_errors**2
    # Each instrument's white noise is as uncertain as its own number of epochs makes it.
    freedom = np.maximum(fit.freedom * np.bincount(series.instrument) / len(series), 2)
    scales = fit.scales[members, None] * freedom / rng.chisquare(freedom, (size, len(freedom)))
    whole = errors2 + fit.excess
    white = scales * (whole - np.minimum(whole, fit.common_variance) * share[:, None])
    amplitude = np.sqrt(scales[:, freedom.argmax()] * fit.common_variance * share)
    periods_d = grid.within_cells(grid.periods_of(members), rng)
    return np.sqrt(np.maximum(white - errors2, 0)), amplitude, periods_d


def as_hypothesis(posterior: Posterior) -> tuple[Hypothesis, Projection]:
    """The other way round: a stated model's best orbits, and their fit under its median noise."""
    model, few, levels = posterior.model, posterior.thinned(400), np.median(posterior.noise, axis=0)
    white, spots = model.white_variance(levels), None
    if model.activity and (rotation_d := model.activity.rotation_d):
        decay_d = model.activity.decay_d or DECAY_ROTATIONS * rotation_d
        spots = Spots(rotation_d, decay_d, model.activity.smoothness, float(levels[-1] ** 2))
    noise = Noise(model.series.time, white, spots)
    best = (noise.whiten(few.residuals()) ** 2).sum(axis=1).argmin()
    orbits = np.insert(few.orbits[best], AMPLITUDE, few.amplitudes[best], axis=1)
    orbits[:, ECOSW:] *= np.hypot(*orbits[:, ECOSW:].T)[:, None]
    null = Model(model.series, model.priors, sinusoids_d=model.sinusoids_d)
    star = Observations(null, SpotGrid.around(Activity()))
    fit = Hypothesis(star, orbits, (None,) * len(orbits), model.trend).refined(noise)[0]
    return fit, fit.under(noise)
