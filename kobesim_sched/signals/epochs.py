"""Exposures averaged into epochs, without letting a wild one spoil its neighbours."""

from collections.abc import Iterable

import numpy as np

from kobesim_sched.inference.arrays import Indices
from kobesim_sched.inference.series import Series

# An exposure stands alone if it is this many sigmas from the others of its visit. A star's own
# oscillations and granulation move it by a few m/s within hours, hence the floor on the error.
_APART_SIGMAS, _LEAST_ERROR_M_S = 4.0, 2.5
# Averaging over this share of an orbit shrinks its K by about this share at most.
_SHARE_OF_AN_ORBIT, _SHRINKING_ALLOWED = 0.05, 0.01


def bin_hours_for(bin_hours: float, periods_d: Iterable[float]) -> float:
    """The longest time, up to `bin_hours`, over which no orbit of these periods is blurred."""
    return min([bin_hours, *(24 * _SHARE_OF_AN_ORBIT * period for period in periods_d)])


def is_blurred(exposures: Series, bin_hours: float, period_d: float) -> bool:
    """Whether averaging these exposures over this time shrinks the K of such an orbit."""
    group, angle = exposures.groups(bin_hours), 2 * np.pi * exposures.time / period_d
    summed = np.hypot(np.bincount(group, np.cos(angle)), np.bincount(group, np.sin(angle)))
    return bool(np.mean(summed / np.bincount(group)) < 1 - _SHRINKING_ALLOWED)


def epochs_of(exposures: Series, bin_hours: float) -> tuple[Series, Indices]:
    """The epochs, and the epoch that each exposure belongs to."""
    group = exposures.groups(bin_hours)
    counts = np.bincount(group)
    if len(counts) == len(exposures):
        return exposures, np.arange(len(exposures))
    means = np.bincount(group, exposures.rv) / counts
    errors = np.sqrt(2) * np.hypot(exposures.rv_err, _LEAST_ERROR_M_S)
    doubtful = np.abs(exposures.rv - means[group]) > 0.5 * _APART_SIGMAS * errors
    for number in np.unique(group[doubtful]).tolist():
        own = np.flatnonzero(group == number)
        while len(own) > 1:
            worst = int(np.argmax(np.abs(exposures.rv[own] - np.median(exposures.rv[own]))))
            alone, own = own[worst], np.delete(own, worst)
            miss = abs(exposures.rv[alone] - np.median(exposures.rv[own]))
            if miss < _APART_SIGMAS * errors[alone]:
                break
            group[alone] = group.max() + 1
    return exposures.averaged(group)
