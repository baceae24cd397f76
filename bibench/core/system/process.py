"""Small things about processes: start-up cost, peak memory, signals and lifetimes."""

import contextlib
import ctypes
import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Self

import psutil

from bibench.core.system import cgroups
from bibench.core.threads import trim_heap

PROCESS = Path("/proc/self")

_PR_SET_PDEATHSIG = 1
_SAMPLE_SECONDS = 0.005


@contextlib.contextmanager
def importing() -> Iterator[None]:
    """Pause garbage collection, which would take a third of the time of large imports."""
    was_enabled, modules = gc.isenabled(), len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > modules:
            gc.freeze()
        if was_enabled:
            gc.enable()


def release_memory() -> None:
    gc.collect()
    trim_heap()


def free_memory() -> int:
    """In bytes. A container's usage counts cached files, so only ours comes off its limit."""
    own = psutil.Process().memory_info().rss
    limits = (limit - own for limit in cgroups.memory_limits())
    return max(0, min([psutil.virtual_memory().available, *limits]))


class PeakMemory:
    """The most resident memory while the block runs, in `mb`.

    Linux keeps the exact peak. Where it cannot be reset or read, as in some sandboxes, a thread
    takes samples. getrusage is no help: a new process inherits its parent's peak there.
    """

    def __enter__(self) -> Self:
        self.mb, self._stop = 0.0, threading.Event()
        self._sampler = threading.Thread(target=self._sample, daemon=True)
        try:
            (PROCESS / "clear_refs").write_text("5")
            _kept_peak_mb()
        except (OSError, IndexError, ValueError):
            self._sampler.start()
        return self

    def _sample(self) -> None:
        has_ended = False
        while not has_ended:
            has_ended = self._stop.wait(_SAMPLE_SECONDS)
            self.mb = max(self.mb, psutil.Process().memory_info().rss / 2**20)

    def __exit__(self, *_: object) -> None:
        if self._sampler.is_alive():
            self._stop.set()
            self._sampler.join()
        else:
            self.mb = _kept_peak_mb()


def _kept_peak_mb() -> float:
    return int((PROCESS / "status").read_text().partition("VmHWM:")[2].split()[0]) / 1024


def die_with_parent() -> None:
    """End this process when its parent ends, even in code that never releases the GIL."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    watch_parent()


@cache
def watch_parent() -> None:
    """End this process within a second of its parent."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Terminated(KeyboardInterrupt):
    """SIGTERM, raised like Ctrl-C so that the same clean-up runs."""


def raise_on_sigterm() -> None:
    def handle(*_: object) -> None:
        raise Terminated

    signal.signal(signal.SIGTERM, handle)
