"""How the evidence for a signal grew."""

from collections.abc import Iterator

import numpy as np

from kobesim_sched.inference.learnt.elements import AMPLITUDE
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.observations import Observations
from kobesim_sched.signals.activity import Rotation, StarActivity
from kobesim_sched.signals.mimics import ln_null, mimics_of

_STAGES = 7
_SPARE_EPOCHS = 6


def evidence_history(
    without: Hypothesis, within: Hypothesis, place: int, activity: StarActivity
) -> list[tuple[int, float]]:
    """ln B of the orbit at `place` in `within`, from the first so many epochs, up to all of them.

    It is rough, and meant for a plot: the orbits are linearised about today's values, not refitted.
    """
    history, rotation = [], Rotation(activity, within)
    for early in _stages(within):
        fit = within.moved_to(early)
        mimics = mimics_of(fit, fit.best.noise, place, rotation, may_change=False)
        ln_odds = ln_null(without.moved_to(early).ln_z - fit.ln_z, mimics)
        history.append((len(early.series), -float(ln_odds)))
    return history


def amplitude_history(fit: Hypothesis, place: int) -> list[tuple[int, float, float]]:
    """The number of epochs, and an orbit's K with its error in m/s, at the same stages."""
    history = []
    for early in _stages(fit):
        moved = fit.moved_to(early)
        term, (step, covariance) = moved.terms_of(place).start + AMPLITUDE, moved.moments
        k = moved.orbits[place, AMPLITUDE] + step[term]
        history.append((len(early.series), float(k), float(np.sqrt(covariance[term, term]))))
    return history


def _stages(fit: Hypothesis) -> Iterator[Observations]:
    """Ever more of the first epochs, from the fewest that can be fitted."""
    total = len(fit.star.series)
    fewest = min(fit.free_terms + _SPARE_EPOCHS, total)
    for count in np.unique(np.linspace(fewest, total, _STAGES, dtype=int)).tolist():
        yield fit.star.keeping(np.arange(total) < count)
