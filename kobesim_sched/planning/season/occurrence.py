"""How many planets a star is expected to have within reach of a given limit.

Planets are taken to be evenly spread in ln period, and their number in each unit of ln mass to
fall as a power of the mass.
"""

import math
from functools import cache

import numpy as np

from kobesim_sched.inference.arrays import Floats

# The setting `planets_per_star` counts the planets within these ranges.
PERIOD_RANGE_D, MASS_RANGE_EARTH = (5.0, 200.0), (2.0, 100.0)
_MASS_SLOPE = -0.7
# In ln K: how widely the noise and the phase scatter a planet's own threshold about the 50% limit.
_THRESHOLD_SCATTER = 0.2
_CELLS = 8
_LN_LIMITS = np.linspace(math.log(0.1), math.log(1e4), 400)


def period_cells(range_d: tuple[float, float]) -> tuple[Floats, float]:
    """The middles of equal cells in ln period, and the share of a star's planets in each cell."""
    edges = np.geomspace(*range_d, _CELLS + 1)
    whole = math.log(PERIOD_RANGE_D[1] / PERIOD_RANGE_D[0])
    return np.sqrt(edges[1:] * edges[:-1]), math.log(edges[1] / edges[0]) / whole


def share_found(limit_earth: Floats) -> Floats:
    """The share of planets that is found if this minimum mass is found half of the time."""
    return np.asarray(np.interp(np.log(limit_earth), _LN_LIMITS, _shares(), right=0.0))


@cache
def _shares() -> Floats:
    from scipy.special import ndtr

    edges = np.geomspace(*MASS_RANGE_EARTH, 101)
    planets, ln_mass = np.diff(edges**_MASS_SLOPE), np.log(edges[1:] * edges[:-1]) / 2
    found = ndtr((ln_mass - _LN_LIMITS[:, None]) / _THRESHOLD_SCATTER)
    return np.asarray(found @ planets / planets.sum())
