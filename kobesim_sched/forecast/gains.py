"""What one more velocity would add to ln B under the learnt noise, as the queue reckons it."""

from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.learnt.prediction import predict_epochs
from kobesim_sched.inference.learnt.predictor import divergence
from kobesim_sched.signals.headline import Headline


@dataclass(frozen=True)
class Gains:
    """For each of several times, the fields of `Gain`."""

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
