"""Starts worker processes and holds their fits to the limits."""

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

import psutil

from bibench.core import progress
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Task
from bibench.core.errors import NoRoom
from bibench.records.clusters_file import read_clustering
from bibench.records.record import Status
from bibench.running.job import EngineSettings, Limits

_POLL_SECONDS = 0.02
_WARM_UP_GRACE_SECONDS = 600
_IDLE_WORKERS = 4
_THREAD_VARIABLES = ("NUMBA", "OMP", "OPENBLAS", "MKL")


class FitFailure(Exception):
    def __init__(self, status: Status, message: str, trace: str = "") -> None:
        super().__init__(message)
        self.status, self.trace = status, trace


class Worker:
    """One worker process. `prepare` returns at once; `fit` waits for the result."""

    def __init__(self, threads: int) -> None:
        self.reusable = True
        self._threads = threads
        self.on_compiling: Callable[[], None] = lambda: None
        self._start()

    def _start(self) -> None:
        threads = self._threads
        environment = os.environ | {
            f"{name}_NUM_THREADS": str(threads) for name in _THREAD_VARIABLES
        }
        environment["PYTHONPATH"] = os.pathsep.join(path or os.curdir for path in sys.path)
        # Its own session: Ctrl-C reaches only us, and one signal ends all that a plugin started.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "bibench.running.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            text=True,
            start_new_session=True,
        )
        self._replies: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        reading = self._process.stdout, self._replies
        threading.Thread(target=self._read_replies, args=reading, daemon=True).start()

    def _read_replies(self, lines: IO[str], replies: queue.SimpleQueue[dict[str, Any]]) -> None:
        with lines:
            for line in lines:
                with contextlib.suppress(ValueError):  # Start-up code of the site may print.
                    if not isinstance(reply := json.loads(line), dict):
                        continue
                    if reply.get("kind") == "compiling":  # At once: we may be busy with MLflow.
                        self.on_compiling()
                    else:
                        replies.put(reply)

    def _send(self, request: dict[str, Any]) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(BrokenPipeError):  # Waiting for the reply reports the death.
            print(json.dumps(request), file=self._process.stdin, flush=True)

    def prepare(
        self,
        plugin: str,
        algorithm: Algorithm,
        graph: Path,
        engine: EngineSettings | None,
        task: Task,
        scratch: Path,
    ) -> None:
        self.reusable = False
        self._output = scratch / "clustering.npz"
        self._output.with_name("crash").touch()
        request: dict[str, Any] = {
            "plugin": plugin,
            "parameters": algorithm.parameters(),
            "graph": str(graph),
        }
        request["engine"] = engine and engine.parameters()
        self._request = request | {"task": dataclasses.asdict(task), "output": str(self._output)}
        self._send(self._request)

    def fit(self, limits: Limits) -> Clustering:
        grace = None if limits.seconds is None else limits.seconds + _WARM_UP_GRACE_SECONDS
        with progress.progress("starting"):
            if self._wait_for("ready", Limits(seconds=grace))["has_compiled"]:
                # The compiler's memory would count towards the peak; a new process loads the cache.
                self.stop()
                self.on_compiling = lambda: None
                self._start()
                self._send(self._request)
                self._wait_for("ready", Limits(seconds=grace))
        self._send({})
        self._wait_for("started", Limits(seconds=grace))
        with progress.progress("fitting"):
            cost = self._wait_for("fitted", limits)["cost"]
        # Polling can miss a short peak.
        _enforce(limits, cost["fit_seconds"], cost["peak_memory_mb"])
        self.reusable = self._wait_for("done", Limits())["reusable"]
        return read_clustering(self._output)

    def _wait_for(self, kind: str, limits: Limits) -> dict[str, Any]:
        started, ended = time.monotonic(), False
        while True:
            try:
                reply = self._replies.get(timeout=_POLL_SECONDS * (10 if ended else 1))
            except queue.Empty:
                if ended:
                    raise self._death() from None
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
        total = 0
        with contextlib.suppress(psutil.Error):
            worker = psutil.Process(self._process.pid)
            for each in (worker, *worker.children(recursive=True)):
                total += each.memory_info().rss
        return total / 2**20

    def _death(self) -> FitFailure:
        code, crash_log = self._process.returncode, self._output.with_name("crash")
        how = f"exited with code {code}"
        if code < 0:
            how = f"was killed by {signal.Signals(-code).name}"
            if -code == signal.SIGKILL:
                how += ", which can mean that the machine ran out of memory"
        trace = crash_log.read_text(errors="replace") if crash_log.exists() else ""
        return FitFailure("failed", f"The method's process {how}.", trace)

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def stop(self) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        assert self._process.stdin is not None
        with contextlib.suppress(BrokenPipeError):
            self._process.stdin.close()


def _enforce(limits: Limits, seconds: float, memory_mb: float) -> None:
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


@contextlib.contextmanager
def worker_for(plugin: str, threads: int) -> Iterator[Worker]:
    """A worker that has only ever run this method, so that no other's imports count in its peak."""
    worker = _idle.pop((plugin, threads), None)
    if worker is None or not worker.is_alive():
        worker = Worker(threads)
    try:
        yield worker
    finally:
        if worker.reusable:
            _idle[plugin, threads] = worker
        else:
            worker.stop()
        if len(_idle) > _IDLE_WORKERS:
            _idle.pop(next(iter(_idle))).stop()


@atexit.register
def stop_idle_workers() -> None:
    while _idle:
        _idle.popitem()[1].stop()
