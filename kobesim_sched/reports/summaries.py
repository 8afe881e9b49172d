"""Analyses as plain values, for JSON."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from typing import Any

import numpy as np

from kobesim_sched.forecast.analysis import Analysis
from kobesim_sched.forecast.dates import Candidate
from kobesim_sched.forecast.learnt import headline
from kobesim_sched.forecast.options import ForecastSettings
from kobesim_sched.forecast.signal import Signal
from kobesim_sched.inference.learnt.sampling import sampled
from kobesim_sched.inference.orbit import Interval, noise_samples, orbit_samples
from kobesim_sched.inference.posterior import Posterior
from kobesim_sched.reports.signals import listed_signal, rival_periods
from kobesim_sched.signals.assessment import Assessment

_WORTH_MENTIONING = 0.01


def signals_summary(signals: Sequence[Signal]) -> list[dict[str, Any]]:
    return [
        {
            "period": each.period_d,
            "ln_b": each.ln_b,
            "ln_b_err": each.ln_b_err,
            "detected": each.detected,
        }
        for each in signals
    ]


def _orbit_summary(fit: Posterior, index: int, star_mass_sun: float | None) -> dict[str, Any]:
    samples = orbit_samples(fit, index, star_mass_sun)
    return {name: asdict(Interval.of(values)) for name, values in samples.items()}


def learnt_summary(
    assessment: Assessment, analysis: Analysis, star_mass_sun: float | None, seed: int
) -> dict[str, Any]:
    """What differs from `fit_summary` when the model was learnt. `planets` holds the star's other
    planets, and then the signal that the fit is about."""
    signal, rng = headline(assessment), np.random.default_rng(seed)
    assert signal is not None and assessment.solution is not None
    fit, spots = assessment.solution.hypothesis, analysis.signals[-1].planet.model.activity
    planets = [
        listed_signal(each)
        | {"orbit": _orbit_summary(sampled(fit, rng, last=each.place), -1, star_mass_sun)}
        for each in assessment.planets
        if each is not signal
    ]
    own = _orbit_summary(analysis.signals[-1].planet, -1, star_mass_sun)
    amplitude = asdict(Interval.of(analysis.signals[-1].planet.noise[:, -1]))
    return {
        "n_points": int(assessment.solution.kept.sum()),
        "p_real": float(signal.p_real),
        "planets": [*planets, listed_signal(signal) | {"orbit": own}],
        "rotation": assessment.rotation_d,
        "activity": spots and {"rotation_d": assessment.rotation_d, "amplitude": amplitude},
        "suspects": [asdict(suspect) for suspect in assessment.suspects],
    }


def fit_summary(analysis: Analysis, star_mass_sun: float | None) -> dict[str, Any]:
    signal = analysis.signals[-1]
    fit, peak = signal.planet, signal.search.peak
    planets = signals_summary(analysis.signals)
    for index, planet in enumerate(planets, -len(planets)):
        planet["orbit"] = _orbit_summary(fit, index, star_mass_sun)
    left = analysis.remainder.peak if analysis.remainder else None
    return {
        "n_points": analysis.n_epochs,
        "period": signal.period_d,
        "ln_b": signal.ln_b,
        "ln_b_err": signal.ln_b_err,
        "detected": signal.detected,
        "p_real": signal.search.blind.p_real,
        "rivals": rival_periods(signal.rivals),
        "peak": {"period": peak.period_d, "power": peak.power, "false_alarm": peak.false_alarm},
        "residual_peak": {"period": left.period_d, "false_alarm": left.false_alarm}
        if left and left.false_alarm < _WORTH_MENTIONING
        else None,
        "trend": fit.model.trend,
        "orbit": planets[-1]["orbit"],
        "planets": planets,
        "jitter": {
            name: asdict(Interval.of(values)) for name, values in noise_samples(fit).items()
        },
        "activity": fit.model.activity
        and {
            "rotation_d": fit.model.activity.rotation_d,
            "amplitude": asdict(Interval.of(fit.noise[:, -1])),
        },
        "rotation": fit.model.activity and fit.model.activity.rotation_d,
        "suspects": [],
        "warnings": list(analysis.warnings),
    }


def forecast_summary(
    candidates: Sequence[Candidate], start: date, settings: ForecastSettings
) -> dict[str, Any]:
    return {
        "has_set": (candidates[0].night - start).days > settings.look_ahead_d,
        "candidates": [asdict(each) | {"night": str(each.night)} for each in candidates],
    }
