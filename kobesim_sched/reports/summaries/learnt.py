"""The summary of a star whose noise was learnt, as the queue sees it."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from kobesim_sched.inference.learnt.sampling import noise_draws
from kobesim_sched.inference.periodogram import HighestPeak
from kobesim_sched.reports.signals import listed_signal, rival_periods
from kobesim_sched.reports.summaries import intervals, noise_summary
from kobesim_sched.signals.headline import Headline


def _orbit(signal: Headline, star_mass_sun: float | None) -> dict[str, Any]:
    orbit = intervals(signal.elements(star_mass_sun))
    if signal.verdict.is_held_circular:
        held = {"e": 0.0, "omega": 90.0}
        orbit |= {name: dict.fromkeys(orbit[name], value) for name, value in held.items()}
    return orbit


def learnt_summary(
    signal: Headline, peak: HighestPeak, star_mass_sun: float | None
) -> dict[str, Any]:
    """About one signal. `planets` holds the star's other planets, and then that signal. `peak` is
    the highest in the periodogram of what the star's other signals leave."""
    assessment, rng = signal.assessment, np.random.default_rng(signal.seed)
    assert assessment.solution is not None
    jitters, spots, _ = noise_draws(signal.within, len(signal.planet), rng)
    noise = replace(signal.planet, noise=np.column_stack([jitters, spots]))
    others = [
        listed_signal(each) | {"orbit": _orbit(replace(signal, verdict=each), star_mass_sun)}
        for each in assessment.planets
        if each is not signal.verdict
    ]
    orbit = _orbit(signal, star_mass_sun)
    return {
        "model": "learnt",
        "n_points": int(assessment.solution.kept.sum()),
        "period": signal.period_d,
        "ln_b": signal.ln_b,
        "ln_b_err": signal.ln_b_err,
        "detected": signal.detected,
        "orbit": orbit,
        "p_real": float(signal.verdict.p_real),
        "rivals": rival_periods(signal.rivals),
        "peak": {"period": peak.period_d, "power": peak.power, "false_alarm": peak.false_alarm},
        "residual_peak": None,
        "planets": [*others, listed_signal(signal.verdict) | {"orbit": orbit}],
        **noise_summary(noise, assessment.rotation_d),
        "suspects": [asdict(suspect) for suspect in assessment.suspects],
        "warnings": list(assessment.warnings),
    }
