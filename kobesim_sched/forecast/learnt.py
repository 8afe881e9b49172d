"""What the queue sees of a star, in the form of a stated model's analysis, so that the same code
can rank its dates and draw its figures."""

import math
from dataclasses import replace

import numpy as np

from kobesim_sched.forecast.analysis import Analysis
from kobesim_sched.forecast.search import search
from kobesim_sched.forecast.signal import Signal
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.sampling import sampled
from kobesim_sched.signals.assessment import LN_B_ERROR, Assessment, Verdict
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.signals.options import AnalysisSettings
from kobesim_sched.signals.search import Searcher


def headline(assessment: Assessment) -> Verdict | None:
    """The signal that the queue follows; else the strongest planet, or candidate, or signal of any
    kind; else the best peak, however weak."""
    candidates = [each for each in assessment.signals if each.kind == Kind.CANDIDATE]
    fitted = [each for each in assessment.signals if each.place is not None]
    choices = [assessment.candidate, *assessment.planets, *candidates, *fitted, assessment.hint]
    return next((each for each in choices if each is not None), None)


def hypotheses(assessment: Assessment, signal: Verdict) -> tuple[Hypothesis, Hypothesis, int]:
    """The fits without and with a signal, and its place among the second's orbits."""
    assert assessment.solution is not None
    fit = assessment.solution.hypothesis
    if signal.place is None:
        return fit, fit.adding(signal.orbit), len(fit.orbits)
    searcher = Searcher(shortest_d=1, fixed_trend=True)
    return searcher.null_of(fit, signal.place), fit, signal.place


def as_analysis(
    assessment: Assessment, signal: Verdict, settings: AnalysisSettings, seed: int
) -> Analysis:
    """With this one signal weighed against all the others."""
    without, within, place = hypotheses(assessment, signal)
    rng, error = np.random.default_rng(seed), LN_B_ERROR / math.sqrt(2)
    null = replace(sampled(without, rng), ln_z=0.0, ln_z_err=error)
    planet = replace(sampled(within, rng, last=place), ln_z=signal.ln_b, ln_z_err=error)
    white = replace(planet.model, planets=(), activity=None)
    found = search(white, null if len(without.orbits) else None, settings)
    detected = signal.kind == Kind.PLANET
    own = Signal(signal.followed_period_d, null, planet, found, signal.rivals, detected)
    return Analysis(
        assessment.n_epochs, white, (own,), flagged=assessment.flagged, warnings=assessment.warnings
    )
