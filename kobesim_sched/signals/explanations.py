"""Which regressors a hypothesis takes: the indicators' parts, and undeclared steps.

Every hypothesis takes those that raise its own evidence, so an indicator is free to say nothing.
A peak that they have absorbed is still reported, with its kind and the reason.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kobesim_sched.inference.arrays import log_sum_exp
from kobesim_sched.inference.learnt.elements import AMPLITUDE
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.noise import Projection
from kobesim_sched.inference.learnt.peaks import Peak, find_peaks, sinusoids, weigh_peaks
from kobesim_sched.inference.model import Regressor
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.signals.steps import fit_steps

# One instrument in twenty has an undeclared step, usually of under 10 m/s.
_STEP_ODDS, _STEP_M_S = 0.05, 10.0
# Steps that are well known: HARPS got new fibres in June 2015, and HIRES a new detector in August
# 2004. Each has a pattern for the instrument's name, and its Julian date.
_KNOWN_STEPS = ((r"harps(?![ _-]?n)", 2_457_170.0), (r"hires|keck", 2_453_236.0))
_FEWEST_ON_A_SIDE = 3  # epochs; fewer are judged as wild points
_MOST_REGRESSORS, _LEAST_FREEDOM = 8, 8
# A change is weighed over the whole grid of noise if one covariance gives it at least this ln B.
_WORTH_TRYING = 0.0
_MOST_TRIES = 2  # of additions in a row that the whole grid turns down
_STOOD_OUT = 3.0  # the ln B, in white noise and without the regressors, of a peak worth a word
_EXPLAINED_SHARE = 0.5  # of its amplitude, which one regressor must hold
_CYCLES_FROM_D = 200.0  # an indicator that varies more slowly than this shows no rotation


def with_best_regressors(fit: Hypothesis, pool: tuple[Regressor, ...]) -> Hypothesis:
    """Drop the regressors that are not needed, and add the best of the pool and of the possible
    steps while they help."""
    fit, refused = _pruned(fit), list[str]()
    while len(refused) < _MOST_TRIES and _has_room(fit):
        trials = [
            h for h in _trial_ln_bs(fit, pool) if h[0] > _WORTH_TRYING and h[1].label not in refused
        ]
        if not trials:
            break
        added = max(trials, key=lambda hint: hint[0])[1]
        tried = fit.using((*fit.regressors, added))
        if tried.ln_z > fit.ln_z:
            fit = _pruned(tried)
        else:
            refused.append(added.label)
    return fit


def _has_room(fit: Hypothesis) -> bool:
    used = len(fit.regressors)
    return used < _MOST_REGRESSORS and fit.freedom > _LEAST_FREEDOM + 2 * used


def _pruned(fit: Hypothesis) -> Hypothesis:
    for weakest in list(fit.regressors):
        term = fit.regressor_terms.start + fit.regressors.index(weakest)
        size, error = (
            fit.linear[term] + fit.best.step[term],
            np.linalg.norm(fit.best.unmix[:, term]),
        )
        if _ln_b(weakest, float(size), float(error)) < 1:
            fewer = fit.using(tuple(each for each in fit.regressors if each is not weakest))
            fit = fewer if fewer.ln_z >= fit.ln_z else fit
    return fit


def _trial_ln_bs(fit: Hypothesis, pool: tuple[Regressor, ...]) -> Iterator[tuple[float, Regressor]]:
    """About the ln B of each addition. Spots that are fitted without it may have taken up what it
    explains, so its ln B in white noise counts for a little too."""
    bjd, unused = fit.star.series.bjd, [each for each in pool if each not in fit.regressors]
    columns = np.array([np.interp(bjd, each.bjd, each.values) for each in unused])
    for under, trust in ((fit.best, 1.0), (fit.white, 0.2))[: 1 + bool(fit.member)]:
        noise = math.sqrt(under.chi2 / fit.freedom) if trust < 1 else 1.0
        left, right, data = under.products(columns.reshape(-1, len(bjd)))
        weight = np.maximum(np.einsum("ij,ij->i", left, right), 1e-12)
        fits = zip(unused, (data / weight).tolist(), (weight**-0.5).tolist(), strict=True)
        for regressor, size, error in (*fits, *_step_fits(fit, under, noise)):
            yield trust * _ln_b(regressor, size, error * noise) - 1 + trust, regressor


def _ln_b(regressor: Regressor, size: float, error: float) -> float:
    """The odds for a regressor whose coefficient is measured as `size` +/- `error`."""
    if error > regressor.width + abs(size):  # the data say less than the prior
        return regressor.ln_odds
    return (
        0.5 * (size / error) ** 2
        + math.log(math.sqrt(2 * math.pi) * error)
        + regressor.ln_prior(size)
    )


def _step_fits(
    fit: Hypothesis, under: Projection, noise: float
) -> Iterator[tuple[Regressor, float, float]]:
    """Each instrument's likeliest step, with its size and error in m/s."""
    for steps in fit_steps(fit, under):
        gaps = np.diff(steps.bjd)
        odds = _STEP_ODDS * (gaps / max(gaps.sum(), 1) + 1 / len(gaps)) / 2
        odds[: _FEWEST_ON_A_SIDE - 1] = odds[1 - _FEWEST_ON_A_SIDE :] = 1e-300
        for pattern, jd in _KNOWN_STEPS:
            if re.match(pattern, steps.instrument.lower()):
                odds[(steps.bjd[:-1] < jd) & (jd < steps.bjd[1:])] = 1.0
        ln_fit = 0.5 * (steps.size / steps.error / noise) ** 2
        for other in fit.regressors:
            if (other.part, other.name) == ("step", steps.instrument):
                # Two steps that close would only take out a wild point or two.
                apart = np.arange(1, len(steps.bjd)) - np.searchsorted(steps.bjd, other.bjd[0])
                is_near = np.abs(apart) < _FEWEST_ON_A_SIDE
                odds[is_near] = ln_fit[is_near] = 0
        at = int(np.argmax(by_date := ln_fit + np.log(odds + 1e-300)))
        # The likeliest date stands for all of them, so it gets their summed odds.
        bjd, ln_odds = steps.bjd[at : at + 2].mean(keepdims=True), log_sum_exp(by_date) - ln_fit[at]
        step = Regressor("step", steps.instrument, bjd, np.ones(1), float(ln_odds), _STEP_M_S)
        yield step, float(steps.size[at]), float(steps.error[at])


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
