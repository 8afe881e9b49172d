"""One night as a packing problem, free of astronomy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

ROUNDING_S = 1e-7  # so that 0.1 h, which is 360.00000000000006 s, fits in six minutes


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
    closed_s: NDArray[np.float64] | None = None  # (n, k, 2): spans that a job may touch, not enter

    def check(self) -> None:
        """Raises ValueError for arrays that compiled code, which tests no index, must not see."""
        jobs = len(self.allowed)
        shapes = {
            "airmass": self.allowed.shape,
            "duration_s": (jobs,),
            "value": (jobs,),
            "gap_s": (jobs, jobs),
            "required": (jobs,),
        }
        for name, shape in shapes.items():
            array = getattr(self, name)
            if array is not None and array.shape != shape:
                raise ValueError(f"{name} must have the shape {shape}, not {array.shape}")
        for name in ("duration_s", "value", "gap_s"):
            if not (getattr(self, name) >= 0).all():
                raise ValueError(f"{name} must not be negative or NaN")
        if not np.isfinite(self.value.sum()):
            raise ValueError("value must be finite; mark a job as required instead")
        if self.step_s < 1:
            raise ValueError(f"step_s must be at least 1, not {self.step_s}")

    def cost_s(self, placements: Sequence["Placement"]) -> float:
        """What a sequence takes of the budget, in seconds."""
        jobs = [placed.job for placed in placements]
        if not jobs:
            return 0.0
        gaps_s = self.gap_s[jobs[:-1], jobs[1:]].sum()
        return float(self.first_gap_s + self.duration_s[jobs].sum() + gaps_s)

    def start_windows(self) -> tuple[NDArray[np.intp], NDArray[np.float64], NDArray[np.float64]]:
        """Each span in which a job may start, as (job, first_s, last_s), by job and then time."""
        jobs, instants = self.allowed.shape
        padded = np.zeros((jobs, instants + 2), dtype=bool)
        padded[:, 1:-1] = self.allowed
        job, edge = np.nonzero(padded[:, 1:] != padded[:, :-1])
        job = job[::2]
        first_s = edge[::2].astype(np.float64) * self.step_s
        last_s = (edge[1::2] - 1) * float(self.step_s) - self.duration_s[job]
        if self.closed_s is not None:
            for closes_s, reopens_s in self.closed_s.transpose(1, 2, 0):
                before_s = np.minimum(last_s, (closes_s - self.duration_s)[job])
                after_s = np.maximum(first_s, reopens_s[job])
                job = np.repeat(job, 2)
                first_s = np.column_stack([first_s, after_s]).ravel()
                last_s = np.column_stack([before_s, last_s]).ravel()
                fits = first_s <= last_s + ROUNDING_S
                job, first_s, last_s = job[fits], first_s[fits], last_s[fits]
        fits = first_s <= last_s + ROUNDING_S
        if self.budget_s is not None:
            fits &= self.duration_s[job] + self.first_gap_s <= self.budget_s + ROUNDING_S
        return job[fits], first_s[fits], last_s[fits]


@dataclass(frozen=True)
class Placement:
    """A job, by its index, and its start in seconds from the first instant of the grid."""

    job: int
    start_s: float
