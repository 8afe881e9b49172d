"""A proof of how much a night can hold: a time-indexed linear programme, solved by HiGHS.

Every feasible sequence, with starts at any real time, is a solution of the programme:

- A job holds the telescope for its duration and its shortest gap to any successor. The night is
  cut into bins, and no bin holds more than its length. What a job puts in each bin is linear in
  its start between the instants at which one of its ends crosses an edge, so any start is a
  mixture of two such instants. Nothing is rounded.
- Each job that runs has one predecessor and one successor, bar the first and the last. What the
  gap to that successor adds to the shortest one takes room in the bins where it can fall.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import linprog
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.planning.problem import ROUNDING_S, NightProblem

Indices = NDArray[np.intp]

MOST_CELLS = 8_000  # jobs x bins; since nothing is rounded, finer bins gain little
MOST_ARCS = 4_000  # beyond these, a job's farther successors are lumped together
CUT_ROUNDS = 6


def upper_bound(problem: NightProblem) -> float:
    """How much value a night can hold at most, by which to judge a sequence.

    Args:
        problem: The jobs, with their windows, durations, gaps and values. Times are in seconds.

    Returns:
        A summed value that no sequence can pass while it keeps the windows, gaps and budget.

    Raises:
        ValueError: If the problem's arrays disagree in shape or hold a negative number or NaN.
        RuntimeError: If the solver fails.
    """
    problem.check()
    window_job, first_s, last_s = problem.start_windows()
    runnable, window_job = np.unique(window_job, return_inverse=True)
    value, duration_s = problem.value[runnable], problem.duration_s[runnable]
    count = len(runnable)
    if count < 2 or not value.any():
        return float(value.sum())
    first_s, last_s = first_s - ROUNDING_S, last_s + ROUNDING_S
    earliest_end_s = first_s[np.searchsorted(window_job, np.arange(count))] + duration_s
    latest_start_s = last_s[np.searchsorted(window_job, np.arange(count), side="right") - 1]

    gap_s = problem.gap_s[np.ix_(runnable, runnable)].astype(float)
    gap_s[earliest_end_s[:, None] + gap_s > latest_start_s] = np.inf
    np.fill_diagonal(gap_s, np.inf)
    least_gap_s = np.nan_to_num(gap_s.min(axis=1), posinf=0.0)
    held_s = duration_s + least_gap_s
    bins = min(max(MOST_CELLS // count, 24), 96)
    edges_s = np.linspace(first_s.min(), (latest_start_s + held_s).max(), bins + 1)
    bin_s = max(edges_s[1] - edges_s[0], 1.0)  # the unit of time, to keep the matrix well scaled

    programme = _Programme()
    runs = programme.variables(count, value)
    room = programme.rows(bins, at_most=np.diff(edges_s) / bin_s)

    start_job, start_s = _breakpoints(window_job, first_s, last_s, held_s, edges_s)
    starts = programme.variables(len(start_job))
    starts_once = programme.rows(count, equal_to=0.0)
    programme.add(starts_once[start_job], starts, 1.0)
    programme.add(starts_once, runs, -1.0)
    overlap_s = _overlap_s(start_s, start_s + held_s[start_job], edges_s)
    start, held_bin = np.nonzero(overlap_s)
    programme.add(room[held_bin], starts[start], overlap_s[start, held_bin] / bin_s)

    tail, head, arc_gap_s = _arcs(gap_s)
    arcs = programme.variables(len(tail))
    _chain(programme, runs, arcs, tail, head)

    # The rest of a gap lies after its job's earliest end, and before the successor's last start.
    extra_s = arc_gap_s - least_gap_s[tail]
    longest_extra_s = np.zeros(count)
    np.maximum.at(longest_extra_s, tail, extra_s)
    reach_s = _overlap_s(
        earliest_end_s + least_gap_s, latest_start_s + held_s + longest_extra_s, edges_s
    )
    slew_job, slew_bin = np.nonzero(reach_s)
    slews = programme.variables(len(slew_job))
    slewed = programme.rows(count, equal_to=0.0)
    programme.add(slewed[tail], arcs, extra_s / bin_s)
    programme.add(slewed[slew_job], slews, -1.0)
    programme.add(room[slew_bin], slews, 1.0)

    if problem.budget_s is not None and np.isfinite(problem.budget_s):
        spare_s = problem.budget_s - problem.first_gap_s + ROUNDING_S
        budget = programme.rows(1, at_most=spare_s / bin_s)
        programme.add(budget, runs, duration_s / bin_s)
        programme.add(budget, arcs, arc_gap_s / bin_s)

    bound = float(value.sum())
    for _ in range(CUT_ROUNDS):
        solved, solution = programme.maximise()
        bound = min(bound, solved)
        if not _cut_loops(programme, solution, runs, arcs, tail, head):
            break
    return bound


def _breakpoints(
    window_job: Indices, first_s: Floats, last_s: Floats, held_s: Floats, edges_s: Floats
) -> tuple[Indices, Floats]:
    """Each window's ends, and the starts inside it that put an end of the job on an edge."""
    on_edge_s = np.broadcast_to(edges_s, (len(window_job), len(edges_s)))
    start_s = np.column_stack([first_s, last_s, on_edge_s, on_edge_s - held_s[window_job, None]])
    window, column = np.nonzero((start_s >= first_s[:, None]) & (start_s <= last_s[:, None]))
    return window_job[window], start_s[window, column]


def _overlap_s(from_s: Floats, to_s: Floats, edges_s: Floats) -> Floats:
    """The seconds of each span that fall in each bin, as (spans, bins)."""
    return np.diff(np.clip(edges_s, from_s[:, None], to_s[:, None]), axis=1)


def _arcs(gap_s: Floats) -> tuple[Indices, Indices, Floats]:
    """The possible successions. A head of n stands for any far job, at the least such gap."""
    count = len(gap_s)
    nearest = np.argsort(gap_s, axis=1, kind="stable")[:, : max(MOST_ARCS // count, 8) + 1]
    arc_gap_s = np.take_along_axis(gap_s, nearest, axis=1)
    nearest[:, -1] = count
    tail, rank = np.nonzero(np.isfinite(arc_gap_s))
    return tail, nearest[tail, rank], arc_gap_s[tail, rank]


def _chain(
    programme: "_Programme", runs: Indices, arcs: Indices, tail: Indices, head: Indices
) -> None:
    """At most one arc leaves and one enters each job that runs, and only one job is last."""
    count = len(runs)
    near = head < count
    leaving, entering = programme.rows(count, at_most=0.0), programme.rows(count, at_most=0.0)
    programme.add(leaving[tail], arcs, 1.0)
    programme.add(leaving, runs, -1.0)
    programme.add(entering[head[near]], arcs[near], 1.0)
    programme.add(entering, runs, -1.0)
    unbroken = programme.rows(1, at_most=1.0)
    programme.add(unbroken, runs, 1.0)
    programme.add(unbroken, arcs, -1.0)


def _cut_loops(
    programme: "_Programme",
    solution: Floats,
    runs: Indices,
    arcs: Indices,
    tail: Indices,
    head: Indices,
) -> bool:
    """Forbids the closed loops among neighbours by which a solution avoids the long slews."""
    count = len(runs)
    near = head < count
    arcs, tail, head = arcs[near], tail[near], head[near]
    seen = set()
    for threshold in (1e-6, 0.3, 0.6):
        used = solution[arcs] > threshold
        graph = coo_array((solution[arcs[used]], (tail[used], head[used])), shape=(count, count))
        group = connected_components(graph, directed=False)[1]
        for label in np.flatnonzero(np.bincount(group) > 1):
            member = group == label
            inner, members = arcs[member[tail] & member[head]], runs[member]
            others = np.delete(members, solution[members].argmax())
            if solution[inner].sum() > solution[others].sum() + 1e-3 and tuple(members) not in seen:
                seen.add(tuple(members))
                no_loop = programme.rows(1, at_most=0.0)
                programme.add(no_loop, inner, 1.0)
                programme.add(no_loop, others, -1.0)
    return bool(seen)


class _Programme:
    """A sparse linear programme whose variables all lie between 0 and 1."""

    def __init__(self) -> None:
        self._gain = np.zeros(0)
        self._limit = np.zeros(0)
        self._is_equality = np.zeros(0, dtype=bool)
        self._entries: list[tuple[NDArray, ...]] = []

    def variables(self, count: int, gain: ArrayLike = 0.0) -> Indices:
        self._gain = np.append(self._gain, np.broadcast_to(gain, count))
        return np.arange(len(self._gain) - count, len(self._gain))

    def rows(
        self, count: int, *, at_most: ArrayLike = 0.0, equal_to: float | None = None
    ) -> Indices:
        limit = at_most if equal_to is None else equal_to
        self._limit = np.append(self._limit, np.broadcast_to(limit, count))
        self._is_equality = np.append(self._is_equality, np.full(count, equal_to is not None))
        return np.arange(len(self._limit) - count, len(self._limit))

    def add(self, rows: Indices, variables: Indices, coefficients: ArrayLike) -> None:
        self._entries.append(np.broadcast_arrays(rows, variables, coefficients))

    def maximise(self) -> tuple[float, Floats]:
        """A bound on the optimum, and the solution.

        The bound is worked out from the prices by weak duality, which holds for any prices: the
        solver's tolerances can loosen it but never make it false.
        """
        rows, variables, coefficients = map(np.concatenate, zip(*self._entries, strict=True))
        shape = len(self._limit), len(self._gain)
        matrix = csr_array((coefficients, (rows, variables)), shape=shape)
        equal, scale = self._is_equality, self._gain[self._gain > 0].mean()
        result = linprog(
            -self._gain / scale,
            A_ub=matrix[~equal],
            b_ub=self._limit[~equal],
            A_eq=matrix[equal],
            b_eq=self._limit[equal],
            bounds=(0, 1),
            method="highs-ds",
        )
        if not result.success:
            raise RuntimeError(f"HiGHS did not solve the bound: {result.message}")
        price = np.zeros(len(equal))
        price[equal] = -scale * result.eqlin.marginals
        price[~equal] = np.maximum(-scale * result.ineqlin.marginals, 0)
        bound = price @ self._limit + np.maximum(self._gain - matrix.T @ price, 0).sum()
        return float(bound) * (1 + 1e-12), result.x
