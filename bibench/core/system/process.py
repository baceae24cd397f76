"""Control of the current process: import time, memory use, signals and ending with the parent."""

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
"""The folder in which Linux describes this process."""

_KILL = getattr(signal, "SIGKILL", signal.SIGTERM)
"""The signal that ends a process at once. Windows lacks SIGKILL, and there SIGTERM does that."""
_PR_SET_PDEATHSIG = 1
"""The option of Linux's `prctl` that sets the signal a process gets when its parent ends."""
_SAMPLE_SECONDS = 0.005
"""The interval between memory samples, where the exact peak is not available."""


@contextlib.contextmanager
def importing() -> Iterator[None]:
    """Pause garbage collection in a `with` block that imports large libraries.

    Collection would take a third of the import time. If anything was imported, all existing objects
    are then frozen, so that later collections skip them.
    """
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
    """Collect garbage, and return the freed memory to the operating system."""
    gc.collect()
    trim_heap()


def free_memory() -> int:
    """Return how many more bytes this process can use, within any container's limit.

    A container's reported usage includes cached files, so only this process's resident memory is
    subtracted from its limit.
    """
    own = psutil.Process().memory_info().rss
    limits = (limit - own for limit in cgroups.memory_limits())
    return max(0, min([psutil.virtual_memory().available, *limits]))


class PeakMemory:
    """A context manager that measures the peak resident memory of its block, as `mb` in MiB.

    Linux records the exact peak. Where that cannot be reset or read, as in some sandboxes, a thread
    takes samples instead. `getrusage` is unsuitable, because there a new process inherits its
    parent's peak.
    """

    def __enter__(self) -> Self:
        self.mb, self._stop = 0.0, threading.Event()
        self._sampler = threading.Thread(target=self._sample, daemon=True)
        try:
            (PROCESS / "clear_refs").write_text("5")  # Linux's code for resetting the peak.
            _kernel_peak_mb()
        except (OSError, IndexError, ValueError):
            self._sampler.start()
        return self

    def _sample(self) -> None:
        """Keep the largest resident memory seen in `mb`, until the block ends."""
        has_ended = False
        while not has_ended:
            has_ended = self._stop.wait(_SAMPLE_SECONDS)
            self.mb = max(self.mb, psutil.Process().memory_info().rss / 2**20)

    def __exit__(self, *_: object) -> None:
        if self._sampler.is_alive():
            self._stop.set()
            self._sampler.join()
        else:
            self.mb = _kernel_peak_mb()


def _kernel_peak_mb() -> float:
    """Return the peak resident memory that Linux has recorded for this process, in MiB."""
    return int((PROCESS / "status").read_text().partition("VmHWM:")[2].split()[0]) / 1024


def kill(*pids: int) -> None:
    """Kill the processes with these ids, unless they have already ended."""
    for pid in pids:
        with contextlib.suppress(psutil.Error):
            psutil.Process(pid).send_signal(_KILL)


def kill_tree(leader: psutil.Process) -> None:
    """Kill a process that leads its own process group, and all that it has started.

    The group, on systems that have them, includes the processes whose parent has already ended.
    The descendants include those that have left the group.
    """
    family = []
    with contextlib.suppress(psutil.Error):
        family = [leader, *leader.children(recursive=True)] if leader.is_running() else []
    if hasattr(os, "killpg"):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(leader.pid, _KILL)
    kill(*(each.pid for each in family if each.is_running()))


def die_with_parent(pid: int) -> None:
    """Make this process end when its parent, the process `pid`, ends.

    On Linux this works even while the process runs code that never releases the GIL.
    """
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, _KILL)
    watch_parent(pid)


@cache
def watch_parent(pid: int) -> None:
    """Start a thread, once, that ends this process within a second of its parent's end.

    `pid` is the process that asked for this one. Windows needs it, because there an orphan keeps
    its parent's id, and that parent may only be the launcher of a virtual environment.
    """
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent and psutil.pid_exists(pid):
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Terminated(KeyboardInterrupt):
    """Raised on SIGTERM. It is a `KeyboardInterrupt`, so the clean-up for Ctrl-C runs."""


def raise_on_sigterm() -> None:
    """Make SIGTERM raise `Terminated` in the main thread."""

    def handle(*_: object) -> None:
        raise Terminated

    signal.signal(signal.SIGTERM, handle)
