"""Fills a night: first the most value, then short slews and low airmass."""

import math

import numpy as np
from numpy.typing import NDArray

from kobesim_sched.planning.problem import ROUNDING_S, NightProblem, Placement
from kobesim_sched.planning.sequencer.polish import Comfort, Moves, polish
from kobesim_sched.planning.sequencer.route import (
    JOBS,
    NEVER,
    SIZE,
    START_S,
    JobTables,
    Route,
    Windows,
    empty_route,
)
from kobesim_sched.planning.sequencer.search import Annealing, anneal

SEARCH_ITERATIONS_A_JOB = 250
POLISH_ITERATIONS_A_VISIT = 700
WORST_AIRMASS = 100.0  # stands in for NaN and infinity


def sequence(problem: NightProblem, *, effort: float = 1.0) -> list[Placement]:
    """Choose which jobs to run in a night, and when.

    The aims, each giving way to those before it, are the most required jobs, the most value, the
    most jobs, and the least gaps and airmass. The same problem and effort give the same answer.

    Args:
        problem: The jobs, with their windows, durations, gaps and values. Times are in seconds.
        effort: Multiplies the number of steps of the search. Even 0 gives a valid sequence.

    Returns:
        The chosen jobs in time order, each with its start in seconds from the grid's first instant.

    Raises:
        ValueError: If the problem's arrays disagree in shape or hold a negative number or NaN, or
            if `effort` is negative or not finite.
    """
    if not 0 <= effort < math.inf:
        raise ValueError(f"effort must be finite and not negative, not {effort}")
    problem.check()
    runnable, night = _tabulate(problem)
    if night is None:
        return []
    count = len(runnable)
    search = _new_search(night)
    route, current, trial = (empty_route(count) for _ in range(3))

    def fill() -> None:
        # With no iterations, the search only inserts what fits. Calling that step from Python
        # would have it compiled a second time.
        anneal(night, route, current, trial, search, 0, 1.0, 1.0, 0.0)

    fill()
    if route[SIZE, 0] == 0:
        return []
    iterations = int(effort * SEARCH_ITERATIONS_A_JOB * max(count, 30)) + 2 * count
    anneal(night, route, current, trial, search, iterations, *_scales(night, route))

    comfort, moves = _comfort(problem, runnable, night)
    while True:
        size = int(route[SIZE, 0])
        iterations = int(effort * POLISH_ITERATIONS_A_VISIT * min(size, 100)) + 30 * size
        polish(night, comfort, moves, route, current, trial, search.random, iterations)
        # The new order may have made room.
        fill()
        if route[SIZE, 0] == size:
            break
    jobs, starts_s = runnable[route[JOBS, 1 : size + 1]], route[START_S, 1 : size + 1]
    return [
        Placement(job, float(start_s))
        for job, start_s in zip(jobs.tolist(), starts_s.tolist(), strict=True)
    ]


def _tabulate(problem: NightProblem) -> tuple[NDArray[np.intp], JobTables | None]:
    """The jobs that have somewhere to start, and their tables in whole seconds."""
    job, first_s, last_s = problem.start_windows()
    first_s, last_s = np.ceil(first_s - ROUNDING_S), np.floor(last_s + ROUNDING_S)
    whole = first_s <= last_s
    job, first_s, last_s = job[whole], first_s[whole], last_s[whole]
    runnable, windows = np.unique(job, return_counts=True)
    count = len(runnable)
    if count == 0:
        return runnable, None

    duration_s = np.append(problem.duration_s[runnable], 0.0)
    too_long_s = problem.step_s * problem.allowed.shape[1]
    gap_s = np.zeros((count + 1, count + 1))
    gap_s[:count, :count] = np.minimum(problem.gap_s[runnable][:, runnable], too_long_s)
    np.fill_diagonal(gap_s[:count, :count], too_long_s)
    lag_s = np.ceil(duration_s[:, None] + gap_s - ROUNDING_S).astype(np.int64)
    least_lag_s = lag_s[:, :count].min(axis=1)
    lag_s[:, count] = least_lag_s
    gap_s[count, :count] = problem.first_gap_s
    closes_s = (last_s + np.repeat(least_lag_s[:count], windows)).max()
    rows = np.concatenate([[0], windows, [1]]).cumsum(dtype=np.int64)
    start_s = np.column_stack([np.append(first_s, first_s.min()), np.append(last_s, closes_s)])
    return runnable, JobTables(
        windows=Windows(rows, start_s.astype(np.int64)),
        lag_s=lag_s,
        least_lag_s=least_lag_s,
        gap_s=gap_s,
        duration_s=duration_s,
        worth=_worth(problem, runnable),
        budget_s=float(NEVER if problem.budget_s is None else problem.budget_s + ROUNDING_S),
    )


def _worth(problem: NightProblem, runnable: NDArray[np.intp]) -> NDArray[np.int64]:
    """Whole numbers, so that a sum does not depend on the order and a tie is exact."""
    value = problem.value[runnable].astype(float)
    required = runnable[:0] if problem.required is None else problem.required[runnable].nonzero()[0]
    bits = 61 - len(required).bit_length()
    worth = np.zeros(len(runnable) + 1, dtype=np.int64)
    worth[:-1] = np.ldexp(value, bits - 1 - math.frexp(value.sum())[1]).astype(np.int64) + 1
    worth[required] += 1 << bits
    return worth


def _new_search(night: JobTables) -> Annealing:
    count = len(night.worth) - 1
    rng = np.random.default_rng(0)
    rankings = 48
    # From worth a second to plain worth, and from no noise to a good deal.
    haste = np.resize([1.0, 0.0, 1.0, 0.5], (rankings, 1))
    noise = np.linspace(0, 1, rankings)[:, None] ** 2 * rng.standard_normal((rankings, count))
    merit = np.log(night.worth[:-1]) - haste * np.log(night.least_lag_s[:-1] + 1) + noise
    return Annealing(
        rankings=np.argsort(-merit, axis=1, kind="stable").astype(np.int64),
        random=np.ones(1, dtype=np.int64),
        placed=np.zeros(count + 1, dtype=bool),
        offers=np.zeros(count + 1, dtype=np.int64),
        openings=np.zeros(count + 1, dtype=np.int64),
    )


def _scales(night: JobTables, greedy: Route) -> tuple[float, float, float]:
    """The first and last temperature and the price of a second, from the jobs at the margin."""
    jobs = greedy[JOBS, 1 : greedy[SIZE, 0] + 1]
    worth = np.sort(night.worth[jobs])
    typical, marginal = float(worth[len(worth) // 2]), float(worth[len(worth) // 8])
    visit_s = float(night.least_lag_s[jobs].mean()) + 1
    return 0.3 * typical, 0.01 * marginal, 0.7 * marginal / visit_s


def _comfort(
    problem: NightProblem, runnable: NDArray[np.intp], night: JobTables
) -> tuple[Comfort, Moves]:
    airmass = problem.airmass[runnable]
    known = problem.allowed[runnable] & (np.abs(airmass) < WORST_AIRMASS)
    airmass = np.where(known, airmass, WORST_AIRMASS)
    # One cell past the end, so that a grid of one instant has one too.
    padded = np.concatenate([airmass, airmass[:, -1:]], axis=1)
    airmass_sum = np.zeros(padded.shape)
    np.cumsum((padded[:, :-1] + padded[:, 1:]) / 2, axis=1, out=airmass_sum[:, 1:])
    ideal_s = airmass.argmin(axis=1) * problem.step_s - night.duration_s[:-1] / 2
    worth = night.worth[:-1]
    peers = np.argsort(worth, kind="stable")
    first_peer = np.searchsorted(worth[peers], worth)
    peer_count = np.searchsorted(worth[peers], worth, side="right") - first_peer
    step_s = int(problem.step_s)
    return Comfort(step_s, airmass_sum), Moves(
        reach_s=step_s * (airmass.shape[1] + 1),
        ideal_s=ideal_s.astype(np.int64),
        peers=peers,
        peer_span=np.column_stack([first_peer, peer_count]),
    )
