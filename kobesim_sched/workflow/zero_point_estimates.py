"""The zero points that hold for a set of velocities: stored ones where they still do, else new.

Every estimate moves a little with each night's data. Were all of them replaced each day, every
star would have to be analysed again. So a stored night stays until it is outdated or clearly wrong.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, Self

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.ledger.instruments import STATES, Estimate, GivenZeroPoint
from kobesim_sched.ledger.velocities import Points
from kobesim_sched.names import instrument_key
from kobesim_sched.records import night_from_number
from kobesim_sched.settings import Settings, ZeroPointSettings
from kobesim_sched.signals.zero_points import (
    NOTICED_M_S,
    NightlyMeans,
    NightState,
    Offsets,
    medians,
    numbered,
)
from kobesim_sched.workflow.breaks import Breaks
from kobesim_sched.workflow.cache import Cache, cache_key
from kobesim_sched.workflow.threads import in_threads

# When more than this share of an instrument's velocities is new or changed, all its nights are new.
_LARGE_CHANGE = 0.2
# A stored night is replaced if a new estimate differs by its error, and by this many m/s.
_LEAST_MOVE_M_S = 0.5
# The fields of `Offsets` with which an `Estimate` ends.
_IN_M_S = ("night", "night_err", "own", "own_err", "step", "step_err")

Given = Mapping[tuple[str, date], GivenZeroPoint]


@dataclass(frozen=True, eq=False)
class Grouped:
    """The arrays `given` and `given_err` have one value for each entry of `means`, and are NaN
    where the programme's table does not apply."""

    means: NightlyMeans  # with the programme's table taken off
    entry_of: Indices  # each exposure's place among the means
    instruments: list[str]  # one spelling of each, in the order that `means` numbers them
    nights: list[date]  # of each entry
    given: Floats
    given_err: Floats

    @classmethod
    def of(cls, points: Points, breaks: Breaks, table: Given) -> Self:
        """Group exposures that are in use."""
        labels, spelt = np.unique(points["instrument"].astype(str), return_inverse=True)
        keys, first, owner = np.unique(
            [instrument_key(name) for name in labels], return_index=True, return_inverse=True
        )
        instrument, night = owner[spelt], breaks.site.night_numbers(points["bjd"])
        entry_of = numbered(instrument, night, points["target_id"], points["corrected"])
        one = np.unique(entry_of, return_index=True)[1]
        instrument, night, corrected = instrument[one], night[one], points["corrected"][one]
        dates = {number: night_from_number(number) for number in np.unique(night).tolist()}
        nights = [dates[number] for number in night.tolist()]
        given, era = np.full((2, len(one)), np.nan), np.zeros(len(one), dtype=np.int64)
        for entry in np.flatnonzero(~corrected).tolist() if table else ():
            if found := table.get((keys[instrument[entry]], nights[entry])):
                given[:, entry] = found.offset, found.offset_err
        for number, key in enumerate(keys):
            for since in breaks.nights.get(key, ()):
                era += (instrument == number) & (points["bjd"][one] >= breaks.site.noon_jd(since))
        weight = points["rv_err"] ** -2.0
        total = np.bincount(entry_of, weight)
        means = NightlyMeans(
            points["target_id"][one],
            instrument,
            numbered(instrument, era),
            night,
            np.bincount(entry_of, points["bjd"]) / np.bincount(entry_of),
            np.bincount(entry_of, weight * points["rv"]) / total - np.nan_to_num(given[0]),
            np.sqrt(1 / total + np.nan_to_num(given[1]) ** 2),
            corrected | np.isfinite(given[0]),
        )
        return cls(means, entry_of, labels[first].tolist(), nights, *given)


@dataclass(frozen=True, eq=False)
class ZeroPoints:
    """Each array has one value for each entry of `grouped.means`."""

    grouped: Grouped
    offsets: Offsets
    fresh: np.ndarray  # estimated just now, and not read from the ledger
    kept: Sequence[Estimate]  # the ledger's estimates that still hold
    settings: ZeroPointSettings

    @classmethod
    def of(
        cls,
        grouped: Grouped,
        stored: Sequence[Estimate],
        before: date,
        settings: Settings,
        cache: Cache,
    ) -> Self:
        """Stored estimates count only if they were made from the nights `before` this one."""
        means, last = grouped.means, before.isoformat()
        old, rows, gone = _aligned(grouped, [each for each in stored if each.data_until < last])
        night = numbered(means.instrument, means.night)

        def whole_nights(marked: np.ndarray) -> np.ndarray:
            return np.asarray((np.bincount(night, marked) > 0)[night] & ~means.settled)

        missing = np.array([row is None for row in rows], dtype=bool) & ~means.settled
        fresh = whole_nights(missing | gone | _remeasured(means, rows))
        if fresh.any():
            new = _aligned_with(old, _estimated(means, settings, cache), means, fresh)
            fresh = whole_nights(fresh | _outdated(old, new, means, fresh))
            columns = zip(vars(new).values(), vars(old).values(), strict=True)
            old = Offsets(*(np.where(fresh, *pair) for pair in columns))
        kept = [row for row, again in zip(rows, fresh.tolist(), strict=True) if row and not again]
        return cls(grouped, old, fresh, kept, settings.zero_points)

    @cached_property
    def _rules(self) -> np.ndarray:
        rules = np.array([self.settings.rule_for(name) for name in self.grouped.instruments], str)
        return np.asarray(rules[self.grouped.means.instrument])

    @cached_property
    def _shares(self) -> Floats:
        """How much of each entry's estimate is taken off, once survey.toml has had its say."""
        offsets = self.offsets
        in_part = np.clip(np.abs(offsets.own) / NOTICED_M_S - 1, 0, 1)
        in_full = (offsets.state != NightState.NOT_APPLIED) | (self._rules == "always")
        is_usable = (offsets.own_err > 0) & (offsets.state != NightState.DISCORDANT)
        return np.asarray(np.where(in_full, 1, in_part) * (is_usable & (self._rules != "never")))

    @cached_property
    def states(self) -> Indices:
        """Each entry's `NightState`. A night is applied if any of its estimates is taken off."""
        night = numbered(self.grouped.means.instrument, self.grouped.means.night)
        is_applied = np.bincount(night, self._shares)[night] > 0
        states = np.maximum(self.offsets.state, is_applied * NightState.APPLIED)
        return np.where(self._rules == "never", NightState.NOT_APPLIED, states)

    @cached_property
    def taken_off_means(self) -> tuple[Floats, Floats]:
        """What is taken off each entry, and its error (m/s); NaN for nothing."""
        shares, offsets, grouped = self._shares, self.offsets, self.grouped
        offset = np.where(shares > 0, shares * offsets.own, grouped.given)
        return offset, np.where(shares > 0, shares * offsets.own_err, grouped.given_err)

    @cached_property
    def taken_off(self) -> tuple[Floats, Floats]:
        """The same for each exposure. A night's exposures share that error, so each gets as much as
        their mean should have."""
        (offset, error), entry_of = self.taken_off_means, self.grouped.entry_of
        return offset[entry_of], (error * np.sqrt(np.bincount(entry_of)))[entry_of]

    @cached_property
    def discordant(self) -> np.ndarray:
        """Which exposures are of a night that cannot be corrected."""
        return np.asarray(self.states == NightState.DISCORDANT)[self.grouped.entry_of]

    def fresh_estimates(self) -> list[Estimate]:
        """The new estimates, as the ledger keeps them."""
        grouped, offsets, means = self.grouped, self.offsets, self.grouped.means
        until = str(max(grouped.nights, default=None))
        numbers = np.column_stack([means.rv, *(getattr(offsets, name) for name in _IN_M_S)])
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
    width = len(_IN_M_S)
    numbers = np.array([row[-width:] if row else (0.0,) * width for row in rows]).reshape(-1, width)
    states = np.array([STATES.index(row.state) if row else 0 for row in rows], dtype=np.int64)
    shrunk = {key[:2] for key in by_key}
    gone = np.array([key in shrunk for key in nights], dtype=bool)
    return Offsets(**dict(zip(_IN_M_S, numbers.T, strict=True)), state=states), rows, gone


def _remeasured(means: NightlyMeans, rows: Sequence[Estimate | None]) -> np.ndarray:
    """Which velocities a new reduction moved by over their error against their star's others."""
    known = np.flatnonzero([row is not None for row in rows])
    change = means.rv[known] - [row.rv for row in rows if row]
    moved, series = np.zeros(len(rows), dtype=bool), numbered(means.star[known], means.era[known])
    if change.any():
        moved[known] = np.abs(change - medians(series, change)[series]) > means.rv_err[known]
    return moved


def _estimated(means: NightlyMeans, settings: Settings, cache: Cache) -> Offsets:
    time_limit_s, faults = settings.analysis.time_limit_s, list[Exception]()

    def those_that_fit(fit: Callable[[Indices], Any], stars: list[Indices]) -> list[Any]:
        outcomes = [each for _, each in in_threads(fit, stars, time_limit_s)]
        faults.extend(each for each in outcomes if isinstance(each, Exception))
        return [each for each in outcomes if not isinstance(each, Exception)]

    key = cache_key(vars(means).values(), time_limit_s)
    if (offsets := cache.get(key, Offsets)) is None:
        from kobesim_sched.signals.zero_points.estimate import estimate_zero_points

        offsets = estimate_zero_points(means, those_that_fit)
        # A fault may pass, but a star that is too slow must not hold up every command.
        if all(isinstance(each, TimeoutError) for each in faults):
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
        both = kept & (means.era == era) & (old.state <= NightState.APPLIED)
        # Where a night is left alone, that fixes the level.
        if both.any() and (new.state[both] != NightState.NOT_APPLIED).all():
            shift[means.era == era] = np.median((old.night - new.night)[both])
    return replace(new, night=new.night + shift, own=new.own + shift)


def _outdated(old: Offsets, new: Offsets, means: NightlyMeans, fresh: np.ndarray) -> np.ndarray:
    """Which stored entries the new estimates should replace."""
    moved = np.abs(new.night - old.night) > np.maximum(new.night_err, _LEAST_MOVE_M_S)
    largest = np.maximum(np.abs(new.own), np.abs(old.own))
    in_use = (new.state != NightState.NOT_APPLIED) | (largest > NOTICED_M_S)
    differs = (new.state != old.state) | ((new.step == 0) != (old.step == 0))
    return np.asarray((moved & in_use) | differs | _renewed(means, fresh))
