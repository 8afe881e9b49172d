"""What an indicator or a step has explained, so that the user sees where a peak went."""

from dataclasses import replace

import numpy as np

from kobesim_sched.inference.learnt.elements import AMPLITUDE
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.peaks import Peak, find_peaks, weigh_peaks
from kobesim_sched.inference.learnt.spectrum import sinusoids
from kobesim_sched.inference.regressors import Regressor
from kobesim_sched.signals.doubts import Kind

_STOOD_OUT = 3.0  # the ln B, in white noise and without the regressors, of a peak worth a word
_EXPLAINED_SHARE = 0.5  # of its amplitude, which one regressor must hold
_CYCLES_FROM_D = 200.0  # an indicator that varies more slowly than this shows no rotation


def explained_peak(fit: Hypothesis, shortest_d: float) -> tuple[Peak, Kind, str] | None:
    """The best peak that the fit's regressors have taken away, with its kind and the reason.

    The peak has the orbit that would be fitted without them, and the ln B that is left with them.
    """
    if not fit.regressors:
        return None
    peak = max(
        find_peaks(fit.using(()), shortest_d, [])[0], key=lambda p: p.white_ln_b, default=None
    )
    if peak is None or peak.white_ln_b < _STOOD_OUT:
        return None
    frequency = np.array([peak.frequency])
    waves = sinusoids(fit.star.series.time, frequency)
    effects = fit.coefficients[:, None] * fit.columns[fit.regressor_terms]
    waves -= waves.mean(axis=1, keepdims=True)
    amplitudes = np.hypot(*np.linalg.lstsq(waves.T, effects.T, rcond=None)[0])
    ln_b = weigh_peaks(fit, frequency)[0].ln_b
    if amplitudes.max() < _EXPLAINED_SHARE * peak.orbit[AMPLITUDE] or ln_b > 0:
        return None
    chief = int(amplitudes.argmax())
    regressor = fit.regressors[chief]
    if regressor.part == "step":
        kind, cause = Kind.SYSTEMATIC, step_text(regressor, float(fit.coefficients[chief]))
    elif regressor.part == "slow" or peak.frequency * _CYCLES_FROM_D < 1:
        kind, cause = Kind.CYCLE, f"the slow change of the {regressor.name}"
    else:
        kind, cause = Kind.ROTATION, f"the {regressor.name}, which varies with it,"
    why = (
        f"{cause[0].upper()}{cause[1:]} explains it as well: ln B is {peak.white_ln_b:.1f} in "
        f"white noise, but {ln_b:.1f} once that is allowed for."
    )
    return replace(peak, ln_b=ln_b), kind, why


def step_text(step: Regressor, size: float) -> str:
    """Such as "a step of +15.2 m/s in HARPS near BJD 2457170"."""
    where = step.name if step.name not in ("", "unnamed") else "the zero point"
    return f"a step of {size:+.1f} m/s in {where} near BJD {step.bjd[0]:.0f}"
