"""Which jobs to run: ruin and recreate, accepted as in simulated annealing."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kobesim_sched.kernels import compiled
from kobesim_sched.planning.sequencer.route import (
    EARLY_S,
    JOBS,
    LATE_S,
    SIZE,
    Floats,
    Ints,
    JobTables,
    Route,
    copy_route,
    insert,
    insert_settled,
    next_start,
    remove,
    reverse,
    rotate,
    settle,
    uniform,
)

LONGEST_RUIN = 6  # jobs in a row
OVERLOOK = 0.05  # chance of passing over a job or a place, so that recreating is not repetitive


class Annealing(NamedTuple):
    rankings: Ints  # (k, n): orders in which to offer jobs; the first has no noise
    random: Ints  # (1,)
    placed: NDArray[np.bool_]  # (n + 1,)
    offers: Ints  # (n + 1,): jobs to offer before the ranking
    openings: Ints  # (n + 1,): positions with room for some job


@compiled(exact=True, allocates=False)
def _find_openings(
    least_lag_s: Ints, route: Route, openings: Ints, shortest_s: int
) -> tuple[int, int]:
    """Lists the positions worth trying, and returns their number and the most room at any."""
    count, widest_s = 0, -1
    for position in range(1, route[SIZE, 0] + 2):
        free_s = route[EARLY_S, position - 1] + least_lag_s[route[JOBS, position - 1]]
        room_s = route[LATE_S, position] - free_s
        if room_s >= shortest_s:
            openings[count] = position
            count += 1
            widest_s = max(widest_s, room_s)
    return count, widest_s


@compiled(exact=True, allocates=False)
def recreate(
    night: JobTables, route: Route, search: Annealing, offers: int, ranking: int, overlook: float
) -> float:
    """Inserts every job that fits, each where it adds least gap. Returns the time spent."""
    spent_s = settle(night, route)
    depot = route[JOBS, 0]
    shortest_s = night.least_lag_s[0]
    for job in range(depot):
        search.placed[job] = False
        shortest_s = min(shortest_s, night.least_lag_s[job])
    for position in range(1, route[SIZE, 0] + 1):
        search.placed[route[JOBS, position]] = True
    openings, widest_s = _find_openings(night.least_lag_s, route, search.openings, shortest_s)
    for turn in range(-offers, depot):
        job = search.offers[turn + offers] if turn < 0 else search.rankings[ranking, turn]
        if search.placed[job] or night.least_lag_s[job] > widest_s:
            continue
        spare_s = night.budget_s - spent_s - night.duration_s[job]
        chosen, least_s = 0 * job, math.inf  # a literal 0 would have the insertion compiled twice
        for opening in range(openings):
            position = search.openings[opening]
            before, after = route[JOBS, position - 1], route[JOBS, position]
            added_s = (
                night.gap_s[before, job] + night.gap_s[job, after] - night.gap_s[before, after]
            )
            if added_s > spare_s or added_s >= least_s:
                continue
            start_s = next_start(
                night.windows, job, route[EARLY_S, position - 1] + night.lag_s[before, job]
            )
            fits = start_s + night.lag_s[job, after] <= route[LATE_S, position]
            if fits and uniform(search.random) >= overlook:
                chosen, least_s = position, added_s
        if chosen and uniform(search.random) >= overlook:
            insert_settled(night, route, chosen, job)
            search.placed[job] = True
            spent_s += night.duration_s[job] + least_s
            openings, widest_s = _find_openings(
                night.least_lag_s, route, search.openings, shortest_s
            )
            if not openings:
                break
    return spent_s


@compiled(exact=True, allocates=False)
def _ruin(route: Route, search: Annealing) -> int:
    """Disturbs the route at random, and returns the number of jobs to be offered first."""
    random, size, depot = search.random, route[SIZE, 0], route[JOBS, 0]
    kind = uniform(random)
    if kind < 0.2 and size > 1:
        first = 1 + int(uniform(random) * (size - 1))
        last = first + 1 + int(uniform(random) ** 2 * (size - first))
        if kind < 0.1:
            reverse(route, first, last)
        else:
            rotate(route, first, first + int(uniform(random) * (last - first)), last)
        return 0

    removed = 0
    for _ in range(1 + int(uniform(random) * 3)):
        length = min(route[SIZE, 0], 1 + int(uniform(random) ** 2 * LONGEST_RUIN))
        position = 1 + int(uniform(random) * (route[SIZE, 0] - length + 1))
        for _ in range(length):
            # Shuffled as they arrive.
            slot = int(uniform(random) * (removed + 1))
            search.offers[removed] = search.offers[slot]
            search.offers[slot] = remove(route, position)
            removed += 1
    if kind < 0.5:
        return 0

    newcomer = search.rankings[0, int(uniform(random) ** 2 * depot)]
    if kind < 0.55:
        # Forced in, it can reach routes whose every shorter part is infeasible.
        for position in range(1, route[SIZE, 0] + 1):
            if route[JOBS, position] == newcomer:
                remove(route, position)
                break
        insert(route, 1 + int(uniform(random) * (route[SIZE, 0] + 1)), newcomer)
    elif kind < 0.85:
        search.offers[0] = newcomer
    return removed


@compiled(exact=True, allocates=False)
def _tally(job_worth: Ints, gap_s: Floats, route: Route) -> tuple[int, float]:
    """The summed worth and the summed gaps."""
    worth, gaps_s = 0, 0.0
    for position in range(1, route[SIZE, 0] + 1):
        worth += job_worth[route[JOBS, position]]
        gaps_s += gap_s[route[JOBS, position - 1], route[JOBS, position]]
    return worth, gaps_s


@compiled(exact=True, allocates=False)
def anneal(
    night: JobTables,
    best: Route,
    current: Route,
    trial: Route,
    search: Annealing,
    iterations: int,
    hot: float,
    cold: float,
    gap_price: float,
) -> None:
    """Improves `best` in place, and ends by inserting whatever still fits into it.

    `current` and `trial` are working space. Temperatures are in worth, and the price in worth a
    second. The price steers towards short slews, which make room for more; `best` goes by worth
    first.
    """
    copy_route(best, current)
    best_worth, best_gaps_s = _tally(night.worth, night.gap_s, best)
    worth, gaps_s = best_worth, best_gaps_s
    temperature, cooling = hot, (cold / hot) ** (1 / max(iterations, 1))
    for _ in range(iterations):
        temperature *= cooling
        copy_route(current, trial)
        offers = _ruin(trial, search)
        ranking = int(uniform(search.random) * len(search.rankings))
        recreate(night, trial, search, offers, ranking, OVERLOOK)
        trial_worth, trial_gaps_s = _tally(night.worth, night.gap_s, trial)
        if trial_worth > best_worth or (trial_worth == best_worth and trial_gaps_s < best_gaps_s):
            copy_route(trial, best)
            best_worth, best_gaps_s = trial_worth, trial_gaps_s
        gain = (trial_worth - worth) - gap_price * (trial_gaps_s - gaps_s)
        if gain >= temperature * math.log(1 - uniform(search.random)):
            copy_route(trial, current)
            worth, gaps_s = trial_worth, trial_gaps_s
    zero = 0 * iterations  # numba would compile `recreate` again for a literal 0
    recreate(night, best, search, zero, zero, 0.0)
