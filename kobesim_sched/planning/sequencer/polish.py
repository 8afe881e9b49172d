"""When to run the chosen jobs: short slews and low airmass, with the summed worth unchanged."""

import math
from typing import NamedTuple

from kobesim_sched.kernels import compiled
from kobesim_sched.planning.sequencer.route import (
    EARLY_S,
    JOBS,
    LATE_S,
    SIZE,
    START_S,
    Floats,
    Ints,
    JobTables,
    Route,
    Windows,
    copy_route,
    insert,
    next_start,
    previous_start,
    remove,
    reverse,
    rotate,
    settle,
    uniform,
)

AIRMASS_PRICE_S = 600.0  # a tenth of an airmass on one star is worth a minute of slewing
HOT_S, COLD_S = 60.0, 0.5


class Comfort(NamedTuple):
    step_s: int
    airmass_sum: Floats  # (n, cells + 1): running sum of the airmass over the grid's cells


class Moves(NamedTuple):
    """What the random moves aim at."""

    reach_s: int  # the length of the night
    ideal_s: Ints  # (n,): the start that centres a job on its lowest airmass
    peers: Ints  # (n,): the jobs, sorted by worth
    peer_span: Ints  # (n, 2): where those of a job's own worth begin in `peers`, and their number


@compiled(exact=True, allocates=False)
def _airmass_until(comfort: Comfort, job: int, time_s: float) -> float:
    cells = time_s / comfort.step_s
    cell = min(int(cells), comfort.airmass_sum.shape[1] - 2)
    below = comfort.airmass_sum[job, cell]
    return below + (cells - cell) * (comfort.airmass_sum[job, cell + 1] - below)


@compiled(exact=True, allocates=False)
def _cost_s(night: JobTables, comfort: Comfort, route: Route) -> float:
    cost_s = 0.0
    for position in range(1, route[SIZE, 0] + 1):
        job, start_s = route[JOBS, position], float(route[START_S, position])
        duration_s = max(night.duration_s[job], 1e-3)
        summed = _airmass_until(comfort, job, start_s + duration_s)
        summed -= _airmass_until(comfort, job, start_s)
        cost_s += AIRMASS_PRICE_S * summed * comfort.step_s / duration_s
        cost_s += night.gap_s[route[JOBS, position - 1], job]
    return cost_s


@compiled(exact=True, allocates=False)
def _nearest_start(windows: Windows, job: int, wish_s: int, early_s: int, late_s: int) -> int:
    """Between two limits that are each met by some start."""
    wish_s = min(max(wish_s, early_s), late_s)
    after_s, before_s = next_start(windows, job, wish_s), previous_start(windows, job, wish_s)
    if after_s > late_s or (before_s >= early_s and wish_s - before_s < after_s - wish_s):
        return before_s
    return after_s


@compiled(exact=True, allocates=False)
def _retime(night: JobTables, route: Route, pivot: int) -> None:
    """Makes the starts of a settled route feasible: the pivot has its way and pushes the rest."""
    jobs, start_s = route[JOBS], route[START_S]
    for position in range(pivot, route[SIZE, 0] + 1):
        job, early_s = jobs[position], route[EARLY_S, position]
        if position > pivot:
            early_s = start_s[position - 1] + night.lag_s[jobs[position - 1], job]
        start_s[position] = _nearest_start(
            night.windows, job, start_s[position], early_s, route[LATE_S, position]
        )
    for position in range(pivot - 1, 0, -1):
        job = jobs[position]
        late_s = start_s[position + 1] - night.lag_s[job, jobs[position + 1]]
        start_s[position] = _nearest_start(
            night.windows, job, start_s[position], route[EARLY_S, position], late_s
        )


@compiled(exact=True, allocates=False)
def _disturb(moves: Moves, route: Route, random: Ints) -> int:
    """Makes one random move, and returns the position about which to retime."""
    size, jobs, start_s = route[SIZE, 0], route[JOBS], route[START_S]
    position = 1 + int(uniform(random) * size)
    job = jobs[position]
    kind = uniform(random)
    if kind < 0.5 or size == 1:
        if kind < 0.15 and moves.peer_span[job, 1] > 1:
            peer = moves.peer_span[job, 0] + int(uniform(random) * moves.peer_span[job, 1])
            for other in range(1, size + 1):
                if jobs[other] == moves.peers[peer]:
                    jobs[other] = job
            job = jobs[position] = moves.peers[peer]
            if kind < 0.05:
                return position
        wish_s = moves.ideal_s[job] if uniform(random) < 0.5 else start_s[position]
        wish_s += int(moves.reach_s * (2 * uniform(random) - 1) ** 5)
        remove(route, position)
        position = 1
        while position < size and start_s[position] < wish_s:
            position += 1
        insert(route, position, job)
        start_s[position] = wish_s
        return position

    first = min(position, size - 1)
    last = first + 1 + int(uniform(random) ** 3 * (size - first))
    if kind < 0.65:
        jobs[first], jobs[last] = jobs[last], jobs[first]
    elif kind < 0.8:
        reverse(route, first, last)
    else:
        rotate(route, first, first + int(uniform(random) * (last - first)), last)
    return first if uniform(random) < 0.5 else last


@compiled(exact=True, allocates=False)
def _slide(night: JobTables, comfort: Comfort, route: Route, trial: Route, finest_s: int) -> None:
    """Pushes each job either way, in ever smaller steps, for as long as that helps."""
    settle(night, route)
    copy_route(route, trial)
    settle(night, trial)
    cost_s = _cost_s(night, comfort, route)
    shift_s = 1024
    while shift_s >= finest_s:
        moved = False
        for position in range(1, route[SIZE, 0] + 1):
            for direction in (-1, 1):
                copy_route(route, trial)
                trial[START_S, position] += direction * shift_s
                _retime(night, trial, position)
                trial_cost_s = _cost_s(night, comfort, trial)
                if trial_cost_s < cost_s - 0.01:
                    copy_route(trial, route)
                    cost_s, moved = trial_cost_s, True
        if not moved:
            shift_s //= 4


@compiled(exact=True, allocates=False)
def polish(
    night: JobTables,
    comfort: Comfort,
    moves: Moves,
    best: Route,
    current: Route,
    trial: Route,
    random: Ints,
    iterations: int,
) -> None:
    """Reorders the feasible route `best` in place and gives it its starts."""
    settle(night, best)
    size = best[SIZE, 0]
    for position in range(1, size + 1):
        best[START_S, position] = moves.ideal_s[best[JOBS, position]]
    _retime(night, best, (size + 1) // 2)
    copy_route(best, current)
    cost_s = least_s = _cost_s(night, comfort, best)
    temperature_s, cooling = HOT_S, (COLD_S / HOT_S) ** (1 / max(iterations, 1))
    for _ in range(iterations):
        temperature_s *= cooling
        copy_route(current, trial)
        pivot = _disturb(moves, trial, random)
        settle(night, trial)
        if trial[SIZE, 0] < size:
            continue
        _retime(night, trial, pivot)
        trial_cost_s = _cost_s(night, comfort, trial)
        if cost_s - trial_cost_s >= temperature_s * math.log(1 - uniform(random)):
            copy_route(trial, current)
            cost_s = trial_cost_s
            if cost_s < least_s:
                copy_route(current, best)
                least_s = cost_s
    _slide(night, comfort, best, trial, max(1, comfort.step_s // 16))
