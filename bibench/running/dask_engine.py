"""Runs passes over the data on a Dask cluster, whose workers read the rows from a shared cache."""

import logging
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache, partial
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, TypeVar

from bibench.core.errors import BibenchError, describe_error
from bibench.core.graph import BipartiteGraph, RowRange
from bibench.core.progress import progress
from bibench.core.system import process
from bibench.core.threads import map_ahead
from bibench.datasets.store.entry import Entry
from bibench.datasets.store.spill import cache_root
from bibench.running.job import EngineSettings

R = TypeVar("R")

_CONNECT_SECONDS = 5
"""How long to wait for the scheduler of a running cluster, and for its first worker."""
_LOCAL_CONNECT_SECONDS = 15
"""How long to try to reach a process of a local cluster, which may be busy or dead."""
_CHECK_SECONDS = 1
"""How often to check that the cluster still has workers, while waiting for it."""
_REJOIN_SECONDS = 30
"""How long to wait for a worker to join once all have died."""
_START_SECONDS = 300
"""How long a local cluster may take to start."""
_CLOSE_SECONDS = 30
"""How long to wait for a client or a cluster to close."""
_ATTEMPTS = 3
"""How often a step is tried before its dying workers count as a failure."""
_FAN_OUT = 3
"""The factor by which the number of workers that hold a pass's input grows in each round."""
_LOST_WORKER_TIMEOUT = "distributed.deploy.lost-worker-timeout"
"""Dask's setting for how long a cluster waits for a dead worker to come back."""
_PACKAGES = ("bibench", "distributed", "numpy", "scipy")
"""The packages whose versions must agree between the client and the workers."""


class _GraphLocation(NamedTuple):
    """A cached graph's folder on the client, and the fingerprint that identifies the graph."""

    folder: Path
    fingerprint: str


@lru_cache(1)
def _graph_at(location: _GraphLocation) -> BipartiteGraph:
    """Open the cached graph on a worker: under its own `BIBENCH_DATA`, or at the client's path."""
    for folder in (cache_root().joinpath(*location.folder.parts[-2:]), location.folder):
        try:
            entry = Entry.at(folder)
            graph = entry.graph()
            if (
                entry.manifest["fingerprint"] == location.fingerprint
                and isinstance(graph, BipartiteGraph)
                and len(graph.indices) == graph.edges
            ):
                return graph
        except (OSError, ValueError, KeyError):
            continue
    raise BibenchError(
        f"A Dask worker cannot see the cached graph {location.folder}. Start the workers with "
        f"BIBENCH_DATA set to where they mount {location.folder.parents[1]}."
    )


def _open(location: _GraphLocation) -> None:
    """Check that this worker can open the graph, without sending the graph back."""
    _graph_at(location)


def _work_on(work: Callable[[RowRange], R], location: _GraphLocation, *bounds: int) -> R:
    """Apply `work` to a range of rows on a worker. `bounds` is start, stop and edges per block."""
    start, stop, block_edges = bounds
    return work(RowRange(_graph_at(location), start, stop, block_edges))


def _receive(value: object) -> None:
    """Do nothing. Dask copies `value` to the worker that runs this."""


def _in_background(call: Callable[[], R]) -> Future[R]:
    """Start `call` on a thread that may be abandoned, and return the future of its result.

    Dask's calls can wait for ever on a process that has died, and their own timeouts would also
    cancel a long transfer that is going well.
    """
    outcome: Future[R] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome


def _serialized_bytes(value: Any) -> int:
    """Return the size of `value` as it is sent between processes, without copying its arrays."""
    import cloudpickle

    buffers: list[Any] = []
    rest = cloudpickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return len(rest) + sum(memoryview(each).nbytes for each in buffers)


class DaskEngine:
    """An `Engine` that runs the passes over one cached graph on a Dask cluster.

    `slots` is the total number of threads of the workers.
    """

    def __init__(self, client: Any, entry: Entry) -> None:
        self._client, self._location = (
            client,
            _GraphLocation(entry.folder, entry.manifest["fingerprint"]),
        )
        self._is_lost = False
        self._threads = self._live_workers()
        self.slots = sum(self._threads.values())
        self._traffic: list[dict[str, int]] = []
        self.run_everywhere(partial(_open, self._location))

    def run_everywhere(self, function: Callable[[], None]) -> None:
        """Submit `function` once for each worker, and wait until all have run it."""
        for _ in range(_ATTEMPTS):
            with self._surviving_deaths():
                self._run_on(list(self._live_workers()), function)
                return
        raise _deaths_error("preparing the fit")

    def map(self, work: Callable[[RowRange], R], ranges: Sequence[RowRange]) -> Iterator[R]:
        """Apply `work` to each range of rows on the cluster, and yield the results in order.

        If workers die, the ranges that are left are submitted again, in up to `_ATTEMPTS` attempts.
        """
        waiting = deque((each.start, each.stop, each.block_edges) for each in ranges)
        self._traffic.append(
            traffic := {"to_each_worker": _serialized_bytes(work), "from_all_workers": 0}
        )
        # Dask repeats a dead worker's tasks, but not once the last copy of `work` has gone with it.
        for _ in range(_ATTEMPTS):
            with self._surviving_deaths():
                shared = self._broadcast(work)
                submit = partial(self._client.submit, _work_on, shared, self._location, pure=False)
                futures = deque(submit(*bounds, priority=-at) for at, bounds in enumerate(waiting))
                # A future is dropped once fetched, so that its worker frees the result.
                fetches = (futures.popleft().result for _ in list(waiting))
                for result in map_ahead(self._watch, fetches):
                    waiting.popleft()
                    traffic["from_all_workers"] += _serialized_bytes(result)
                    yield result
                return
        raise _deaths_error("one pass")

    def _broadcast(self, value: object) -> Any:
        """Copy `value` to every worker, and return its future.

        It is sent to one, and the others fetch it as the input of a task. Dask's own broadcast
        never ends if a worker dies during it.
        """
        workers = list(self._live_workers())
        try:
            [shared] = self._watch(partial(self._client.scatter, [value], hash=False))
        except (OSError, KeyError):  # The worker died before the scheduler had noted its copy.
            raise CancelledError from None
        served = 0
        while served < len(workers):
            wanted = _FAN_OUT * max(served, 1)
            self._run_on(workers[served:wanted], _receive, shared)
            served = wanted
        return shared

    def _run_on(self, workers: list[str], function: Callable[..., None], *arguments: Any) -> None:
        """Run `function` on each of the workers, or elsewhere if one has died, and wait."""
        submit = partial(self._client.submit, pure=False, allow_other_workers=True)
        for future in [submit(function, *arguments, workers=[each]) for each in workers]:
            self._watch(future.result)

    @contextmanager
    def _surviving_deaths(self) -> Iterator[None]:
        """Leave the `with` block without an error if a worker's death has lost its work."""
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        try:
            yield
        except Exception as error:
            self._live_workers()  # If the whole cluster is gone, that is the cause to report.
            if not isinstance(error, CancelledError | KilledWorker | CommClosedError):
                raise

    def _watch(self, call: Callable[[], R]) -> R:
        """Return the result of a call to Dask, waiting for as long as the cluster has a worker."""
        outcome = _in_background(call)
        while not wait([outcome], _CHECK_SECONDS).done:
            self._live_workers()
        return outcome.result()

    def _live_workers(self) -> dict[str, int]:
        """Return the threads of each worker. Raise `BibenchError` if none joins in time."""
        deadline = time.monotonic() + _REJOIN_SECONDS
        while not self._is_lost:
            with suppress(Exception):  # A client that is losing its scheduler fails in many ways.
                answer = _in_background(self._client.nthreads)
                if threads := answer.result(deadline - time.monotonic()):
                    return threads
            time.sleep(0.2)
            if self._client.status != "running" or time.monotonic() > deadline:
                self._is_lost = True  # The other threads need not wait as long again.
        raise BibenchError(
            "The Dask cluster lost its scheduler or all its workers during the fit. "
            "Start it again, or use engine=local."
        )

    def summary(self) -> dict[str, Any]:
        """Return the numbers of workers and threads, and the bytes sent each way in each pass."""
        return {"workers": len(self._threads), "threads": self.slots, "bytes": self._traffic}


def _deaths_error(step: str) -> BibenchError:
    """Return the error for workers that have died in every attempt at `step`."""
    return BibenchError(
        f"Dask's workers died in {_ATTEMPTS} attempts at {step}. They may lack memory: see "
        "their logs, and lower k or their threads."
    )


@contextmanager
def dask_engine(settings: EngineSettings, entry: Entry, threads: int) -> Iterator[DaskEngine]:
    """Yield an engine for the cached graph `entry`, and disconnect afterwards.

    It uses the cluster at `settings.address`. Without one, it starts a cluster on this machine
    whose workers share `threads` threads, and stops it at the end.
    """
    try:
        import dask.config
        import distributed
    except ImportError:
        raise BibenchError(
            'engine=dask needs Dask. Install it with: pip install ".[dask]".'
        ) from None

    with ExitStack() as stack:
        # Dask's logs are silenced, because bibench reports each failure in one line itself.
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        warnings.filterwarnings("ignore", category=distributed.versions.VersionMismatchWarning)
        with progress("starting Dask"):
            if settings.address:
                client = _connect(distributed, settings.address)
                stack.callback(_close, client)
                _check_workers(client, settings.address)
            else:
                # By default, a worker that takes over 15 seconds to restart is given up for good.
                stack.enter_context(dask.config.set({_LOST_WORKER_TIMEOUT: "1 day"}))
                folder = stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
                cluster = _start_cluster(distributed, settings.workers or threads, threads, folder)
                stack.callback(_stop_cluster, cluster)
                client = distributed.Client(
                    cluster, timeout=_LOCAL_CONNECT_SECONDS, direct_to_workers=True
                )
                stack.callback(_close, client)
            engine = DaskEngine(client, entry)
        yield engine


def _start_cluster(distributed: Any, workers: int, threads: int, folder: str) -> Any:
    """Return a new cluster on this machine whose workers share `threads` threads."""
    # Both addresses are loopback: a scheduler runs whatever code it is sent.
    start = partial(
        distributed.LocalCluster,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        processes=True,
        n_workers=workers,
        threads_per_worker=max(1, threads // workers),
        memory_limit=0,
        silence_logs=logging.CRITICAL,
        local_directory=folder,
    )
    deadline, cause = time.monotonic() + _START_SECONDS, ""
    for _ in range(_ATTEMPTS):
        outcome = _in_background(start)
        if not wait([outcome], deadline - time.monotonic()).done:
            cause = f"it took over {_START_SECONDS} seconds"
            break
        if (error := outcome.exception()) is None:
            return outcome.result()
        cause = describe_error(error)  # The death of one worker fails the whole start.
    raise BibenchError(
        f"Dask's local cluster did not start ({cause}). Lower engine.workers, or use engine=local."
    )


def _close(client_or_cluster: Any) -> None:
    """Close a client or a cluster. If that fails or hangs, the fit still keeps its result."""
    wait([_in_background(client_or_cluster.close)], _CLOSE_SECONDS)


def _stop_cluster(cluster: Any) -> None:
    """Close a local cluster, and kill any of its workers that outlive that."""
    nannies = list(cluster.workers.values())
    _close(cluster)
    for pid in filter(None, (each.pid for each in nannies)):
        process.kill(pid)


def _connect(distributed: Any, address: str) -> Any:
    """Return a client of the scheduler at `address`, or raise `BibenchError`."""
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise BibenchError(
            f"No Dask scheduler of our version answers at engine.address={address} "
            f"({describe_error(error)}). Check the address, or leave it out for a local cluster."
        ) from None


def _worker_versions(client: Any) -> dict[str, Any]:
    """Return the versions that each worker reports, asking again if one dies meanwhile."""
    for _ in range(_ATTEMPTS):
        with suppress(OSError):
            answer = _in_background(partial(client.get_versions, packages=_PACKAGES))
            return answer.result(_REJOIN_SECONDS)["workers"]
    raise _deaths_error("reporting their versions")


def _check_workers(client: Any, address: str) -> None:
    """Raise `BibenchError` if the cluster has no workers, or their versions differ from ours."""
    try:
        client.wait_for_workers(1, _CONNECT_SECONDS)
    except TimeoutError:
        raise BibenchError(
            f"The Dask scheduler at {address} has no workers. Start some: dask worker {address}"
        ) from None
    ours = {name: version(name) for name in _PACKAGES} | {"python": sys.version.split()[0]}
    for worker, found in _worker_versions(client).items():
        for name, own in ours.items():
            theirs = found.get("packages", {}).get(name) or "none"
            parts = 2 if name in ("python", "numpy", "scipy") else None
            if theirs.split(".")[:parts] != own.split(".")[:parts]:
                raise BibenchError(
                    f"The Dask worker {worker} has {name} {theirs}, and this machine {own}. "
                    "Install the same versions on all machines."
                )
