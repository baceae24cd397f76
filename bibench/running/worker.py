"""The process in which fits run. It reads requests and writes replies, a JSON object a line.

For each request it replies "ready" after the warm-up and waits for a line from its parent. It then
replies "started", "fitted", "stored" once the result is written, "refitted" after each refit that
measures stability, and "done". It may send "compiling" and "progress" in between, and an "error"
ends the request at any point.
"""

import faulthandler
import json
import os
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import psutil

from bibench.core import jit, progress
from bibench.core.contracts import Task
from bibench.core.errors import BibenchError, NoRoom, NotApplicable, describe_error
from bibench.core.files.writing import reporting_full_disk
from bibench.core.system import process
from bibench.datasets.store.entry import Entry
from bibench.records.clusters_file import write_clustering
from bibench.running.dask_engine import dask_engine
from bibench.running.fitting import choose_input, fit_graph
from bibench.running.job import EngineSettings
from bibench.running.methods import create_algorithm, version_of
from bibench.running.stability import measure_stability
from bibench.running.warming import warm_up

_LEFTOVER_MB = 16
"""A worker that has grown by more MiB is not reused: they would count in the next fit's peak."""


class _Channel:
    """The connection to the parent, over the process's original standard input and output.

    What a plugin prints goes to standard error instead, so that it cannot corrupt a reply.
    """

    def __init__(self) -> None:
        self._requests: IO[str] = os.fdopen(os.dup(0))
        self._replies: IO[str] = os.fdopen(os.dup(1), "w")
        self._lock = threading.Lock()
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)

    def requests(self) -> Iterator[dict[str, Any]]:
        """Iterate over the parent's messages, waiting for each."""
        return map(json.loads, self._requests)

    def send(self, kind: str, **content: Any) -> None:
        """Write one reply. Any thread may call this."""
        with self._lock:
            print(json.dumps({"kind": kind, **content}), file=self._replies, flush=True)


def _resident_mb() -> float:
    """Release unused memory, and return this process's resident memory in MiB."""
    process.release_memory()
    return psutil.Process().memory_info().rss / 2**20


@contextmanager
def _compilations(on_first: Callable[[], None]) -> Iterator[list[Any]]:
    """Yield a list that gains an item whenever numba compiles. Call `on_first` the first time."""
    from numba.core import event

    begun: list[Any] = []

    class Listener(event.Listener):
        def on_start(self, each: Any) -> None:
            if not begun:
                on_first()
            begun.append(each.kind)

        def on_end(self, each: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield begun


@contextmanager
def _logging_crashes(path: Path) -> Iterator[None]:
    """Write the traceback of a crash in the `with` block to `path`.

    The file is closed before the parent is told to go on, because Windows cannot delete it earlier.
    """
    with path.open("wb") as log:
        faulthandler.enable(log)
        try:
            yield
        finally:
            faulthandler.disable()


class _Worker:
    """Serves fit requests one after another, and remembers what it has warmed up."""

    def __init__(self, channel: _Channel) -> None:
        self._channel = channel
        self._initial_mb: float | None = None
        self._warmed: set[str] = set()

    def serve(self, request: dict[str, Any]) -> None:
        """Run one request, and reply with "done" or with its error."""
        try:
            with _logging_crashes(Path(request["output"]).with_name("crash")):
                stability = self._fit(request)
                assert self._initial_mb is not None
                reusable = _resident_mb() <= self._initial_mb + _LEFTOVER_MB
        except BaseException as error:
            expected = isinstance(error, BibenchError)
            trace = "" if expected else traceback.format_exc()
            self._channel.send("error", trace=trace, **_describe_failure(error))
        else:
            self._channel.send("done", reusable=reusable, stability=stability)

    def _fit(self, request: dict[str, Any]) -> list[float] | None:
        """Warm up, wait for the signal to begin, fit, and write the result to its file.

        Return the stability of each cluster, if the request asks for it.
        """
        with process.importing():
            jit.tolerate_cache_faults_everywhere()
            algorithm = create_algorithm(request["plugin"], request["parameters"])
            if version_of(request["plugin"]) != request["version"]:
                raise BibenchError(f"{request['plugin']} changed during the job. Run it again.")
            entry, task = Entry.at(Path(request["graph"])), Task(**request["task"])
            graph = entry.graph()
            # Other parameters or another kind of graph can reach other kernels.
            wanted = choose_input(algorithm, graph, task, bool(request["engine"]))
            case = repr(
                (request["parameters"], replace(task, seed=0, free_bytes=None), wanted, type(graph))
            )
            with _compilations(lambda: self._channel.send("compiling")) as compiled:
                if request["warm_up"] and case not in self._warmed:
                    warm_up(algorithm, graph, task, wanted)
                    self._warmed.add(case)
        if self._initial_mb is None:
            self._initial_mb = _resident_mb()
        # The parent loads MLflow meanwhile; waiting for it keeps that work out of the timing.
        self._channel.send("ready", has_compiled=bool(compiled))
        next(self._channel.requests())
        with ExitStack() as stack:
            stack.enter_context(
                progress.listen(lambda *now: self._channel.send("progress", state=now))
            )
            engine = None
            if request["engine"]:
                settings = EngineSettings.create(request["engine"])
                engine = stack.enter_context(dask_engine(settings, entry, task.threads))
                if request["warm_up"]:
                    engine.run_everywhere(partial(warm_up, algorithm, None, task, wanted))
            self._channel.send("started")
            with process.PeakMemory() as peak:
                clustering = fit_graph(algorithm, graph, task, wanted=wanted, engine=engine)
            cost = {**clustering.cost, "peak_memory_mb": peak.mb}
            self._channel.send("fitted", cost=cost)
            if engine:
                clustering.details = {**clustering.details, "engine": engine.summary()}
        del graph  # Its offsets are as large as the copy that writing makes.
        with reporting_full_disk(Path(request["output"]).parent):
            write_clustering(replace(clustering, cost=cost), Path(request["output"]))
        self._channel.send("stored")
        if not request["refits"]:
            return None
        return measure_stability(
            algorithm,
            entry.graph(),
            task,
            clustering,
            request["refits"],
            scratch=Path(request["output"]).parent,
            on_refit=lambda: self._channel.send("refitted"),
        ).tolist()


def _describe_failure(error: BaseException) -> dict[str, str]:
    """Return the record's status and the user's message for an error in a fit."""
    if isinstance(error, NotApplicable):
        return {"status": "skipped", "message": str(error)}
    if isinstance(error, NoRoom):
        return {"status": "no_room", "message": str(error)}
    if isinstance(error, MemoryError):
        message = f"The method ran out of memory ({describe_error(error)})."
        return {"status": "out_of_memory", "message": message}
    if isinstance(error, SystemExit):
        return {"status": "failed", "message": f"The method called sys.exit({error.code!r})."}
    return {"status": "failed", "message": describe_error(error)}


def main() -> None:
    """Serve requests until the parent, whose id is the argument, closes the connection or dies."""
    process.die_with_parent(int(sys.argv[1]))
    channel = _Channel()
    worker = _Worker(channel)
    for request in channel.requests():
        worker.serve(request)
        sys.stdout.flush()


if __name__ == "__main__":
    main()
