"""Analyses as plain values, for JSON."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from typing import Any

from kobesim_sched.forecast.analysis import Analysis
from kobesim_sched.forecast.dates import Candidate
from kobesim_sched.forecast.options import ForecastSettings
from kobesim_sched.forecast.signal import Signal
from kobesim_sched.inference.orbit import Interval, noise_samples, orbit_samples

_WORTH_MENTIONING = 0.01


def rivals_summary(signal: Signal | None) -> list[dict[str, float]]:
    return [
        {"period": rival.period_d, "odds": rival.odds}
        for rival in (signal.rivals if signal else ())
    ]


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


def fit_summary(analysis: Analysis, star_mass_sun: float | None) -> dict[str, Any]:
    signal = analysis.signals[-1]
    fit, peak = signal.planet, signal.search.peak
    planets = signals_summary(analysis.signals)
    for index, planet in enumerate(planets):
        samples = orbit_samples(fit, index, star_mass_sun)
        planet["orbit"] = {name: asdict(Interval.of(values)) for name, values in samples.items()}
    left = analysis.remainder.peak if analysis.remainder else None
    return {
        "n_points": analysis.n_epochs,
        "period": signal.period_d,
        "ln_b": signal.ln_b,
        "ln_b_err": signal.ln_b_err,
        "detected": signal.detected,
        "p_real": signal.search.blind.p_real,
        "rivals": rivals_summary(signal),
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
        "warnings": list(analysis.warnings),
    }


def forecast_summary(
    candidates: Sequence[Candidate], start: date, settings: ForecastSettings
) -> dict[str, Any]:
    return {
        "has_set": (candidates[0].night - start).days > settings.look_ahead_d,
        "candidates": [asdict(each) | {"night": str(each.night)} for each in candidates],
    }
