"""What one more velocity would add to ln B under the learnt noise, and how far it would take a
star towards a detection or a precise mass."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.learnt.predictor import blended, divergence, predict_epochs
from kobesim_sched.signals.assessment import Assessment, OpenSignal, Verdict
from kobesim_sched.signals.headline import Headline

_RIVAL_WEIGHT = 0.5
# A signal that is over the threshold and still no planet is held back by a doubt or a rival, and
# more evidence against no signal does little for it: it counts as this far from settled, or more.
_HELD_BACK = 10.0
_TRIAL_TIMES, _SPOTS_MOVE_D = 48, 12.0
VISIT_EFFICIENCY = 0.75  # visits miss the extremes a little, and neighbours share their spots
_CHOOSINESS = 16  # a night with nine tenths of the best one's information counts for a fifth


@dataclass(frozen=True)
class Gains:
    """For each of several times, the predicted velocity and what it would add to ln B. The public
    `Gain` explains each field."""

    rv: Floats
    rv_err: Floats
    delta_ln_b: Floats
    delta_ln_b_err: Floats
    expected_gain: Floats


def learnt_gains(signal: Headline, jd: Floats) -> Gains:
    """The gains at these times (BJD). They draw no samples, so they have no Monte Carlo error."""
    series = signal.within.star.series
    predictions = np.array([each.predict(jd) for each in signal.predictors])
    # Those predictors look ahead only. Among the velocities, the likeliest noise stands for all.
    if (past := jd < series.bjd[-1]).any():
        errors = np.full(past.sum(), series.next_error)
        instrument = np.full(past.sum(), series.current_instrument)
        for prediction, fit in zip(predictions, (signal.without, signal.within), strict=True):
            prediction[:, past] = predict_epochs(fit, jd[past], errors, instrument)
    (null_rv, null_variance), (rv, variance) = predictions
    # The paper adds the spread of the prediction to the error of the predicted velocity.
    spread = np.maximum(variance - signal.predictors[1].white_variance, 0)
    with_planet, without = variance + spread, null_variance + spread
    return Gains(
        rv,
        np.sqrt(spread + series.next_error**2),
        0.5 * ((rv - null_rv) ** 2 / without + np.log(without / with_planet)),
        np.zeros(len(jd)),
        divergence((rv, variance), (null_rv, null_variance)),
    )


def within_what_is_left(shares: Floats, awaited: Floats) -> Floats:
    """Shares of the way to a result, cut to what the visits whose velocities are awaited have
    left of it. What a visit is expected to tell does not depend on its velocity."""
    return np.minimum(shares, max(1 - float(awaited.sum()), 0))


def towards_detection(
    analysis: Assessment, jd: Floats, threshold: float, awaited_jd: Sequence[float] = ()
) -> tuple[Floats, Floats]:
    """At each time: the expected gain in ln B of the period that is followed, and the share of the
    way to a detection that a velocity would cover, summed over the periods by their chances.

    Each hypothesis predicts with its own spots, so the best dates are those that tell a planet
    from the star's rotation. A pinned period alone chooses its star's dates.
    """
    followed = analysis.likeliest_open
    gains, progress, nearest = np.zeros(len(jd)), np.zeros(len(jd)), np.inf
    pinned = [each for each in analysis.open_signals if each.pinned]
    for unsettled in pinned or analysis.open_signals:
        against_null, against_rivals = _gains(unsettled, np.append(jd, awaited_jd))
        for alias, gain, telling in zip(
            unsettled.aliases, against_null, against_rivals, strict=True
        ):
            short = threshold - alias.ln_b
            if short >= 0:
                share = (gain + _RIVAL_WEIGHT * telling) / max(short, 1)
            else:
                share = gain / (_HELD_BACK - short) + _RIVAL_WEIGHT * telling
            share, awaited = np.split(share, [len(jd)])
            # A hint's prospects allow for the awaited visits already, and for their bad luck.
            progress += alias.chance * within_what_is_left(share, awaited * unsettled.pinned)
            if alias is unsettled.aliases[0] and unsettled.scattered:
                # Nobody knows those periods, so any night is as good as another.
                progress += unsettled.scattered * min(float(share.mean()), 1)
            if followed and (apart := abs(alias.period_d - followed.period_d)) < nearest:
                gains, nearest = gain[: len(jd)], apart
    return gains, progress


def _gains(unsettled: OpenSignal, jd: Floats) -> tuple[Floats, Floats]:
    """Each alias's expected gain (aliases, times) against no signal, and against its rivals."""
    mean, variance = np.transpose(
        [each.predictor.predict(jd) for each in unsettled.aliases], (1, 0, 2)
    )
    shares = np.array([alias.chance for alias in unsettled.aliases])
    blend = blended(shares / shares.sum(), mean, variance)
    return divergence((mean, variance), unsettled.null.predict(jd)), divergence(
        (mean, variance), blend
    )


def _information_wanted(planet: Verdict, goal: float) -> float:
    """What 1 / variance of K lacks, in (m/s)^-2. A K that is lost in its error counts as that."""
    return (goal * max(planet.k, planet.k_err)) ** -2 - planet.k_err**-2


def towards_precision(
    analysis: Assessment, planet: Verdict, goal: float, jd: Floats, awaited_jd: Sequence[float] = ()
) -> Floats:
    """At each time, the share of the way to knowing K to the fraction `goal` that one velocity
    would cover. A mass is in no hurry, so a night counts only if it is nearly as good as any."""
    assert analysis.predictor is not None and planet.place is not None
    coming = jd[0] + np.linspace(0, max(planet.period_d, _SPOTS_MOVE_D), _TRIAL_TIMES)
    added = analysis.predictor.amplitude_information(planet.place, np.r_[awaited_jd, jd, coming])
    added /= max(_information_wanted(planet, goal), 1e-12)
    awaited, ahead = np.split(added, [len(awaited_jd)])
    shares = ahead[: len(jd)] * (ahead[: len(jd)] / max(ahead.max(), 1e-300)) ** _CHOOSINESS
    return within_what_is_left(shares, awaited)


def visits_to_precision(analysis: Assessment, planet: Verdict, goal: float) -> int:
    """About how many more visits it takes to know K to the fraction `goal`, if they fall near the
    extremes of the velocity. Each then adds somewhat less than one over its variance."""
    assert analysis.predictor is not None
    each = VISIT_EFFICIENCY / analysis.predictor.variance
    return max(math.ceil(_information_wanted(planet, goal) / each), 0)
