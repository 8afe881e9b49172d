"""How much an orbit leans on a single observing run."""

import math

import numpy as np

from kobesim_sched.inference.learnt.elements import FREQUENCY
from kobesim_sched.inference.learnt.hypothesis import Hypothesis

_RUN_SHARE_OF_PERIOD = 0.1  # epochs this close sample one phase of the orbit, and count as one run
_MOST_RUNS_TRIED = 4  # the most telling ones
# An orbit is at risk from unseen slow signals until it has come round about this often.
_FEW_CYCLES = 6.0
# Such signals move the period of an orbit that has just closed by about this share, as later data
# show for real stars. The share falls as the fourth power of the number of cycles.
_ALLOWANCE_AT_ONE_CYCLE = 0.06
_LEANING = 2.0  # an orbit leans on a run if its error is this many times larger without it


def error_without_a_run(fit: Hypothesis, place: int, element: int) -> tuple[float, float]:
    """The largest error that an element of an orbit gets when one run is left out, and that run's
    middle (BJD). A run is left out by giving each of its epochs a free term."""
    best, bjd = fit.best, fit.star.series.bjd
    column = best.unmix[:, fit.terms_of(place).start + element]
    pull, half = column @ best.weighted_basis, _RUN_SHARE_OF_PERIOD / fit.orbits[place, FREQUENCY]
    starts, ends = (
        np.searchsorted(bjd, bjd - half / 2),
        np.searchsorted(bjd, bjd + half / 2, "right"),
    )
    summed = np.append(0, np.cumsum(np.abs(pull)))
    weight, precision = summed[ends] - summed[starts], best.precision
    worst = (0.0, float(bjd[0]))
    for _ in range(_MOST_RUNS_TRIED):
        middle = int(weight.argmax())
        run = slice(starts[middle], ends[middle])
        own = precision[run, run] + np.diag(1e-6 / best.noise.white[run])
        worst = max(worst, (float(pull[run] @ np.linalg.solve(own, pull[run])), float(bjd[middle])))
        weight[run] = -1
    return float(np.sqrt(column @ column + worst[0])), worst[1]


def honest_frequency_error(fit: Hypothesis, place: int) -> float:
    """A least error (1/d) for the frequency of an orbit of few cycles, and zero for any other.

    The formal error trusts every run, and that the star has no further slow signal.
    """
    frequency = float(fit.orbits[place, FREQUENCY])
    if (cycles := frequency * fit.star.series.baseline_d) > _FEW_CYCLES:
        return 0.0
    allowance = frequency * _ALLOWANCE_AT_ONE_CYCLE / max(cycles, 1) ** 4
    formal = math.sqrt(fit.covariance_of(place)[FREQUENCY, FREQUENCY])
    cautious = error_without_a_run(fit, place, FREQUENCY)[0]
    return math.hypot(cautious if cautious > _LEANING * formal else formal, allowance)
