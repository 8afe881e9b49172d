"""The sequencer as an astroplan Scheduler."""

import math
from collections.abc import Callable, Sequence

import astropy.units as u
import numpy as np
from astroplan import Constraint, Observer, ObservingBlock, Schedule, Scheduler
from numpy.typing import NDArray

from kobesim_sched.astroplan_adapter.blocks import BlockNight, Booking, write_bookings
from kobesim_sched.astroplan_adapter.sky import AnyTransitioner
from kobesim_sched.planning.problem import NightProblem
from kobesim_sched.planning.sequencer import sequence
from kobesim_sched.sky.offline import offline

MOST_ATTEMPTS = 3  # when transitions depend on the time


class KobesimScheduler(Scheduler):
    """An astroplan scheduler that fills a Schedule with the blocks of greatest summed value.

    Use it as you would `PriorityScheduler`: `scheduler(blocks, schedule)` returns the schedule with
    the chosen blocks in it. Blocks that were there already stay as they are, with time
    for the transitions to and from them. Any other `TransitionBlock` is kept as dead time.

    A constraint's score of zero forbids that time. Higher scores decide when a block runs, but not
    which blocks run. No block runs below the horizon. A constraint that fails only between two of
    the tested instants goes unseen, and up to one step is lost at each end of a window.

    A transitioner other than astroplan's own is asked about every pair of blocks at the middle of
    the schedule, which is slow for hundreds. Each chosen pair is asked about again at its real
    time, and a longer answer then delays the next block, or drops it. For an overhead, give each
    block `configuration={"star": name}`, and the `Transitioner` `{"star": {"default": 120 * u.s}}`.

    Args:
        constraints: astroplan constraints that every block must meet, besides its own.
        observer: The observatory.
        transitioner: Gives the time between two blocks, as astroplan's `Transitioner` does.
        gap_time: Accepted as astroplan's schedulers accept it, and not used.
        time_resolution: How often constraints are tested, from before a block's start to after
            its end. Starts and durations are not rounded to it.
        value: Gives a block's value, which must be finite and not negative. Without it, a block
            is worth 1 / priority; a priority of zero or less is worth more than any positive
            one, and more the lower it is.
        effort: Multiplies the number of steps of the search, and so its time.

    Attributes:
        total_value: The summed value of the blocks that the last call added; None before any.

    Raises:
        ValueError: From a call, if a block's value or `effort` is negative or not finite.
    """

    def __init__(
        self,
        constraints: Sequence[Constraint] | None,
        observer: Observer,
        transitioner: AnyTransitioner | None = None,
        gap_time: u.Quantity = 5 * u.min,
        time_resolution: u.Quantity = 1 * u.min,
        *,
        value: Callable[[ObservingBlock], float] | None = None,
        effort: float = 1.0,
    ) -> None:
        super().__init__(constraints, observer, transitioner, gap_time, time_resolution)
        self.value = value
        self.effort = effort
        self.total_value: float | None = None
        self._problem: NightProblem | None = None

    def upper_bound(self) -> float:
        """How good the last schedule could at best have been.

        Returns:
            A value that `total_value` cannot pass, given the same windows and transitions.

        Raises:
            RuntimeError: If the scheduler has not been called yet.
        """
        # Imported here because scipy's solvers are slow to import.
        from kobesim_sched.planning.bound import upper_bound

        if self.total_value is None:
            raise RuntimeError("there is no bound yet: first call the scheduler on some blocks")
        return 0.0 if self._problem is None else upper_bound(self._problem)

    @offline()
    def _make_schedule(self, blocks: list[ObservingBlock]) -> Schedule:
        self.total_value, self._problem = 0.0, None
        if not blocks:
            return self.schedule
        constraints = list(self.constraints or ())
        step_s = max(1, math.floor(self.time_resolution.to_value(u.s) + 1e-6))
        night = BlockNight(
            self.schedule,
            blocks,
            self._values(blocks),
            constraints,
            self.observer,
            self.transitioner,
            step_s,
        )
        self._problem = night.problem
        attempts = []
        for _ in range(MOST_ATTEMPTS):
            placements = sequence(night.problem, effort=self.effort)
            bookings, kept = night.book(placements)
            attempts.append((math.fsum(night.problem.value[one.job] for one in kept), bookings))
            if len(kept) == len(placements):
                break
        self.total_value, bookings = max(reversed(attempts), key=lambda attempt: attempt[0])
        added = [booking for booking in bookings if booking.observes and booking.slot is None]
        for booking in added:
            self._annotate(booking, constraints)
        if added:
            write_bookings(self.schedule, bookings)
        return self.schedule

    def _values(self, blocks: list[ObservingBlock]) -> NDArray[np.float64]:
        if self.value is None:
            values = _from_priorities(np.array([block.priority for block in blocks], dtype=float))
        else:
            values = np.array([self.value(block) for block in blocks], dtype=float)
        for block, value in zip(blocks, values, strict=True):
            if not 0 <= value < math.inf:
                raise ValueError(
                    f"{block!r} with priority {block.priority} is worth {value}: "
                    "give it a finite value that is not negative"
                )
        return values

    def _annotate(self, booking: Booking, constraints: list[Constraint]) -> None:
        """Sets what PriorityScheduler sets, and reads when it adds to this schedule later."""
        block: ObservingBlock = booking.block
        resolution_s = self.time_resolution.to_value(u.s)
        block.observer = self.observer
        block.constraints = [*(block.constraints or ()), *constraints]
        block.start_idx = math.floor(booking.start_s / resolution_s)
        block.end_idx = math.ceil(booking.end_s / resolution_s)


def _from_priorities(priorities: NDArray[np.float64]) -> NDArray[np.float64]:
    """1 / priority. Then 0 is worth twice the best of those, -1 three times, and so on."""
    positive = priorities > 0
    values = np.divide(1, priorities, out=np.zeros(len(priorities)), where=positive)
    return np.where(positive, values, (values.max() or 1.0) * (2 - priorities))
