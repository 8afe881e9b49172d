"""How the evidence for a signal grew."""

from dataclasses import replace

import numpy as np

from kobesim_sched.forecast.signal import Signal
from kobesim_sched.inference.fast import FastEngine
from kobesim_sched.inference.posterior import fit_in_turn
from kobesim_sched.inference.series import Series

_STAGES = 6
_FEWEST_EPOCHS = 8


def evidence_history(signal: Signal, seed: int) -> list[tuple[int, float]]:
    """ln B at today's period, from the first so many epochs. Rough: it is for a plot."""
    model, rng = signal.planet.model, np.random.default_rng(seed)
    series, engine = model.series, FastEngine(tolerance=0.2, max_rounds=10, samples=128)
    fewest = _FEWEST_EPOCHS + len(model.design) + 4 * (len(model.planets) - 1)
    history = []
    for count in np.unique(np.linspace(min(fewest, len(series)), len(series), _STAGES, dtype=int))[
        :-1
    ]:
        names = [series.instruments[index] for index in series.instrument[:count]]
        early = Series.from_points(
            series.bjd[:count], series.rv[:count], series.rv_err[:count], names
        )
        null, planet = fit_in_turn(engine, replace(model, series=early), rng)
        history.append((int(count), planet.ln_z - null.ln_z))
    return [*history, (len(series), signal.ln_b)]
