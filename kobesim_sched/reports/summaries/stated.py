"""The signals and the summary of a model that the user stated."""

from typing import Any

import numpy as np

from kobesim_sched.inference.orbit import orbit_samples
from kobesim_sched.reports.signals import ListedSignal, rival_periods
from kobesim_sched.reports.summaries import intervals, noise_summary
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.stated.analysis import Analysis

_WORTH_MENTIONING = 0.01  # the false-alarm probability of a peak in the residuals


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
