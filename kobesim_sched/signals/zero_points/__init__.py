"""Each night's zero point, estimated from the stars that were observed on it.

Every star says how far each of its velocities lies from what its other nights predict. A night's
residuals are then combined, under a prior whose size is learnt for each instrument. The two steps
alternate, so that the stars' offsets are fitted together with the nights'. What is taken off a
star comes from the other stars alone, or its planets would be taken off too.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices

FEWEST_STARS = 3  # two stars that agree may merely have like planets
# Even on a steady instrument a larger correction is made: in part at first, and in full from twice
# this. So a little more data can never switch a large one on or off.
NOTICED_M_S = 2.0


class NightState(IntEnum):
    NOT_APPLIED = 0  # the instrument is steady
    APPLIED = 1
    BAD = 2  # far off, and corrected, since its stars agree
    DISCORDANT = 3  # its stars disagree, so its velocities are set aside


@dataclass(frozen=True, eq=False)
class NightlyMeans:
    """One entry for each star, instrument and night: the mean of those exposures."""

    star: Indices
    instrument: Indices
    era: Indices  # the same for velocities that share an instrument and lie between two breaks
    night: Indices  # its Julian day number
    bjd: Floats
    rv: Floats  # m/s
    rv_err: Floats
    settled: np.ndarray  # its zero point is already taken off, so it only informs its star's fit


@dataclass(frozen=True, eq=False)
class Offsets:
    """Zero points in m/s, for each entry of the `NightlyMeans` that they were estimated from."""

    night: Floats  # from all the night's stars
    night_err: Floats
    own: Floats  # from the other stars, which is what is taken off this one
    own_err: Floats
    step: Floats  # by how much the level moved just before that night; zero if it did not
    step_err: Floats
    state: Indices  # of `NightState`


def medians(group: Indices, values: Floats) -> Floats:
    """The median of each group. The groups are numbered from zero, and none is empty."""
    ordered, counts = values[np.lexsort((values, group))], np.bincount(group)
    first = np.cumsum(counts) - counts
    return np.asarray((ordered[first + (counts - 1) // 2] + ordered[first + counts // 2]) / 2)


def numbered(*keys: np.ndarray) -> Indices:
    """A number from zero for each distinct combination of the keys, in their sorted order."""
    number = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        distinct, place = np.unique(key, return_inverse=True)
        number = np.unique(number * len(distinct) + place, return_inverse=True)[1]
    return number
