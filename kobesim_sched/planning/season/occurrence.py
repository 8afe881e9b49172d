"""How many planets a star is expected to have within reach of its limits."""

import math

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.kepler import semi_amplitude
from kobesim_sched.inference.learnt.occurrence import planets_above

# The setting `planets_per_star` counts the planets within these ranges.
PERIOD_RANGE_D, MASS_RANGE_EARTH = (5.0, 200.0), (2.0, 100.0)
_CELLS = 8


def period_cells(range_d: tuple[float, float]) -> tuple[Floats, float]:
    """The middles of equal cells in ln period, and their width."""
    edges = np.geomspace(*range_d, _CELLS + 1)
    return np.sqrt(edges[1:] * edges[:-1]), math.log(edges[1] / edges[0])


def planets_in_the_ranges(mass_sun: float) -> float:
    """What the prior on planets gives for the setting `planets_per_star`, on such a star."""
    periods_d, width = period_cells(PERIOD_RANGE_D)
    one_earth = np.array([semi_amplitude(1, each, mass_sun) for each in periods_d])
    least, most = (planets_above(mass * one_earth, periods_d) for mass in MASS_RANGE_EARTH)
    return float(width * (least - most).sum())
