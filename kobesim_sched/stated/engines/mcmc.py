"""The paper's own method: emcee on a radvel Keplerian, and the Perrakis estimator.

It shares the model's priors with the fast engine, and nothing of its Kepler solver, likelihood
or integration, so it can confirm a detection by an independent route.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats, log_sum_exp, resample
from kobesim_sched.inference.kepler import longitude_at_conjunction, wrapped
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.posterior import Posterior
from kobesim_sched.inference.radvel_curve import radvel_curve
from kobesim_sched.stated.engines.circular import fit_circular

# Importing emcee adds to the caller's warning filters.
with warnings.catch_warnings():
    import emcee

_AUTOCORRELATION_TIMES = 50
_PER_PLANET = 5  # K, P, phase of conjunction, sqrt(e) cos w, sqrt(e) sin w

_BINS = 40
_BATCHES = 20
_DRAWS_PER_BATCH = 5000


@dataclass(frozen=True)
class McmcEngine:
    """`steps` of warm-up, then half as many from a ball around the best solution."""

    steps: int = 20_000
    walkers_per_parameter: int = 4
    samples: int = 8000

    def fit(self, model: Model, simpler: Posterior | None, rng: np.random.Generator) -> Posterior:
        size = len(model.design) + model.noise_size + _PER_PLANET * len(model.planets)
        start = _first_guesses(
            model, simpler, max(self.walkers_per_parameter * size, 2 * size), rng
        )
        target = _Target(model, start)
        warm_up = _run(target, start, self.steps, rng)
        chain, ln_posterior = warm_up.get_chain(flat=True), warm_up.get_log_prob(flat=True)
        # A ball in the posterior's own shape, every walker of which is inside the prior.
        likeliest = chain[np.argsort(ln_posterior)[-max(len(chain) // 100, 4 * len(start)) :]]
        distinct = np.unique(likeliest, axis=0)
        ball = distinct[rng.choice(len(distinct), len(start), replace=len(distinct) < len(start))]
        steps = max(self.steps // 2, 2)
        chain = _run(target, ball, steps, rng).get_chain(discard=steps // 5)
        flat = chain.reshape(-1, size)
        ln_z, ln_z_err = perrakis(flat, target, rng)
        # At random: a fixed stride can match the number of walkers, and then follows just one.
        kept = np.sort(rng.choice(len(flat), self.samples, replace=len(flat) < self.samples))
        linear, noise, planets = target.split(flat[kept])
        return Posterior(
            model,
            ln_z,
            ln_z_err,
            noise=model.full_noise(noise),
            linear=linear,
            orbits=_as_orbits(planets),
            amplitudes=planets[..., 0].copy(),
            warnings=_convergence_warnings(chain),
        )


def _run(
    target: "_Target", start: Floats, steps: int, rng: np.random.Generator
) -> emcee.EnsembleSampler:
    moves = [(emcee.moves.StretchMove(), 0.5), (emcee.moves.DEMove(), 0.5)]
    sampler = emcee.EnsembleSampler(*start.shape, target, vectorize=True, moves=moves)
    # Without a state of its own, emcee copies numpy's global one.
    seeded = np.random.RandomState(rng.integers(2**32)).get_state()
    sampler.run_mcmc(emcee.State(start, random_state=seeded), steps, skip_initial_state_check=True)
    return sampler


def _convergence_warnings(chain: Floats) -> tuple[str, ...]:
    with np.errstate(invalid="ignore", divide="ignore"):
        times = emcee.autocorr.integrated_time(chain, tol=0)
    lengths = len(chain) / np.nan_to_num(times, nan=len(chain)).clip(min=1).max()
    if lengths >= _AUTOCORRELATION_TIMES:
        return ()
    return (
        f"the chains are {int(lengths)} autocorrelation times long, short of "
        f"{_AUTOCORRELATION_TIMES}; raise the number of steps",
    )


def _as_orbits(planets: Floats) -> Floats:
    _, period, phase, secosw, sesinw = np.moveaxis(planets, -1, 0)
    with np.errstate(invalid="ignore"):
        longitude = longitude_at_conjunction(secosw, sesinw) - phase
    return np.stack([1 / period, longitude, secosw, sesinw], axis=-1)


def _first_guesses(
    model: Model, simpler: Posterior | None, walkers: int, rng: np.random.Generator
) -> Floats:
    """Walkers near the simpler fit, with the new planet spread over the periodogram's peaks."""
    series, priors = model.series, model.priors
    scatter = max(float(np.std(series.centred_rv)), series.next_error)
    noise = min(scatter, priors.jitter.max) * rng.uniform(0.1, 0.9, (walkers, model.noise_size))
    if simpler is None:
        return np.hstack([0.1 * scatter * rng.standard_normal((walkers, len(model.design))), noise])
    earlier = rng.choice(len(simpler), walkers, replace=False)
    found = fit_circular(model, simpler)
    place = resample(found.weight, walkers, rng)
    within = found.grid.step * rng.uniform(-0.5, 0.5, walkers)
    newest = [
        found.grid.frequency[found.cell[place]] + within,
        found.longitude[place] + 0.01 * rng.standard_normal(walkers),
        *(0.3 * part for part in priors.eccentricity.sample(walkers, rng)),
    ]
    orbits = np.concatenate([simpler.orbits[earlier], np.transpose(newest)[:, None]], axis=1)
    amplitude = min(scatter, priors.amplitude.max) * rng.uniform(0.5, 1, walkers)
    frequency, longitude, secosw, sesinw = np.moveaxis(orbits, -1, 0)
    phase = longitude_at_conjunction(secosw, sesinw) - longitude
    centre = np.angle(np.exp(2j * np.pi * phase).mean(axis=0)) / (2 * np.pi)
    amplitudes = np.column_stack([simpler.amplitudes[earlier], amplitude])
    elements = [amplitudes, 1 / frequency, centre + wrapped(phase - centre), secosw, sesinw]
    linear = simpler.linear[earlier] + 1e-3 * rng.standard_normal((walkers, len(model.design)))
    return np.hstack([linear, noise, np.stack(elements, axis=-1).reshape(walkers, -1)])


class _Target:
    """ln (prior x likelihood) of rows of [offsets and trend, noise, five for each planet]."""

    def __init__(self, model: Model, start: Floats) -> None:
        self.model = model
        # Conjunction is uniform over one orbit; that orbit is centred on where the walkers begin.
        self.phase_centre = self.split(start)[2][..., 2].mean(axis=0)

    def split(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        terms, last = len(self.model.design), len(self.model.design) + self.model.noise_size
        planets = points[:, last:].reshape(len(points), len(self.model.planets), _PER_PLANET)
        return points[:, :terms], points[:, terms:last], planets

    def __call__(self, points: Floats) -> Floats:
        model = self.model
        linear, noise, planets = self.split(points)
        total = model.priors.jitter.ln_density(noise).sum(axis=1)
        total += model.priors.amplitude.ln_density(planets[..., 0]).sum(axis=1)
        total[(np.abs(planets[..., 2] - self.phase_centre) > 0.5).any(axis=1)] = -np.inf
        orbits = _as_orbits(planets)
        for index, planet in enumerate(model.planets):
            per_frequency = model.ln_orbit_prior(planet, orbits[:, index])
            total += per_frequency - np.log(planets[:, index, 1] ** 2)
        inside = np.isfinite(total)
        residuals = model.series.centred_rv - linear[inside] @ model.design
        for row, system in zip(residuals, planets[inside].tolist(), strict=True):
            for amplitude, period, phase, secosw, sesinw in system:
                e, omega = secosw**2 + sesinw**2, np.arctan2(sesinw, secosw)
                row -= radvel_curve(model.series.time, period, phase * period, e, omega, amplitude)
        total[inside] += self._ln_likelihood(residuals, model.full_noise(noise[inside]))
        return np.where(inside, total, -np.inf)

    def _ln_likelihood(self, residuals: Floats, noise: Floats) -> Floats:
        if self.model.activity is None:
            variance = self.model.white_variance(noise)
            return -0.5 * (residuals**2 / variance + np.log(2 * np.pi * variance)).sum(axis=1)
        from scipy.linalg import cho_factor, cho_solve

        deviance = np.empty(len(noise))
        for index, (row, level) in enumerate(zip(residuals, noise, strict=True)):
            factor = cho_factor(self.model.covariance(level), check_finite=False)
            ln_det = np.log(2 * np.pi * np.diag(factor[0]) ** 2).sum()
            deviance[index] = row @ cho_solve(factor, row, check_finite=False) + ln_det
        return -0.5 * deviance


def perrakis(
    samples: Floats, ln_posterior: Callable[[Floats], Floats], rng: np.random.Generator
) -> tuple[float, float]:
    """ln Z and its error, by importance sampling from the product of the marginal posteriors.

    Each marginal is a histogram, and the draws come from those very histograms, so that their
    density is exact and the estimate has no bias from smoothing.
    """
    # Narrow bins follow the core; the extra quantiles keep the tails from being smeared.
    tail = np.array([1e-4, 1e-3, 4e-3, 1e-2])
    marks = np.sort(np.concatenate([np.linspace(0, 1, _BINS + 1), tail, 1 - tail]))
    edges, mass = np.quantile(samples, marks, axis=0), np.diff(marks)
    axes = np.arange(samples.shape[1])
    ln_weights = []
    for _ in range(_BATCHES):
        chosen = rng.choice(len(mass), (_DRAWS_PER_BATCH, len(axes)), p=mass)
        low, width = edges[chosen, axes], np.maximum(np.diff(edges, axis=0)[chosen, axes], 1e-300)
        points = low + width * rng.random(chosen.shape)
        ln_weights.append(ln_posterior(points) - np.log(mass[chosen] / width).sum(axis=1))
    by_batch = log_sum_exp(np.array(ln_weights), axis=1) - np.log(_DRAWS_PER_BATCH)
    ln_z = float(log_sum_exp(by_batch) - np.log(_BATCHES))
    return ln_z, float(np.std(np.exp(by_batch - ln_z), ddof=1) / np.sqrt(_BATCHES))
