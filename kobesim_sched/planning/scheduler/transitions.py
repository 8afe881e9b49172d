"""The time between every pair of blocks, without asking astropy about each pair."""

import copy
from collections.abc import Callable, Sequence

import astropy.units as u
import numpy as np
from astroplan import Observer, ObservingBlock, TransitionBlock, Transitioner
from astroplan.target import get_skycoord
from astropy.time import Time
from numpy.typing import NDArray

from kobesim_sched.planning.scheduler.sky import directions, forgetful

Floats = NDArray[np.float64]
AnyTransitioner = Callable[[ObservingBlock, ObservingBlock, Time, Observer], TransitionBlock | None]

# astroplan measures a slew between apparent places, which aberration stretches by up to 1.02e-4.
ABERRATION = 1.0002
SPOT_CHECKS = 12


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
