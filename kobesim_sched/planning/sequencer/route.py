"""An order of jobs with each one's earliest and latest start: what both searches work on.

Knowing both makes the test of an insertion exact and O(1), with any number of windows.
The sequencer's kernels allocate nothing, for counting references to their many arrays would
cost more than the search itself.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kobesim_sched.kernels import compiled

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

NEVER = 1 << 40  # seconds


class Windows(NamedTuple):
    """The spans in which each job may start."""

    rows: Ints  # (n + 2,): job j has the rows of `start_s` from [j] up to [j + 1]
    start_s: Ints  # (windows, 2): the first and the last start in each


class JobTables(NamedTuple):
    """The n jobs that can run. Job n is the depot, which opens and closes every route."""

    windows: Windows
    lag_s: Ints  # (n + 1, n + 1): least time from one start to the next
    least_lag_s: Ints  # (n + 1,): to any successor
    gap_s: Floats  # (n + 1, n + 1)
    duration_s: Floats  # (n + 1,)
    worth: Ints  # (n + 1,): being required, then value, then one for running at all
    budget_s: float


# A route is one array with these rows, since numba compiles that much faster than a tuple of five.
# Positions 1 to size hold jobs; positions 0 and size + 1 hold the depot. Only the polish chooses
# START_S, and the size is the first entry of its row.
Route = Ints
JOBS, EARLY_S, LATE_S, START_S, SIZE = range(5)


def empty_route(depot: int) -> Route:
    route = np.full((5, depot + 3), depot, dtype=np.int64)
    route[SIZE] = 0
    return route


@compiled(exact=True, allocates=False)
def uniform(state: Ints) -> float:
    """Knuth's 64-bit linear congruential generator, of which only the high bits are used."""
    advanced = np.uint64(state[0]) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    state[0] = advanced
    return float(advanced >> np.uint64(11)) / (1 << 53)


@compiled(exact=True, allocates=False)
def next_start(windows: Windows, job: int, time_s: int) -> int:
    for window in range(windows.rows[job], windows.rows[job + 1]):
        if time_s <= windows.start_s[window, 1]:
            return max(time_s, windows.start_s[window, 0])
    return NEVER


@compiled(exact=True, allocates=False)
def previous_start(windows: Windows, job: int, time_s: int) -> int:
    for window in range(windows.rows[job + 1] - 1, windows.rows[job] - 1, -1):
        if time_s >= windows.start_s[window, 0]:
            return min(time_s, windows.start_s[window, 1])
    return -NEVER


@compiled(exact=True, allocates=False)
def settle(night: JobTables, route: Route) -> float:
    """Drops each job that misses its windows or the budget, and returns the time spent.

    Even a removal needs this, for a gap can be longer than a detour through another job.
    """
    jobs, depot = route[JOBS], route[JOBS, 0]
    route[EARLY_S, 0] = night.windows.start_s[-1, 0]
    size, spent_s = 0, 0.0
    for position in range(1, route[SIZE, 0] + 1):
        before, job = jobs[size], jobs[position]
        start_s = next_start(night.windows, job, route[EARLY_S, size] + night.lag_s[before, job])
        cost_s = night.gap_s[before, job] + night.duration_s[job]
        if start_s < NEVER and spent_s + cost_s <= night.budget_s:
            size += 1
            spent_s += cost_s
            jobs[size] = job
            route[EARLY_S, size] = start_s
            route[START_S, size] = route[START_S, position]
    route[SIZE, 0] = size
    jobs[size + 1] = depot
    route[LATE_S, size + 1] = night.windows.start_s[-1, 1]
    for position in range(size, 0, -1):
        job = jobs[position]
        deadline_s = route[LATE_S, position + 1] - night.lag_s[job, jobs[position + 1]]
        route[LATE_S, position] = previous_start(night.windows, job, deadline_s)
    return spent_s


@compiled(exact=True, allocates=False)
def copy_route(source: Route, target: Route) -> None:
    target[SIZE, 0] = source[SIZE, 0]
    for position in range(source[SIZE, 0] + 2):
        target[JOBS, position] = source[JOBS, position]
        target[START_S, position] = source[START_S, position]


@compiled(exact=True, allocates=False)
def insert(route: Route, position: int, job: int) -> None:
    route[SIZE, 0] += 1
    for later in range(route[SIZE, 0] + 1, position, -1):
        for row in range(SIZE):
            route[row, later] = route[row, later - 1]
    route[JOBS, position] = job


@compiled(exact=True, allocates=False)
def insert_settled(night: JobTables, route: Route, position: int, job: int) -> None:
    """Inserts a job that fits a settled route. That is `insert` and `settle`, but quicker, since
    the earliest and latest starts are followed only as far as they change."""
    insert(route, position, job)
    jobs, size = route[JOBS], route[SIZE, 0]
    for at in range(position, size + 1):
        ready_s = route[EARLY_S, at - 1] + night.lag_s[jobs[at - 1], jobs[at]]
        start_s = next_start(night.windows, jobs[at], ready_s)
        if at > position and start_s == route[EARLY_S, at]:
            break
        route[EARLY_S, at] = start_s
    for at in range(position, 0, -1):
        deadline_s = route[LATE_S, at + 1] - night.lag_s[jobs[at], jobs[at + 1]]
        start_s = previous_start(night.windows, jobs[at], deadline_s)
        if at < position and start_s == route[LATE_S, at]:
            break
        route[LATE_S, at] = start_s


@compiled(exact=True, allocates=False)
def remove(route: Route, position: int) -> int:
    job = route[JOBS, position]
    for later in range(position, route[SIZE, 0] + 1):
        route[JOBS, later] = route[JOBS, later + 1]
        route[START_S, later] = route[START_S, later + 1]
    route[SIZE, 0] -= 1
    return job


@compiled(exact=True, allocates=False)
def reverse(route: Route, first: int, last: int) -> None:
    """Reverses the jobs from `first` to `last`; the starts stay with their positions."""
    while first < last:
        route[JOBS, first], route[JOBS, last] = route[JOBS, last], route[JOBS, first]
        first += 1
        last -= 1


@compiled(exact=True, allocates=False)
def rotate(route: Route, first: int, middle: int, last: int) -> None:
    """Exchanges the run from `first` to `middle` with the run after it, up to `last`."""
    reverse(route, first, middle)
    reverse(route, middle + 1, last)
    reverse(route, first, last)
