"""Uncertainties of simulated figures."""

from collections.abc import Callable
from typing import Any

import numpy as np

from kobesim_sched.inference.arrays import Indices

Interval = list[float] | None  # the lower and the upper bound; None if there is only one run
_RESAMPLES = 2000


def with_interval(name: str, statistic: Callable[[Indices], float], runs: int) -> dict[str, Any]:
    """`statistic` of all the runs, and its 95% interval from resampling whole runs."""
    picks = np.random.default_rng(0).integers(runs, size=(_RESAMPLES, runs))
    with np.errstate(divide="ignore", invalid="ignore"):
        value, resampled = (
            float(statistic(np.arange(runs))),
            np.array([statistic(pick) for pick in picks]),
        )
    resampled = resampled[np.isfinite(resampled)]
    bounds = np.percentile(resampled, [2.5, 97.5]).tolist() if len(resampled) and runs > 1 else None
    return {name: value if np.isfinite(value) else None, f"{name}_interval": bounds}
