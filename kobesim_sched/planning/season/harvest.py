"""What a season's visits are expected to find, starting from each star's measured limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.planning.season.allocation import Allocation
from kobesim_sched.planning.season.reach import Reach
from kobesim_sched.signals.limits import Sensitivity, reached_by


@dataclass(frozen=True, eq=False)
class Harvest:
    """For each star: the further planets expected, and its limit now and at the end. A limit is
    the minimum mass in Earth masses that is found half of the time, as a median over the periods
    that are aimed at; it is infinite if there is none."""

    planets: Floats
    msini_now: Floats
    msini_end: Floats


def anchored_to(reach: Reach, sensitivity: Sensitivity) -> Reach:
    """Each of the reach's periods takes the limit of the nearest one that was searched."""
    apart = np.abs(np.log(reach.periods_d[:, None] / sensitivity.periods_d))
    return reach.anchored(reached_by(sensitivity.least_k, 0.5)[apart.argmin(axis=1)])


def harvest_of(reaches: Sequence[Reach], allocation: Allocation) -> Harvest:
    rows = []
    for reach, *given in zip(reaches, allocation.visits, allocation.exposures_s, strict=True):
        visits, exposure_s = (np.array(each, dtype=float) for each in given)
        limits = (reach.k_now, reach.k_after(visits, exposure_s))
        masses = [np.median(reach.in_earth_masses(k)) for k in limits]
        rows.append((reach.planets(visits, exposure_s)[0], *masses))
    return Harvest(*np.array(rows, dtype=float).T)
