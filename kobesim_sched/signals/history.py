"""How the evidence grows: with each epoch, and with each further planet."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from kobesim_sched.inference.arrays import log_sum_exp
from kobesim_sched.inference.learnt.elements import AMPLITUDE, ECOSW
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.noise import Observations
from kobesim_sched.inference.learnt.spots import WHITE
from kobesim_sched.inference.priors import EccentricityPrior
from kobesim_sched.signals.activity import Rotation, StarActivity
from kobesim_sched.signals.assessment import Assessment, Verdict
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.signals.mimics import ln_null, mimics_of
from kobesim_sched.signals.search import REFITTER, null_of

_STAGES = 7
_SPARE_EPOCHS = 6

_CIRCULAR = EccentricityPrior(kind="rayleigh", scale=1e-4)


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


@dataclass(frozen=True)
class WeighedModel:
    """Each ln Z is up to one constant, which all of a star's models share."""

    added: Verdict | None  # the signal that the model before it lacks
    ln_z: float
    white: float  # without spots
    spots: float
    circular: float


def nested_models(assessment: Assessment) -> list[WeighedModel]:
    """From no planet, through the planets and candidates in order of their evidence, to the best
    peak that is left. Orbits of other kinds, such as a companion's, are in all of them."""
    assert assessment.solution is not None
    fit = assessment.solution.hypothesis
    fitted = [each for each in assessment.signals if each.place is not None]
    found = [each for each in fitted if each.may_be_planet]
    found.sort(key=lambda each: each.kind != Kind.PLANET)
    models = []
    if hint := assessment.hint:
        models.append(_weighed(REFITTER.refitted(fit.adding(hint.orbit), fit.best.noise), hint))
    places: list[int | None] = list(range(len(fit.orbits)))
    for signal in reversed(found):
        models.append(_weighed(fit, signal))
        fit = null_of(fit, places.index(signal.place))
        places.remove(signal.place)
    return [_weighed(fit, None), *reversed(models)]


def _weighed(fit: Hypothesis, added: Verdict | None) -> WeighedModel:
    by_member, null = fit.ln_z_by_member, fit.star.null
    priors = null.priors.model_copy(update={"eccentricity": _CIRCULAR})
    orbits = fit.orbits.copy()
    orbits[:, ECOSW:] = 0
    round_ = replace(fit, star=replace(fit.star, null=replace(null, priors=priors)), orbits=orbits)
    return WeighedModel(
        added,
        fit.ln_z,
        float(by_member[0]) - math.log(WHITE),
        float(log_sum_exp(by_member[1:])) - math.log(1 - WHITE),
        round_.refined(fit.best.noise)[0].ln_z,
    )
