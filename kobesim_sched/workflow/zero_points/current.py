"""The zero points that hold for a set of velocities: stored ones where they still do, else new.

Every estimate moves a little with each night's data. Were all of them replaced each day, every
star would have to be analysed again. So a stored night stays until it is outdated or clearly wrong.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.ledger.zero_points import STATES, Estimate
from kobesim_sched.names import instrument_key
from kobesim_sched.signals.zero_points.epochs import (
    NightlyMeans,
    NightState,
    Offsets,
    medians,
    numbered,
)
from kobesim_sched.workflow.analysis.cache import Cache, cache_key
from kobesim_sched.workflow.analysis.threads import worker_threads
from kobesim_sched.workflow.zero_points.grouping import Grouped

# When more than this share of an instrument's velocities is new or changed, all its nights are new.
_LARGE_CHANGE = 0.2
# A stored night is replaced if a new estimate differs by its error, and by this many m/s.
_LEAST_MOVE_M_S = 0.5


@dataclass(frozen=True, eq=False)
class ZeroPoints:
    """Each array has one value for each entry of `grouped.means`."""

    grouped: Grouped
    offsets: Offsets
    fresh: np.ndarray  # estimated just now, and not read from the ledger
    kept: Sequence[Estimate] = ()  # the ledger's estimates that still hold

    @classmethod
    def of(cls, grouped: Grouped, stored: Sequence[Estimate], before: date, cache: Cache) -> Self:
        """Stored estimates count only if they were made from the nights `before` this one."""
        means, last = grouped.means, before.isoformat()
        old, rows, gone = _aligned(grouped, [each for each in stored if each.data_until < last])
        night = numbered(means.instrument, means.night)

        def whole_nights(marked: np.ndarray) -> np.ndarray:
            return np.asarray((np.bincount(night, marked) > 0)[night] & ~means.settled)

        missing = np.array([row is None for row in rows], dtype=bool) & ~means.settled
        fresh = whole_nights(missing | gone | _remeasured(means, rows))
        if fresh.any():
            new = _aligned_with(old, _estimated(means, cache), means, fresh)
            fresh = whole_nights(fresh | _outdated(old, new, means, fresh))
            columns = zip(vars(new).values(), vars(old).values(), strict=True)
            old = Offsets(*(np.where(fresh, *pair) for pair in columns))
        kept = [row for row, again in zip(rows, fresh.tolist(), strict=True) if row and not again]
        return cls(grouped, old, fresh, kept)

    @cached_property
    def taken_off(self) -> tuple[Floats, Floats]:
        """What is taken off each exposure, and the error that this adds (m/s); NaN for nothing.

        A night's exposures share that error, so each gets as much as their mean should have.
        """
        grouped, offsets = self.grouped, self.offsets
        ours = np.isin(offsets.state, [NightState.APPLIED, NightState.BAD])
        offset = np.where(ours, offsets.own, grouped.given)
        error = np.where(ours, offsets.own_err, grouped.given_err)
        error *= np.sqrt(np.bincount(grouped.entry_of))
        return offset[grouped.entry_of], error[grouped.entry_of]

    @cached_property
    def discordant(self) -> np.ndarray:
        """Which exposures are of a night that cannot be corrected."""
        return np.asarray(self.offsets.state == NightState.DISCORDANT)[self.grouped.entry_of]

    def fresh_estimates(self) -> list[Estimate]:
        """The new estimates, as the ledger keeps them."""
        grouped, offsets, means = self.grouped, self.offsets, self.grouped.means
        until = str(max(grouped.nights, default=None))
        numbers = np.column_stack(
            [means.rv, offsets.night, offsets.night_err, offsets.own, offsets.own_err]
        )
        return [
            Estimate(
                grouped.instruments[means.instrument[entry]],
                str(grouped.nights[entry]),
                int(means.star[entry]),
                until,
                STATES[offsets.state[entry]],
                *numbers[entry].tolist(),
            )
            for entry in np.flatnonzero(self.fresh).tolist()
        ]


def _aligned(
    grouped: Grouped, stored: Sequence[Estimate]
) -> tuple[Offsets, list[Estimate | None], np.ndarray]:
    """The stored estimates in the order of the means, both as arrays and as they are; and which
    entries are of a night that has lost one of its stars since."""
    means = grouped.means
    keys = {name: instrument_key(name) for name in {each.instrument for each in stored}}
    by_key = {(keys[each.instrument], each.night, each.target_id): each for each in stored}
    own = [instrument_key(name) for name in grouped.instruments]
    texts = {night: str(night) for night in set(grouped.nights)}
    nights = [
        (own[number], texts[night])
        for number, night in zip(means.instrument.tolist(), grouped.nights, strict=True)
    ]
    entries = zip(nights, means.star.tolist(), means.settled.tolist(), strict=True)
    rows = [None if settled else by_key.pop((*key, star), None) for key, star, settled in entries]
    numbers = np.array([row[-4:] if row else (0.0,) * 4 for row in rows]).reshape(-1, 4)
    states = np.array([STATES.index(row.state) if row else 0 for row in rows], dtype=np.int64)
    shrunk = {key[:2] for key in by_key}
    night, night_err, own_offset, own_err = numbers.T
    gone = np.array([key in shrunk for key in nights], dtype=bool)
    return Offsets(night, night_err, own_offset, own_err, states), rows, gone


def _remeasured(means: NightlyMeans, rows: Sequence[Estimate | None]) -> np.ndarray:
    """Which velocities a new reduction moved by over their error against their star's others."""
    known = np.flatnonzero([row is not None for row in rows])
    change = means.rv[known] - [row.rv for row in rows if row]
    moved, series = np.zeros(len(rows), dtype=bool), numbered(means.star[known], means.era[known])
    if change.any():
        moved[known] = np.abs(change - medians(series, change)[series]) > means.rv_err[known]
    return moved


def _estimated(means: NightlyMeans, cache: Cache) -> Offsets:
    key = cache_key(vars(means).values())
    if (offsets := cache.get(key, Offsets)) is None:
        from kobesim_sched.signals.zero_points.estimate import estimate_zero_points

        with worker_threads() as pool:
            offsets = estimate_zero_points(means, pool.map)
        cache.put(key, offsets)
    return offsets


def _renewed(means: NightlyMeans, fresh: np.ndarray) -> np.ndarray:
    """Which entries are of an instrument that has changed so much that nothing of it is kept."""
    changed, whole = (np.bincount(means.instrument, each) for each in (fresh, ~means.settled))
    return np.asarray(changed > _LARGE_CHANGE * whole)[means.instrument]


def _aligned_with(old: Offsets, new: Offsets, means: NightlyMeans, fresh: np.ndarray) -> Offsets:
    """The new estimates, shifted to the level of the stored ones, which the data do not fix."""
    shift, kept = np.zeros(len(fresh)), ~(fresh | means.settled | _renewed(means, fresh))
    for era in np.unique(means.era[kept]).tolist():
        both = kept & (means.era == era) & (old.state == NightState.APPLIED)
        if both.any():
            shift[means.era == era] = np.median((old.night - new.night)[both])
    return replace(new, night=new.night + shift, own=new.own + shift)


def _outdated(old: Offsets, new: Offsets, means: NightlyMeans, fresh: np.ndarray) -> np.ndarray:
    """Which stored entries the new estimates should replace."""
    moved = np.abs(new.night - old.night) > np.maximum(new.night_err, _LEAST_MOVE_M_S)
    in_use = new.state != NightState.NOT_APPLIED
    return np.asarray((moved & in_use) | (new.state != old.state) | _renewed(means, fresh))
