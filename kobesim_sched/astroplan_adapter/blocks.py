"""A Schedule and the blocks offered to it, as a packing problem and back."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import astropy.units as u
import numpy as np
from astroplan import Constraint, Observer, ObservingBlock, Schedule, Slot, TransitionBlock
from astroplan.target import get_skycoord
from astropy.time import Time
from numpy.typing import NDArray

from kobesim_sched.astroplan_adapter.sky import AnyTransitioner, Transitions, assess, seconds
from kobesim_sched.planning.problem import ROUNDING_S, NightProblem, Placement

TOUCHING_S = 1e-4


@dataclass(frozen=True, eq=False)
class Booking:
    """Occupied time, in seconds from the start of the schedule."""

    start_s: float
    end_s: float
    block: ObservingBlock | TransitionBlock | None
    slot: Slot | None = None  # if it was in the schedule already

    @property
    def observes(self) -> bool:
        return isinstance(self.block, ObservingBlock)


def offset_s(schedule: Schedule, time: Time) -> float:
    return round(float((time - schedule.start_time).to_value(u.s)), 6)


def read_bookings(schedule: Schedule) -> list[Booking]:
    return [
        Booking(offset_s(schedule, slot.start), offset_s(schedule, slot.end), slot.block, slot)
        for slot in schedule.slots
        if slot.occupied or slot.block is not None
    ]


def book_transition(
    transition: TransitionBlock | None, old: Booking, new: Booking, dead_time: list[Booking]
) -> list[Booking]:
    """In the first free stretch between two blocks that holds it; else dead time stands for it."""
    duration_s = seconds(transition)
    between = [dead for dead in dead_time if old.start_s < dead.start_s < new.start_s]
    for before, after in pairwise([old, *between, new]):
        if duration_s > 0 and before.end_s + duration_s <= after.start_s + TOUCHING_S:
            left_s = after.start_s - before.end_s - duration_s
            if transition is None or not TOUCHING_S < left_s < 1:
                return [Booking(before.end_s, before.end_s + duration_s, transition)]
            # Blocks start on whole seconds, and what that leaves is too short to be an open slot.
            transition.components = {**transition.components, "wait": left_s * u.s}
            return [Booking(before.end_s, after.start_s, transition)]
    return []


def write_bookings(schedule: Schedule, bookings: list[Booking]) -> None:
    """Replaces the schedule's slots with these, and with open ones between them."""
    bookings = sorted(bookings, key=lambda booking: (booking.start_s, booking.end_s))
    edges_s = np.array([(booking.start_s, booking.end_s) for booking in bookings])
    edges = schedule.start_time + edges_s * u.s
    slots = []
    free, free_s = schedule.start_time, 0.0
    for row, booking in enumerate(bookings):
        is_after_pause = booking.start_s > free_s + TOUCHING_S
        slot = booking.slot
        if slot is None:
            slot = Slot(edges[row, 0] if is_after_pause else free, edges[row, 1])
            slot.occupied = slot.middle = True
            slot.block = booking.block
            slot.block.start_time = slot.start
            if booking.observes:
                slot.block.end_time = slot.end
        if is_after_pause:
            slots.append(Slot(free, slot.start))
        slots.append(slot)
        free, free_s = slot.end, booking.end_s
    if offset_s(schedule, schedule.end_time) > free_s + TOUCHING_S:
        slots.append(Slot(free, schedule.end_time))
    schedule.slots = slots


class BlockNight:
    """Job j of `problem` is the j-th of the offered blocks that can be observed at all."""

    def __init__(
        self,
        schedule: Schedule,
        offered: Sequence[ObservingBlock],
        values: NDArray[np.float64],
        constraints: Sequence[Constraint],
        observer: Observer,
        transitioner: AnyTransitioner,
        step_s: int,
    ) -> None:
        self._start = schedule.start_time
        length_s = max(offset_s(schedule, schedule.end_time), 0.0)
        grid_s = np.minimum(np.arange(math.ceil(length_s / step_s) + 1) * step_s, length_s)
        times = self._start + grid_s * u.s
        targets = get_skycoord([block.target for block in offered])
        allowed, airmass = assess(offered, targets, constraints, observer, times)
        possible = np.flatnonzero(allowed.any(axis=1)).tolist()

        booked = read_bookings(schedule)
        self._fixed = [booking for booking in booked if booking.observes]
        self._blocks = [offered[row] for row in possible] + [fixed.block for fixed in self._fixed]
        self._place = {fixed: len(possible) + row for row, fixed in enumerate(self._fixed)}
        middle = times[len(times) // 2]
        self._transitions = Transitions(transitioner, self._blocks, observer, middle)
        self._links = self._find_links(booked, step_s)
        self._dead_time = [b for b in booked if not b.observes and b not in self._links.values()]
        jobs = len(possible)
        self.problem = NightProblem(
            step_s=step_s,
            allowed=allowed[possible],
            airmass=airmass[possible],
            duration_s=np.array([block.duration.to_value(u.s) for block in self._blocks[:jobs]]),
            value=values[possible],
            gap_s=self._transitions.gap_s[:jobs, :jobs],
            closed_s=self._closed_s(jobs, length_s),
        )

    def _find_links(self, booked: list[Booking], step_s: int) -> dict[Booking, Booking]:
        """The transition that follows each fixed block, which a block put after it makes stale.

        One that is longer than the transitioner asks is time that somebody reserved.
        """
        links = {}
        for old, link, new in zip(booked, booked[1:], booked[2:], strict=False):
            if old.observes and new.observes and isinstance(link.block, TransitionBlock):
                needed_s = self._transitions.gap_s[self._place[old], self._place[new]]
                # astroplan rounds transitions up to its time resolution.
                if link.end_s - link.start_s <= needed_s + max(step_s, 60):
                    links[old] = link
        return links

    def _closed_s(self, jobs: int, length_s: float) -> NDArray[np.float64]:
        gap_s = self._transitions.gap_s
        spans = [(length_s, math.inf), *((dead.start_s, dead.end_s) for dead in self._dead_time)]
        closed_s = np.empty((jobs, len(spans) + len(self._fixed), 2))
        closed_s[:, : len(spans)] = spans
        for column, fixed in enumerate(self._fixed, len(spans)):
            closed_s[:, column, 0] = fixed.start_s - gap_s[:jobs, self._place[fixed]]
            closed_s[:, column, 1] = fixed.end_s + gap_s[self._place[fixed], :jobs]
        return closed_s

    def book(self, placements: list[Placement]) -> tuple[list[Booking], list[Placement]]:
        """The whole schedule with these in it, and those of them that were kept.

        A transition that proves longer at its real time delays the next block, or drops it if it
        then no longer fits. `problem` learns the longer gap.
        """
        window_job, first_s, last_s = self.problem.start_windows()
        gap_s = self.problem.gap_s.copy()
        visits, place = list(self._fixed), dict(self._place)
        arrivals: dict[Booking, TransitionBlock | None] = {}
        kept, free_s = [], 0.0
        for placement in placements:
            job, start_s = placement.job, max(placement.start_s, free_s)
            position = bisect_right(visits, start_s, key=lambda visit: visit.start_s)
            arrival = None
            if position:
                old = visits[position - 1]
                arrival = self._transitions.between(place[old], job, self._start + old.end_s * u.s)
                start_s = max(start_s, math.ceil(old.end_s + seconds(arrival) - ROUNDING_S))
                if old.slot is None:
                    gap_s[place[old], job] = max(gap_s[place[old], job], seconds(arrival))
            soonest_s = np.maximum(np.ceil(first_s - ROUNDING_S), start_s)
            fits = (window_job == job) & (soonest_s <= last_s + ROUNDING_S)
            if not fits.any():
                continue
            start_s = float(soonest_s[fits][0])
            visit = Booking(start_s, start_s + self.problem.duration_s[job], self._blocks[job])
            if position < len(visits):
                new = visits[position]
                onward = self._transitions.between(job, place[new], self._start + visit.end_s * u.s)
                if visit.end_s + seconds(onward) > new.start_s + TOUCHING_S:
                    continue
                arrivals[new] = onward
            visits.insert(position, visit)
            place[visit], arrivals[visit], free_s = job, arrival, start_s
            kept.append(Placement(job, start_s))
        self.problem = replace(self.problem, gap_s=gap_s)

        bookings = visits + self._dead_time
        for old, new in pairwise(visits):
            if new in arrivals:
                bookings += book_transition(arrivals[new], old, new, self._dead_time)
            elif old in self._links:
                bookings.append(self._links[old])
        return bookings, kept
