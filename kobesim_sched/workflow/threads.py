"""Threads for the stars' fits, whose numerical code releases the interpreter's lock."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from queue import Empty, SimpleQueue
from threading import Thread
from typing import TypeVar

_MOST_WORKERS = 4
_Case = TypeVar("_Case")
_Outcome = TypeVar("_Outcome")


def in_threads(
    work: Callable[[_Case], _Outcome], cases: Sequence[_Case], time_limit_s: float
) -> Iterator[tuple[int, _Outcome | Exception]]:
    """Each case's place and its outcome, as they finish. No one case can stop the others.

    The outcome of a case that fails is its error, and of one that takes too long, a TimeoutError.
    That thread cannot be stopped, so it is left behind; a pool would wait for it, even at exit.
    """
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)
    from threadpoolctl import threadpool_limits

    finished: SimpleQueue[tuple[int, _Outcome | Exception]] = SimpleQueue()

    def attempt(at: int) -> None:
        try:
            finished.put((at, work(cases[at])))
        except Exception as error:
            finished.put((at, error))

    waiting, deadlines = list(reversed(range(len(cases)))), dict[int, float]()
    # The matrices are small, so each worker keeps to one core.
    with threadpool_limits(1):
        while waiting or deadlines:
            while waiting and len(deadlines) < min(os.cpu_count() or 1, _MOST_WORKERS):
                at = waiting.pop()
                deadlines[at] = time.monotonic() + time_limit_s
                Thread(target=attempt, args=[at], daemon=True).start()
            oldest = next(iter(deadlines))
            try:
                at, outcome = finished.get(timeout=max(deadlines[oldest] - time.monotonic(), 0))
            except Empty:
                at, outcome = oldest, TimeoutError()
            if deadlines.pop(at, None) is not None:
                yield at, outcome
