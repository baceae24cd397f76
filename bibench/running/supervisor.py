"""Starts worker processes, and stops a fit that exceeds its time or memory limit."""

import atexit
import contextlib
import dataclasses
import json
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import psutil

from bibench.core import progress
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Task
from bibench.core.errors import NoRoom
from bibench.core.system import process
from bibench.records.clusters_file import read_clustering
from bibench.records.record import Status
from bibench.running.job import EngineSettings, Limits

_POLL_SECONDS = 0.02
"""How often the limits are checked during a fit."""
_WARM_UP_GRACE_SECONDS = 600
"""How much longer than `limits.seconds` a worker may take to import, compile and start."""
_IDLE_WORKERS = 4
"""The most workers that are kept for the later jobs of a sweep."""
_THREAD_VARIABLES = ("NUMBA", "OMP", "OPENBLAS", "MKL")
"""The prefixes of the `*_NUM_THREADS` variables that limit the libraries' threads."""


class FitFailure(Exception):
    """A fit in a worker did not finish. `status` is for the record, `trace` is any traceback."""

    def __init__(self, status: Status, message: str, trace: str = "") -> None:
        super().__init__(message)
        self.status, self.trace = status, trace


class Worker:
    """A handle on one worker process. `submit` returns at once; `fit` waits for the result.

    `reusable` says whether the process may serve another fit. `on_compiling` is called, from
    another thread, when the process starts to compile kernels.
    """

    def __init__(self, threads: int) -> None:
        self.reusable = True
        self._threads = threads
        self.on_compiling: Callable[[], None] = lambda: None
        self._start()

    def _start(self) -> None:
        """Start the process with its thread limits, and a thread that reads its replies."""
        threads = self._threads
        environment = os.environ | {
            f"{name}_NUM_THREADS": str(threads) for name in _THREAD_VARIABLES
        }
        environment["PYTHONPATH"] = os.pathsep.join(path or os.curdir for path in sys.path)
        # In its own process group, it gets no Ctrl-C, and one signal ends all that a plugin starts.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "bibench.running.worker", str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # For Windows.
        )
        self._handle = psutil.Process(self._process.pid)
        self._replies: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        reading = self._process.stdout, self._replies
        threading.Thread(target=self._read_replies, args=reading, daemon=True).start()

    def _read_replies(self, lines: IO[str], replies: queue.SimpleQueue[dict[str, Any]]) -> None:
        """Put each of the worker's replies in the queue, until the process closes its output."""
        with lines:
            for line in lines:
                with contextlib.suppress(ValueError):  # Python's start-up hooks may print.
                    if not isinstance(reply := json.loads(line), dict):
                        continue
                    # Handled here, because the main thread may be busy opening MLflow.
                    if reply.get("kind") == "compiling":
                        self.on_compiling()
                    else:
                        replies.put(reply)

    def _send(self, request: dict[str, Any]) -> None:
        """Write one request to the process, as a line of JSON."""
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):  # Waiting for the reply reports the death.
            print(json.dumps(request), file=self._process.stdin, flush=True)

    def submit(
        self,
        plugin: str,
        version: str,
        algorithm: Algorithm,
        graph: Path,
        engine: EngineSettings | None,
        task: Task,
        scratch: Path,
        refits: int = 0,
    ) -> None:
        """Send the request for a fit. The worker warms up, and then waits until `fit` is called.

        `plugin` is the method's registered name or `FILE.py:NAME`, and `version` the version of it
        that the record names. `graph` is the folder of the cached graph, and `engine` is None for a
        local fit. The worker writes its result and any crash log into `scratch`. `refits` is the
        number of refits that measure stability.
        """
        self.reusable = False
        self._output = scratch / "clustering.npz"
        self._output.with_name("crash").touch()
        request: dict[str, Any] = {
            "plugin": plugin,
            "version": version,
            "warm_up": True,
            "refits": refits,
            "parameters": algorithm.parameters(),
            "graph": str(graph),
        }
        request["engine"] = engine and engine.parameters()
        self._request: dict[str, Any] = request | {
            "task": dataclasses.asdict(task),
            "output": str(self._output),
        }
        self._send(self._request)

    def fit(self, limits: Limits) -> tuple[Clustering, str | None]:
        """Start the submitted fit and return its result, or raise `FitFailure`.

        Each refit has the same limits as the fit. If one does not finish, the result has no
        stability, and the second value is the error.
        """
        grace = None if limits.seconds is None else limits.seconds + _WARM_UP_GRACE_SECONDS
        with progress.progress("starting"):
            if self._warm_up(grace)["has_compiled"]:
                # The compiler's memory would count towards the peak; a new process loads the cache.
                self._restart()
                self._warm_up(grace)
        self._send({})  # The signal to begin the timed fit.
        self._wait_for("started", Limits(seconds=grace))
        with progress.progress("fitting"):
            cost = self._wait_for("fitted", limits)["cost"]
        # Polling can miss a short peak.
        _enforce(limits, cost["fit_seconds"], cost["peak_memory_mb"])
        self._wait_for("stored", Limits())
        try:
            self._wait_for_refits(limits)
            done = self._wait_for("done", Limits())
        except (FitFailure, NoRoom) as failure:
            return read_clustering(self._output), str(failure)
        self.reusable, clustering = done["reusable"], read_clustering(self._output)
        if done["stability"] is not None:
            clustering.stability = np.array(done["stability"])
        return clustering, None

    def _wait_for_refits(self, limits: Limits) -> None:
        """Wait for each refit that measures stability, within the limits."""
        if refits := self._request["refits"]:
            with progress.progress("refitting on subsamples", refits) as advance:
                for _ in range(refits):
                    self._wait_for("refitted", limits)
                    advance(1)

    def _warm_up(self, seconds: float | None) -> dict[str, Any]:
        """Return the reply "ready". If the warm-up kills or blocks the process, do without it."""
        try:
            return self._wait_for("ready", Limits(seconds=seconds or _WARM_UP_GRACE_SECONDS))
        except FitFailure as failure:
            if self.is_alive() and failure.status != "timeout":
                raise
        self._request["warm_up"] = False
        self._restart()
        return self._wait_for("ready", Limits(seconds=seconds))

    def _restart(self) -> None:
        """Replace the process by a new one, and send it the submitted request."""
        self.stop()
        self.on_compiling = lambda: None
        self._start()
        self._send(self._request)

    def _wait_for(self, kind: str, limits: Limits) -> dict[str, Any]:
        """Return the next reply of this kind, passing on progress and enforcing the limits.

        Raise `FitFailure` if the worker reports an error, dies or exceeds a limit, and `NoRoom` if
        it finds the disk full.
        """
        started, ended = time.monotonic(), False
        while True:
            try:
                reply = self._replies.get(timeout=_POLL_SECONDS * (10 if ended else 1))
            except queue.Empty:
                if ended:
                    raise self._exit_failure() from None
                ended = not self.is_alive()
            else:
                if reply["kind"] == kind:
                    return reply
                if reply.get("status") == "no_room":
                    raise NoRoom(reply["message"])
                if reply["kind"] == "error":
                    raise FitFailure(reply["status"], reply["message"], reply["trace"])
                progress.announce(*reply["state"])
            memory = self._resident_mb() if limits.memory_mb else 0
            _enforce(limits, time.monotonic() - started, memory)

    def _resident_mb(self) -> float:
        """Return the resident memory of the process and all its descendants, in MiB."""
        total = 0
        with contextlib.suppress(psutil.Error):
            for each in (self._handle, *self._handle.children(recursive=True)):
                total += each.memory_info().rss
        return total / 2**20

    def _exit_failure(self) -> FitFailure:
        """Return the failure that says how the process ended, with its crash log if it has one."""
        code, crash_log = self._process.returncode, self._output.with_name("crash")
        how = f"exited with code {code}"
        if code < 0:
            name = next((each.name for each in signal.Signals if each == -code), f"signal {-code}")
            how = f"was killed by {name}"
            if name == "SIGKILL":
                how += ", which can mean that the machine ran out of memory"
        trace = crash_log.read_text("utf-8", "replace") if crash_log.exists() else ""
        return FitFailure("failed", f"The method's process {how}.", trace)

    def is_alive(self) -> bool:
        """Return whether the process is still running."""
        return self._process.poll() is None

    def stop(self) -> None:
        """Kill the process and all that it started, and wait for it to end."""
        process.kill_tree(self._handle)
        self._process.wait()
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):  # The pipe is broken.
            self._process.stdin.close()


def _enforce(limits: Limits, seconds: float, memory_mb: float) -> None:
    """Raise `FitFailure` if the time or the memory used is above its limit."""
    if limits.memory_mb is not None and memory_mb > limits.memory_mb:
        raise FitFailure(
            "out_of_memory",
            f"The fit reached {memory_mb:,.0f} MB, past limits.memory_mb={limits.memory_mb:g}. "
            "Raise the limit, or pick a lighter method.",
        )
    if limits.seconds is not None and seconds > limits.seconds:
        raise FitFailure(
            "timeout",
            f"The fit took longer than limits.seconds={limits.seconds:g}. "
            "Raise the limit, or pick a faster method.",
        )


_idle: dict[tuple[str, int], Worker] = {}
"""The workers that are kept for reuse, by method and number of threads, oldest first."""


@contextlib.contextmanager
def worker_for(method: str, threads: int) -> Iterator[Worker]:
    """Lend a worker for one fit, and afterwards keep it for reuse or stop it.

    A worker only ever runs one method, so that no other method's imports count in its peak memory.
    `method` names the method and its version.
    """
    worker = _idle.pop((method, threads), None)
    if worker is None or not worker.is_alive():
        worker = Worker(threads)
    try:
        yield worker
    finally:
        if worker.reusable:
            _idle[method, threads] = worker
        else:
            worker.stop()
        if len(_idle) > _IDLE_WORKERS:
            _idle.pop(next(iter(_idle))).stop()


@atexit.register
def stop_idle_workers() -> None:
    """Stop all the workers that are kept for reuse."""
    while _idle:
        _idle.popitem()[1].stop()
