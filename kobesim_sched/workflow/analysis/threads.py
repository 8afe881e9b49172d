"""Threads for the stars' fits, whose numerical code releases the interpreter's lock."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

_MOST_WORKERS = 4


@contextmanager
def worker_threads() -> Iterator[Executor]:
    """A pool whose workers each keep to one core, since the matrices are small."""
    from concurrent.futures import ThreadPoolExecutor

    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1), ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_WORKERS)) as pool:
        yield pool
