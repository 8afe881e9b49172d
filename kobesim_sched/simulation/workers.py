"""Spreading runs over cores or a Dask cluster, and the uncertainty of a figure from those runs."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from numbers import Integral
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from kobesim_sched.errors import KobesimError
from kobesim_sched.inference.arrays import Indices
from kobesim_sched.records import Progress

_Result = TypeVar("_Result")
_CONNECT_S = 10
_WORKER_WAIT_S = 10
_dask_client: ContextVar[Any] = ContextVar("dask_client", default=None)

Interval = list[float] | None  # the lower and the upper bound; None if there is only one run
_RESAMPLES = 2000


def check_counts(**given_and_least: tuple[int, int]) -> None:
    """Refuse any of these arguments that is under its least value."""
    for name, (value, least) in given_and_least.items():
        if value < least:
            raise KobesimError(f"{name} is {value}; give {least} or more.")


def run_all(
    trial: Callable[..., _Result],
    cases: Sequence[tuple[Any, ...]],
    jobs: int,
    progress: Progress | None,
) -> list[_Result]:
    """Call a function once for each case, on several cores or, within `cluster`, on a cluster.

    Args:
        trial: The function. Its seed must be among its arguments, so that `jobs` changes nothing.
        cases: The arguments of each call.
        jobs: The number of processes, or -1 for one on each core. A cluster ignores it.
        progress: Called after each result with the number done and the number of cases.

    Returns:
        The results, in the order of the cases.

    Raises:
        KobesimError: If `jobs` is 0 or not a whole number, or there is no case to run.
    """
    if jobs == 0 or not isinstance(jobs, Integral | None):
        raise KobesimError(f"jobs is {jobs!r}; give 1 or more, or -1 for one on each core.")
    if not cases:
        raise KobesimError("There is nothing to simulate; give 1 or more runs.")
    runs = [partial(_on_one_thread, trial, *case) for case in cases]
    if (client := _dask_client.get()) is None:
        finished = Parallel(n_jobs=jobs, return_as="generator")(delayed(run)() for run in runs)
    else:
        # Not through joblib, which keeps the work to itself when a cluster has only one thread.
        futures = [client.submit(run, pure=False) for run in runs]
        finished = (future.result() for future in futures)
    results = []
    for result in finished:
        results.append(result)
        if progress:
            progress(len(results), len(cases))
    return results


def _on_one_thread(trial: Callable[..., _Result], *case: Any) -> _Result:
    with threadpool_limits(1):
        return trial(*case)


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Within this context, `run_all` sends its runs to a Dask cluster.

    Args:
        address: That of the cluster's scheduler. With None, the runs stay on this computer.

    Raises:
        KobesimError: If Dask is not installed, no scheduler answers, or it has no workers.
    """
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise KobesimError('--dask needs the "dask" extra; run `pip install ".[dask]"`.') from None
    try:
        client = Client(address, timeout=_CONNECT_S)
    except (OSError, ValueError) as error:
        raise KobesimError(
            f"No Dask scheduler answers at {address} ({error}); check the address."
        ) from error
    with client:
        try:
            if not client.nthreads():
                # A task prompts an adaptive cluster to start a worker.
                client.submit(int, pure=False).result(timeout=_WORKER_WAIT_S)
        except TimeoutError:
            raise KobesimError(
                f"The Dask cluster at {address} has no workers; start one, or leave --dask out."
            ) from None
        token = _dask_client.set(client)
        try:
            yield
        finally:
            _dask_client.reset(token)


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
