"""Progress reports for long work. Nothing is shown unless a front end has added a listener."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Listener = Callable[[str, float, float | None], None]
"""A function that is called with a label, the work done and the total (None if unknown). A call
with done == total means that the work has ended."""

_listeners: list[Listener] = []


@contextmanager
def listen(listener: Listener) -> Iterator[None]:
    """Send all progress reports to `listener` while the `with` block runs."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def announce(label: str, done: float, total: float | None) -> None:
    """Tell every listener how much of the work called `label` is done."""
    for listener in _listeners:
        listener(label, done, total)


@contextmanager
def progress(label: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Report the progress of a `with` block, and its end even if it fails.

    It yields a function that adds an amount to the work done, in the same unit as `total`.
    """
    done = 0.0

    def advance(amount: float) -> None:
        nonlocal done
        done += amount
        announce(label, done, total)

    announce(label, 0, total)
    try:
        yield advance
    finally:
        announce(label, 1, 1)
