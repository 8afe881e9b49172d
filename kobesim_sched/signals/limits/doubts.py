"""How large an added orbit must be, not to be taken for the year or a leftover."""

import math

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.learnt.elements import circular
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.signals.assessment import DOUBT_ALLOWED
from kobesim_sched.signals.doubts import CERTAIN
from kobesim_sched.signals.doubts.rules import doubts_about

_STEP, _MOST_STEPS = math.sqrt(2), 20  # of the ladder of amplitudes that is tried
_LEAST_EXCESS = 0.05  # keeps the logarithm finite where there is no doubt at all


def past_the_doubts(
    fit: Hypothesis,
    mass_sun: float | None,
    frequency: float,
    there: Floats,
    clear: Floats,
    directions: Floats,
) -> Floats:
    """Raise each phase's K from `clear` until the fitted orbit is past the doubts.

    An orbit is the two coefficients (m/s) of its cosine and its sine. The fitted one is K times the
    phase's direction, plus the sinusoid that is `there` in the residuals already.
    """
    found = np.flatnonzero(np.isfinite(clear))
    if not len(found):
        return clear
    fitted = clear[found, None] * directions[found] + there
    sizes = np.hypot(*fitted.T)
    # Doubts fade with the amplitude, so those that spare the weakest orbit spare them all.
    needed = _least_amplitude(fit, mass_sun, frequency, fitted[sizes.argmin()])
    along, least = directions[found] @ there, clear.copy()
    raised = np.sqrt(np.maximum(needed**2 - there @ there + along**2, 0)) - along
    least[found] = np.maximum(clear[found], np.where(needed > sizes, raised, 0))
    return least


def _least_amplitude(
    fit: Hypothesis, mass_sun: float | None, frequency: float, fitted: Floats
) -> float:
    """From this orbit up, the amplitude that outgrows the doubts. It is zero if there are none, and
    infinite if the orbit is too massive for a planet."""
    before = math.nan
    for step in range(_MOST_STEPS):
        # Limits are also given where no orbit would be stable.
        orbit = circular(frequency, *(_STEP**step * fitted))
        doubts = doubts_about(fit, orbit, mass_sun, np.empty(0), allows_crowding=True)
        if (odds := sum(doubt.odds for doubt in doubts)) >= CERTAIN:
            break
        excess = math.log(max(odds / DOUBT_ALLOWED, _LEAST_EXCESS))
        if excess <= 0:
            crossing = step - excess / (excess - before)
            return float(np.hypot(*fitted) * _STEP**crossing) if step else 0.0
        before = excess
    return math.inf
