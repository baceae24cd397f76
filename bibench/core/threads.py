"""One thread count for numba, BLAS and thread pools."""

import ctypes
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is limited too)
from threadpoolctl import threadpool_limits

from bibench.core.system import cgroups

T = TypeVar("T")
R = TypeVar("R")

_MOST_THREADS_AHEAD = 4


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *cgroups.core_limits()])


@contextmanager
def limit_threads(threads: int) -> Iterator[None]:
    """Hold numba and the BLAS and OpenMP libraries loaded so far to `threads`."""
    import numba

    before = numba.get_num_threads()
    numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
    try:
        with threadpool_limits(threads):
            yield
    finally:
        numba.set_num_threads(before)


def trim_heap() -> None:
    """Hand freed memory back. Each thread has a heap, whose holes are of no use to the others."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def map_in_threads(function: Callable[[T], R], items: Sequence[T], threads: int) -> list[R]:
    """`function` of each item, in order. It pays for kernels, which release the GIL."""
    if threads == 1 or len(items) < 2:
        return [function(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, items))


def map_ahead(function: Callable[[T], R], items: Iterable[T], threads: int = 0) -> Iterator[R]:
    """`function` of each item, in order, while threads work on the next few and no more."""
    threads = threads or min(available_cores(), _MOST_THREADS_AHEAD)
    waiting: deque[Future[R]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            waiting.append(pool.submit(function, item))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


class Engine(Protocol):
    """Where the ranges of a pass are worked on."""

    @property
    def slots(self) -> int:
        """How many at a time."""

    def map(self, work: Callable[[Any], R], ranges: Sequence[Any]) -> Iterator[R]:
        """`work` of each `RowRange`, in order."""


@dataclass(frozen=True)
class Threads:
    """The engine of this process."""

    slots: int = 1

    def map(self, work: Callable[[Any], R], ranges: Sequence[Any]) -> Iterator[R]:
        return map(work, ranges) if self.slots == 1 else map_ahead(work, ranges, self.slots)
