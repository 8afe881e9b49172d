"""Evidence in closed form, for circular orbits. The simulator's engine, and where the fast
engine starts looking."""

from dataclasses import dataclass

import numpy as np
from scipy.special import i0e

from kobesim_sched.inference.arrays import Floats, Indices, log_sum_exp, normalised, resample
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.periodogram import Grid, noise_ladder, scan
from kobesim_sched.inference.posterior import Posterior
from kobesim_sched.stated.engines.likelihood import marginalise

_NEGLIGIBLE_LN_WEIGHT = 16.0


@dataclass(frozen=True)
class CircularFit:
    """The newest planet's posterior over the places (noise level, frequency) that matter."""

    grid: Grid
    ln_b: float
    cell: Indices
    weight: Floats
    noise: Floats
    longitude: Floats
    longitude_spread: Floats  # turns


def fit_circular(model: Model, simpler: Posterior) -> CircularFit:
    """Earlier planets keep their shapes, and a known t0 is not used."""
    series, period_prior = model.series, model.planets[-1].period
    grid = Grid.between(*period_prior.bounds, series.baseline_d)
    levels, ln_level = noise_ladder(model, simpler.planet_curves)
    fitted = scan(series.time, levels, grid)
    ln_cell = period_prior.ln_density(1 / grid.frequency) + np.log(grid.step / grid.frequency**2)
    rough = 0.5 * fitted.delta_chi2 + ln_level[:, None] + ln_cell
    level, cell = np.nonzero(rough > rough.max() - _NEGLIGIBLE_LN_WEIGHT)
    amplitude, variance, longitude = fitted.solution(level, cell)
    # The prior over (A, B) is p(K) / (2 pi K); 1 / K has this mean under a round Gaussian.
    inverse = np.sqrt(np.pi / (2 * variance)) * i0e(amplitude**2 / (4 * variance))
    prior = model.priors.amplitude
    ln_prior = prior.ln_density(np.minimum(1 / inverse, prior.max))
    ln_weight = rough[level, cell] + np.log(variance * inverse) + ln_prior
    spread = np.sqrt(variance) / np.maximum(amplitude, 1e-9) / (2 * np.pi)
    ln_b = float(log_sum_exp(ln_weight))
    return CircularFit(
        grid, ln_b, cell, normalised(ln_weight), levels.noise[level], longitude, spread
    )


@dataclass(frozen=True)
class CircularEngine:
    """About a hundred times quicker than the fast engine. It has no Monte Carlo error; its
    evidence is relative to the null hypothesis."""

    samples: int = 128

    def fit(self, model: Model, simpler: Posterior | None, rng: np.random.Generator) -> Posterior:
        if simpler is None:
            levels, ln_level = noise_ladder(model)
            noise = levels.noise[resample(np.exp(ln_level), self.samples, rng)]
            ln_z, orbits = 0.0, np.empty((self.samples, 0, 4))
        else:
            found = fit_circular(model, simpler)
            place = resample(found.weight, self.samples, rng)
            newest = np.zeros((self.samples, 1, 4))
            within = rng.uniform(-0.5, 0.5, self.samples) * found.grid.step
            newest[:, 0, 0] = found.grid.frequency[found.cell[place]] + within
            newest[:, 0, 1] = rng.normal(found.longitude[place], found.longitude_spread[place])
            ln_z, noise = simpler.ln_z + found.ln_b, found.noise[place]
            orbits = np.concatenate([simpler.orbits, newest], axis=1)
        drawn = marginalise(model, noise, orbits, rng)
        return Posterior(model, ln_z, 0.0, noise, drawn.linear, orbits, drawn.amplitudes)
