"""The warm-up: a fit of a tiny graph, which keeps imports and compilation out of the timing."""

import _thread
import copy
import signal
import threading
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from types import FrameType

import numpy as np
from scipy import sparse

from bibench.core.contracts import Algorithm, Input, Task
from bibench.core.graph import BipartiteGraph
from bibench.core.signed import UPDATE, SignedUpdates
from bibench.running.fitting import Graph, fit_graph

_VERTICES = 60
"""The number of rows, and of columns, of the tiny graph."""
_VERTICES_ON_RETRY = 360
"""The size of a second graph, for a method that fails on the first, as one that computes 100 or 300
singular vectors does. It may not have reached all its imports."""
_MOST_SECONDS = 5
"""A warm-up is abandoned after this long, not counting imports and compilation."""
_TICK_SECONDS = 0.25
"""How often the warm-up is interrupted to see what it is doing."""


class _TooSlow(BaseException):
    """Ends a warm-up. It is no `Exception`, so that the method does not catch it."""


def warm_up(algorithm: Algorithm, graph: Graph | None, task: Task, wanted: Input) -> None:
    """Fit a tiny graph of the same kind, and ignore its result, its warnings and its errors.

    A `graph` of None stands for a bipartite one.
    """
    if not algorithm.warm_up or algorithm.is_stored:
        return
    task = replace(task, k=min(task.k, 3))
    with suppress(_TooSlow), warnings.catch_warnings(action="ignore"), _time_limit():
        for tiny in _tiny_graphs(graph):
            # The parameters may not suit so small a graph; the real fit reports real faults.
            with suppress(Exception, SystemExit):
                fit_graph(copy.copy(algorithm), tiny, task, wanted=wanted)
                return


def _tiny_graphs(graph: Graph | None) -> Iterator[Graph]:
    """Yield the graphs to try in turn, each with three planted clusters."""
    generator = np.random.default_rng(0)

    def planted(size: int) -> np.ndarray:
        groups = np.arange(size) % 3
        return (groups[:, None] == groups) ^ (generator.random((size, size)) < 0.05)

    together = planted(_VERTICES)
    if isinstance(graph, SignedUpdates):
        listed = together if graph.complete else generator.random(together.shape) < 0.2
        u, v = np.nonzero(np.triu(listed, 1))
        updates = np.ones(len(u), UPDATE)
        updates["u"], updates["v"], updates["weight"] = u, v, np.where(together[u, v], 1, -1)
        yield SignedUpdates(_VERTICES, updates, graph.complete)
    else:
        yield BipartiteGraph.of(sparse.csr_array(together))
        yield BipartiteGraph.of(sparse.csr_array(planted(_VERTICES_ON_RETRY)))


@contextmanager
def _time_limit() -> Iterator[None]:
    """Raise `_TooSlow` in the block once it has spent `_MOST_SECONDS` on other work than loading.

    A method may never end on the tiny graph, as when it draws until it has 100 distinct rows. There
    is no limit outside the main thread, or if the program uses the alarm signal itself.
    """
    is_main = threading.current_thread() is threading.main_thread()
    # Windows has no alarm, so there the signal of Ctrl-Break stands in for it.
    alarm = getattr(signal, "SIGALRM", None) or getattr(signal, "SIGBREAK", None)
    if not is_main or alarm is None or signal.getsignal(alarm) != signal.SIG_DFL:
        yield
        return
    seconds = 0.0

    def tick(_: int, frame: FrameType | None) -> None:
        nonlocal seconds
        modules = (each.f_globals.get("__name__") for each, _ in traceback.walk_stack(frame))
        if not any(str(name).startswith(("importlib.", "numba.")) for name in modules):
            seconds += _TICK_SECONDS
        if seconds > _MOST_SECONDS:
            seconds = 0  # Leaves the method time to clean up.
            raise _TooSlow

    signal.signal(alarm, tick)
    try:
        with _timer_ticks() if hasattr(signal, "setitimer") else _thread_ticks(alarm):
            yield
    finally:
        signal.signal(alarm, signal.SIG_DFL)


@contextmanager
def _timer_ticks() -> Iterator[None]:
    """Have the system send the alarm signal every `_TICK_SECONDS` in the block."""
    signal.setitimer(signal.ITIMER_REAL, _TICK_SECONDS, _TICK_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


@contextmanager
def _thread_ticks(number: signal.Signals) -> Iterator[None]:
    """Have a thread call a signal's handler every `_TICK_SECONDS`. This cannot end a sleep."""
    stop = threading.Event()

    def tick() -> None:
        while not stop.wait(_TICK_SECONDS):
            _thread.interrupt_main(number)

    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
