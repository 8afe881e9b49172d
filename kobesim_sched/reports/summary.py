"""One star's fit as plain values, for JSON, under the learnt model or a stated one."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.learnt.sampling import noise_draws
from kobesim_sched.inference.periodogram import HighestPeak
from kobesim_sched.inference.posterior import Interval, Posterior, noise_samples, orbit_samples
from kobesim_sched.reports.signals import ListedSignal, listed_signal, rival_periods
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.signals.headline import Headline
from kobesim_sched.stated.analysis import Analysis

_WORTH_MENTIONING = 0.01  # the false-alarm probability of a peak in the residuals


def intervals(samples: dict[str, Floats]) -> dict[str, Any]:
    """The median and the 68% interval of each."""
    return {name: asdict(Interval.of(values)) for name, values in samples.items()}


def noise_summary(fit: Posterior, rotation_d: float | None) -> dict[str, Any]:
    """The fit's trend, jitters and spots."""
    jitters = intervals(noise_samples(fit))
    spots = {"rotation_d": rotation_d, "amplitude": asdict(Interval.of(fit.noise[:, -1]))}
    return {
        "trend": fit.model.trend,
        "jitter": jitters,
        "activity": fit.model.activity and spots,
        "rotation": rotation_d,
    }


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


def stated_signals(analysis: Analysis) -> list[ListedSignal]:
    """The planets of a stated model. Nothing but their evidence and rivals has been checked."""
    listed = []
    for place, signal in enumerate(analysis.signals):
        orbit = orbit_samples(analysis.signals[-1].planet, place)
        listed.append(
            ListedSignal(
                period=signal.period_d,
                period_err=float(np.std(orbit["period"])),
                k=float(np.median(orbit["k"])),
                k_err=float(np.std(orbit["k"])),
                e=float(np.median(orbit["e"])),
                kind=str(Kind.PLANET if signal.detected else Kind.CANDIDATE),
                why=f"ln B is {signal.ln_b:.1f} in the stated model, which tries no other cause.",
                ln_b=signal.ln_b,
                ln_b_err=signal.ln_b_err,
                p_real=signal.p_real,
                rivals=rival_periods(signal.rivals),
                known=False,
                detected=signal.detected,
            )
        )
    return listed


def stated_summary(analysis: Analysis, star_mass_sun: float | None) -> dict[str, Any]:
    """About the model's last planet. `planets` holds them all, in the order of fitting."""
    signal = analysis.signals[-1]
    fit, peak = signal.planet, signal.search.peak
    planets = [
        {
            "period": each.period_d,
            "ln_b": each.ln_b,
            "ln_b_err": each.ln_b_err,
            "detected": each.detected,
            "orbit": intervals(orbit_samples(fit, index, star_mass_sun)),
        }
        for index, each in enumerate(analysis.signals)
    ]
    left = analysis.remainder.peak if analysis.remainder else None
    residual_peak = None
    if left and left.false_alarm < _WORTH_MENTIONING:
        residual_peak = {"period": left.period_d, "false_alarm": left.false_alarm}
    return {
        "model": "stated",
        "n_points": analysis.n_epochs,
        **planets[-1],
        "p_real": signal.p_real,
        "p_any_period": signal.search.blind.p_any_period,
        "rivals": rival_periods(signal.rivals),
        "peak": {"period": peak.period_d, "power": peak.power, "false_alarm": peak.false_alarm},
        "residual_peak": residual_peak,
        "planets": planets,
        **noise_summary(fit, fit.model.activity.rotation_d if fit.model.activity else None),
        "suspects": [],
        "warnings": list(analysis.warnings),
    }
