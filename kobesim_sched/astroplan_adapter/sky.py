"""astroplan's constraints and transitions for every block at once, without asking about each."""

import copy
import pickle
import warnings
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence

import astropy.units as u
import numpy as np
from astroplan import (
    AltitudeConstraint,
    Constraint,
    Observer,
    ObservingBlock,
    TransitionBlock,
    Transitioner,
)
from astroplan.target import get_skycoord
from astropy.coordinates import NonRotationTransformationWarning, SkyCoord
from astropy.coordinates.erfa_astrom import ErfaAstromInterpolator, erfa_astrom
from astropy.time import Time
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

NEARBY = 1000 * u.au
WORST_AIRMASS = 10.0
SCORE_PRICE = 20.0  # in airmasses, for the whole of a block's best score: scores outrank airmass
AnyTransitioner = Callable[[ObservingBlock, ObservingBlock, Time, Observer], TransitionBlock | None]

# astroplan measures a slew between apparent places, which aberration stretches by up to 1.02e-4.
ABERRATION = 1.0002
SPOT_CHECKS = 12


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


def seconds(transition: TransitionBlock | None) -> float:
    return 0.0 if transition is None else float(transition.duration.to_value(u.s))


class Transitions:
    """Transitions between blocks, named by their places in a list.

    `gap_s` (n, n) is exact for astroplan's Transitioner. Any other may depend on the time, as does
    a slew to the Moon or a planet. Those are measured at `middle`, and `between` asks again at the
    real time.
    """

    def __init__(
        self,
        transitioner: AnyTransitioner,
        blocks: Sequence[ObservingBlock],
        observer: Observer,
        middle: Time,
    ) -> None:
        self._transitioner, self._blocks, self._observer = transitioner, blocks, observer
        self._slew_s = np.zeros((len(blocks), len(blocks)))
        self._stock: Transitioner | None = None
        self._nearby = np.zeros(len(blocks), dtype=bool)
        gap_s = None
        if isinstance(transitioner, Transitioner) and blocks:
            targets = get_skycoord([block.target for block in blocks])
            pointings, self._nearby = directions(targets, observer, middle)
            self._slew_s += _slews_s(getattr(transitioner, "slew_rate", None), pointings)
            if _is_stock(transitioner):
                self._stock = transitioner
                gap_s = self._slew_s + _reconfigurations_s(transitioner, blocks)
            else:
                gap_s = self._measure_without_slews(transitioner, middle)
        self.gap_s = self._measure(transitioner, middle) if gap_s is None else gap_s

    def between(self, old: int, new: int, start: Time) -> TransitionBlock | None:
        blocks = self._blocks[old], self._blocks[new]
        if self._stock is None or self._nearby[old] or self._nearby[new]:
            return copy.copy(self._transitioner(*blocks, start, forgetful(self._observer)))
        components = {"slew_time": self._slew_s[old, new] * u.s} if self._slew_s[old, new] else {}
        if self._stock.instrument_reconfig_times is not None:
            components |= self._stock.compute_instrument_transitions(*blocks)
        return TransitionBlock(components, start) if components else None

    def _measure(self, transitioner: AnyTransitioner, time: Time) -> Floats:
        gap_s = np.zeros(self._slew_s.shape)
        for row, old in enumerate(self._blocks):
            for column, new in enumerate(self._blocks):
                if row != column:
                    gap_s[row, column] = seconds(
                        transitioner(old, new, time, forgetful(self._observer))
                    )
        return gap_s

    def _measure_without_slews(self, subclass: Transitioner, time: Time) -> Floats | None:
        """Most subclasses add something cheap to the stock slew. None if this one does not."""
        count = len(self._blocks)
        if count * (count - 1) <= SPOT_CHECKS or not self._slew_s.any():
            return None
        still = copy.copy(subclass)
        still.slew_rate = None
        try:
            gap_s = self._slew_s + self._measure(still, time)
        except (TypeError, AttributeError, KeyError):  # it needs the rate or the slew itself
            return None
        old, new = np.nonzero(~np.eye(count, dtype=bool))
        by_slew = np.argsort(self._slew_s[old, new], kind="stable")
        for pair in by_slew[np.linspace(0, len(old) - 1, SPOT_CHECKS).astype(int)]:
            real_s = seconds(self.between(old[pair], new[pair], time))
            # Refraction shortens a slew by up to a degree or so.
            leeway_s = 0.01 + 0.02 * self._slew_s[old[pair], new[pair]]
            if abs(real_s - gap_s[old[pair], new[pair]]) > leeway_s:
                return None
        return gap_s


def _is_stock(transitioner: Transitioner) -> bool:
    methods = ("__call__", "compute_instrument_transitions")
    return all(
        getattr(getattr(transitioner, name), "__func__", None) is getattr(Transitioner, name)
        for name in methods
    )


def _slews_s(slew_rate: u.Quantity | None, pointings: Floats) -> Floats | float:
    if slew_rate is None:
        return 0.0
    angle_rad = np.arccos(np.clip(pointings @ pointings.T, -1, 1))
    slew_s = ABERRATION * angle_rad / slew_rate.to_value(u.rad / u.s)
    return np.where(slew_s > 1, slew_s, 0.0)  # astroplan neglects slews of a second or less


def _reconfigurations_s(transitioner: Transitioner, blocks: Sequence[ObservingBlock]) -> Floats:
    total_s = np.zeros((len(blocks), len(blocks)))
    for name, times in (transitioner.instrument_reconfig_times or {}).items():
        rows = [row for row, block in enumerate(blocks) if name in block.configuration]
        if not rows or not times:
            continue
        codes: dict[object, int] = {}
        states = [codes.setdefault(blocks[row].configuration[name], len(codes)) for row in rows]
        default = times.get("default")
        change_s = (0.0 if default is None else default.to_value(u.s)) * (1 - np.eye(len(codes)))
        for pair, time in times.items():
            if isinstance(pair, tuple) and time is not None and set(pair) <= codes.keys():
                change_s[codes[pair[0]], codes[pair[1]]] = time.to_value(u.s)
        total_s[np.ix_(rows, rows)] += change_s[np.ix_(states, states)]
    return total_s
