"""What a visit is worth in an observer's terms: its grade, and what a poor sky leaves of it."""

from typing import Literal

import numpy as np

from kobesim_sched.inference.arrays import Floats

# An exposure that is cut to the instrument's longest must still gather this share of its light.
LEAST_LIGHT = 0.5
DUE = 1.0  # the priority of a star with no hint, when its cadence is up
_GRADE_A = 6.0  # the longest wait gives 5, and a trace of a hint must not tip that over


def slowed(clear_s: Floats, slowdown: float, longest_s: float) -> tuple[Floats, Floats]:
    """Each exposure in whole seconds under a poor sky, and the share of the wanted light that it
    gathers. That is under 1 only at the instrument's longest exposure. The weight of a velocity
    goes as its light, so a visit's priority is scaled by that share."""
    wanted_s = np.ceil(clear_s * slowdown - 1e-6)
    given_s = np.minimum(wanted_s, np.ceil(longest_s - 1e-6))
    return given_s, given_s / wanted_s


def grade_of(priority: float, *, standard: bool = False) -> Literal["A", "B", "C"]:
    if standard or priority > _GRADE_A:
        return "A"
    return "B" if priority >= DUE else "C"
