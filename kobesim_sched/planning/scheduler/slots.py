"""Reads and writes a Schedule's slots. Its own `insert_slot` is slow, and moves blocks."""

from dataclasses import dataclass
from itertools import pairwise

import astropy.units as u
import numpy as np
from astroplan import ObservingBlock, Schedule, Slot, TransitionBlock
from astropy.time import Time

from kobesim_sched.planning.scheduler.transitions import seconds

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
