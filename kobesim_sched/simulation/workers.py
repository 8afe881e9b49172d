"""Spreading runs over cores, or over a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from joblib import Parallel, delayed, parallel_config
from threadpoolctl import threadpool_limits

from kobesim_sched.errors import KobesimError

Progress = Callable[[int, int], None]
_Result = TypeVar("_Result")
_CONNECT_S = 10


def run_all(
    trial: Callable[..., _Result],
    cases: Sequence[tuple[Any, ...]],
    jobs: int,
    progress: Progress | None,
) -> list[_Result]:
    """Results in the order of the cases. Each is seeded by its case, so `jobs` changes nothing."""
    results = []
    for result in Parallel(n_jobs=jobs, return_as="generator")(
        delayed(_on_one_thread)(trial, *case) for case in cases
    ):
        results.append(result)
        if progress:
            progress(len(results), len(cases))
    return results


def _on_one_thread(trial: Callable[..., _Result], *case: Any) -> _Result:
    with threadpool_limits(1):
        return trial(*case)


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Within this, runs go to the Dask scheduler at `address`, if there is one."""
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
    with client, parallel_config(backend="dask"):
        yield
