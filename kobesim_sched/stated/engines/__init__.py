"""The engines that weigh a stated model: the fast one, and the paper's emcee with Perrakis."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from kobesim_sched.inference.model import Model
from kobesim_sched.inference.posterior import Posterior
from kobesim_sched.signals.options import AnalysisSettings


class Engine(Protocol):
    """A way to weigh a hypothesis."""

    def fit(self, model: Model, simpler: Posterior | None, rng: np.random.Generator) -> Posterior:
        """`simpler` is this engine's fit with one planet fewer; None for the null hypothesis."""
        ...


def fit_in_turn(
    engine: Engine, model: Model, rng: np.random.Generator
) -> tuple[Posterior, Posterior]:
    """Add the model's planets one by one; returns the fits without and with the last."""
    fits = [engine.fit(replace(model, planets=()), None, rng)]
    for planet in model.planets:
        fits.append(engine.fit(fits[-1].model.with_planet(planet), fits[-1], rng))
    return fits[-2], fits[-1]


def make_engine(settings: AnalysisSettings) -> Engine:
    """The engine that the settings name. Only that one is imported."""
    if settings.engine == "mcmc":
        from kobesim_sched.stated.engines.mcmc import McmcEngine

        return McmcEngine(settings.mcmc_steps, settings.mcmc_walkers)
    from kobesim_sched.stated.engines.fast import FastEngine

    return FastEngine()
