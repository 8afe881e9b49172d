"""One night as a packing problem, free of astronomy."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class NightProblem:
    """Which of n jobs to run, and when. Times are seconds from the first instant of the grid.

    A job may start at any whole second, provided that it lies inside one unbroken run of
    instants that are `allowed` for it.
    """

    step_s: int  # between instants of the grid
    allowed: NDArray[np.bool_]  # (n, instants)
    airmass: NDArray[np.float64]  # (n, instants); lower is preferred, at no cost in value
    duration_s: NDArray[np.float64]  # (n,)
    value: NDArray[np.float64]  # (n,), not negative; the sum over the jobs run is maximised
    gap_s: NDArray[np.float64]  # (n, n): least time from the end of one job to the next's start
    required: NDArray[np.bool_] | None = None  # (n,): placed before any value is counted
    budget_s: float | None = None  # cap on durations + gap_s between neighbours + first_gap_s
    first_gap_s: float = 0.0  # charged to the budget for the first job


@dataclass(frozen=True)
class Placement:
    job: int
    start_s: float
