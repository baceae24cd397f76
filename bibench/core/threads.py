"""Thread limits for numba and BLAS, and functions that map work over a thread pool."""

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

_MAX_DEFAULT_THREADS = 4
"""The most threads that `map_ahead` uses by default, which bounds the results held in memory."""


def available_cores() -> int:
    """Return the number of cores this process may use, given its affinity and container limits."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *cgroups.core_limits()])


@contextmanager
def limit_threads(threads: int) -> Iterator[None]:
    """Limit numba, and the BLAS and OpenMP libraries loaded so far, within a `with` block."""
    import numba

    before = numba.get_num_threads()
    numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
    try:
        with threadpool_limits(threads):
            yield
    finally:
        numba.set_num_threads(before)


def trim_heap() -> None:
    """Return freed heap memory to the operating system, if the C library has `malloc_trim`.

    Each thread has its own heap, so memory that one has freed is otherwise of no use to the others.
    """
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def map_in_threads(function: Callable[[T], R], items: Sequence[T], threads: int) -> list[R]:
    """Apply `function` to all items on a thread pool, and return the results in order.

    This is faster than a loop only if the function releases the GIL, as kernels do.
    """
    if threads == 1 or len(items) < 2:
        return [function(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, items))


def map_ahead(function: Callable[[T], R], items: Iterable[T], threads: int = 0) -> Iterator[R]:
    """Yield `function(item)` for each item in order, computing the next few on a thread pool.

    At most `threads` items are submitted ahead of the one being yielded, which bounds memory. With
    `threads=0`, the available cores are used, up to `_MAX_DEFAULT_THREADS`.
    """
    threads = threads or min(available_cores(), _MAX_DEFAULT_THREADS)
    waiting: deque[Future[R]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            waiting.append(pool.submit(function, item))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


class Engine(Protocol):
    """The interface of whatever runs the work of `RowStream.map`: threads or a Dask cluster."""

    @property
    def slots(self) -> int:
        """The number of row ranges that can be processed at the same time."""

    def map(self, work: Callable[[Any], R], ranges: Sequence[Any]) -> Iterator[R]:
        """Yield `work(row_range)` for each `RowRange`, in order."""


@dataclass(frozen=True)
class Threads:
    """The engine that runs the work on `slots` threads of this process."""

    slots: int = 1

    def map(self, work: Callable[[Any], R], ranges: Sequence[Any]) -> Iterator[R]:
        """Yield `work(row_range)` for each range, in order. One slot uses the calling thread."""
        return map(work, ranges) if self.slots == 1 else map_ahead(work, ranges, self.slots)
