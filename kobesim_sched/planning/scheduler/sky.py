"""astroplan's constraints, evaluated for every block over a grid of times."""

import copy
import pickle
import warnings
from collections import defaultdict
from collections.abc import Hashable, Sequence

import astropy.units as u
import numpy as np
from astroplan import AltitudeConstraint, Constraint, Observer, ObservingBlock
from astropy.coordinates import NonRotationTransformationWarning, SkyCoord
from astropy.coordinates.erfa_astrom import ErfaAstromInterpolator, erfa_astrom
from astropy.time import Time
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

NEARBY = 1000 * u.au
WORST_AIRMASS = 10.0
SCORE_PRICE = 20.0  # in airmasses, for the whole of a block's best score: scores outrank airmass


def forgetful(observer: Observer) -> Observer:
    """A copy without astroplan's caches, which take two stars of one right ascension for one."""
    fresh = copy.copy(observer)
    for name in [name for name in vars(fresh) if name.endswith("_cache")]:
        delattr(fresh, name)
    return fresh


def directions(targets: SkyCoord, observer: Observer, time: Time) -> tuple[Floats, Mask]:
    """Unit vectors (n, 3) from the observer, and which targets are near enough for them to turn.

    The Moon or a planet lies in quite another direction from the barycentre, the origin of ICRS.
    """
    position = targets.icrs.cartesian.without_differentials()
    nearby = np.zeros(len(position), dtype=bool)
    if position.x.unit.is_equivalent(u.m):
        position = position - SkyCoord(observer.location.get_gcrs(time)).icrs.cartesian
        nearby = position.norm() < NEARBY
    return (position / position.norm()).xyz.value.T, nearby


def assess(
    blocks: Sequence[ObservingBlock],
    targets: SkyCoord,
    constraints: Sequence[Constraint],
    observer: Observer,
    times: Time,
) -> tuple[NDArray[np.bool_], Floats]:
    """When each block may run, and its airmass plus a charge for scoring under its best.

    Both are (blocks, times). Nothing may run below the horizon.
    """
    # Interpolating the Earth's motion is good to microarcseconds, and saves most of the time.
    with erfa_astrom.set(ErfaAstromInterpolator(10 * u.min)), warnings.catch_warnings():
        warnings.simplefilter("ignore", NonRotationTransformationWarning)
        shared = forgetful(observer)
        # Asked this way, the altitudes stay in the cache for the other constraints.
        height = AltitudeConstraint(0 * u.deg, 90 * u.deg, boolean_constraint=False)
        altitude_rad = _scores(height(shared, targets, times, grid_times_targets=True)) * np.pi / 2
        score = (altitude_rad > 0).astype(float)
        for constraint in constraints:
            score *= _scores(constraint(shared, targets, times, grid_times_targets=True))
        for constraint, rows in _own_constraints(blocks, np.flatnonzero(score.any(axis=1))):
            if len(rows) == 1:
                own = constraint(forgetful(observer), blocks[rows[0]].target, times=times)
            else:
                own = constraint(forgetful(observer), targets[rows], times, grid_times_targets=True)
            score[rows] *= _scores(own)
    best = score.max(axis=1, keepdims=True)
    shortfall = 1 - score / np.where(best > 0, best, 1)
    airmass = 1 / np.maximum(np.sin(altitude_rad), 1 / WORST_AIRMASS)
    return score > 0, airmass + SCORE_PRICE * shortfall


def _scores(result: ArrayLike) -> Floats:
    """Plain numbers, with zero for anything masked, NaN or negative."""
    return np.fmax(np.asarray(np.ma.filled(result, 0), dtype=float), 0)


def _own_constraints(
    blocks: Sequence[ObservingBlock], possible: NDArray[np.intp]
) -> list[tuple[Constraint, list[int]]]:
    """Gathers equal constraints of astroplan's own, which can then take many targets at once.

    Any other constraint on a block may expect that block's target alone, as astroplan gives it.
    """
    examples: dict[Hashable, Constraint] = {}
    rows: dict[Hashable, list[int]] = defaultdict(list)
    for row in possible.tolist():
        for position, constraint in enumerate(blocks[row].constraints or ()):
            is_stock = type(constraint).__module__ == Constraint.__module__
            key: Hashable = (_settings(constraint) if is_stock else row, position)
            examples[key] = constraint
            rows[key].append(row)
    return [(constraint, rows[key]) for key, constraint in examples.items()]


def _settings(constraint: Constraint) -> Hashable:
    try:
        return pickle.dumps(constraint)
    except (pickle.PicklingError, AttributeError, TypeError):
        return constraint
