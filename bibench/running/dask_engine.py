"""Runs passes over the data on a Dask cluster, whose workers read the rows from a shared cache."""

import logging
import sys
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache, partial
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, TypeVar

from bibench.core.errors import BibenchError, describe_error
from bibench.core.graph import BipartiteGraph, RowRange
from bibench.core.progress import progress
from bibench.core.threads import map_ahead
from bibench.datasets.store.entry import Entry
from bibench.datasets.store.spill import cache_root
from bibench.running.job import EngineSettings

R = TypeVar("R")

_CONNECT_SECONDS = 5
"""How long to wait for the scheduler, and for a result before checking on the workers."""
_REJOIN_SECONDS = 30
"""How long to wait for a worker to join once all have died."""
_ATTEMPTS = 3
"""How often a pass is tried before its dying workers count as a failure."""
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
        self._threads = client.nthreads()
        self.slots = sum(self._threads.values())
        self._traffic: list[dict[str, int]] = []
        self.run_everywhere(partial(_open, self._location))

    def run_everywhere(self, function: Callable[[], None]) -> None:
        """Submit `function` once for each worker, and wait until all have run it."""
        submit = partial(self._client.submit, function, pure=False, allow_other_workers=True)
        for future in [submit(workers=[each]) for each in self._threads]:
            self._result(future)

    def map(self, work: Callable[[RowRange], R], ranges: Sequence[RowRange]) -> Iterator[R]:
        """Apply `work` to each range of rows on the cluster, and yield the results in order.

        If workers die, the ranges that are left are submitted again, in up to `_ATTEMPTS` attempts.
        """
        from distributed import KilledWorker

        waiting = deque((each.start, each.stop, each.block_edges) for each in ranges)
        self._traffic.append(
            traffic := {"to_each_worker": _serialized_bytes(work), "from_all_workers": 0}
        )
        # Dask repeats a dead worker's tasks, but not once the last copy of `work` has gone with it.
        for _ in range(_ATTEMPTS):
            self._wait_for_a_worker()
            try:
                [shared] = self._client.scatter([work], broadcast=True, hash=False)
            except OSError:
                continue
            submit = partial(self._client.submit, _work_on, shared, self._location, pure=False)
            futures = deque(submit(*bounds, priority=-at) for at, bounds in enumerate(waiting))
            try:
                # A future is dropped once fetched, so that its worker frees the result.
                for result in map_ahead(self._result, (futures.popleft() for _ in list(waiting))):
                    waiting.popleft()
                    traffic["from_all_workers"] += _serialized_bytes(result)
                    yield result
            except (CancelledError, KilledWorker):
                continue
            return
        raise BibenchError(
            f"Dask's workers died in {_ATTEMPTS} attempts at one pass. They may lack memory: see "
            "their logs, and lower k or their threads."
        )

    def _result(self, future: Any) -> Any:
        """Wait for a future's result for as long as the cluster has a worker."""
        while True:
            try:
                return future.result(_CONNECT_SECONDS)
            except TimeoutError:
                self._wait_for_a_worker()

    def _wait_for_a_worker(self) -> None:
        """Return once the cluster has a worker. Raise `BibenchError` if none joins in time."""
        deadline = time.monotonic() + _REJOIN_SECONDS
        while self._client.status == "running" and time.monotonic() < deadline:
            with suppress(OSError):
                if self._client.nthreads():
                    return
            time.sleep(0.2)
        raise BibenchError(
            "The Dask cluster lost its scheduler or all its workers during the fit. "
            "Start it again, or use engine=local."
        )

    def summary(self) -> dict[str, Any]:
        """Return the numbers of workers and threads, and the bytes sent each way in each pass."""
        return {"workers": len(self._threads), "threads": self.slots, "bytes": self._traffic}


@contextmanager
def dask_engine(settings: EngineSettings, entry: Entry, threads: int) -> Iterator[DaskEngine]:
    """Yield an engine for the cached graph `entry`, and disconnect afterwards.

    It uses the cluster at `settings.address`. Without one, it starts a cluster on this machine
    whose workers share `threads` threads, and stops it at the end.
    """
    try:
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
                client = stack.enter_context(_connect(distributed, settings.address))
                _check_workers(client, settings.address)
            else:
                workers = settings.workers or threads
                # Both addresses are loopback: a scheduler runs whatever code it is sent.
                cluster = distributed.LocalCluster(
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                    processes=True,
                    n_workers=workers,
                    threads_per_worker=max(1, threads // workers),
                    memory_limit=0,
                    silence_logs=logging.CRITICAL,
                    local_directory=stack.enter_context(TemporaryDirectory()),
                )
                stack.enter_context(cluster)
                client = stack.enter_context(distributed.Client(cluster, direct_to_workers=True))
            engine = DaskEngine(client, entry)
        yield engine


def _connect(distributed: Any, address: str) -> Any:
    """Return a client of the scheduler at `address`, or raise `BibenchError`."""
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise BibenchError(
            f"No Dask scheduler of our version answers at engine.address={address} "
            f"({describe_error(error)}). Check the address, or leave it out for a local cluster."
        ) from None


def _check_workers(client: Any, address: str) -> None:
    """Raise `BibenchError` if the cluster has no workers, or their versions differ from ours."""
    try:
        client.wait_for_workers(1, _CONNECT_SECONDS)
    except TimeoutError:
        raise BibenchError(
            f"The Dask scheduler at {address} has no workers. Start some: dask worker {address}"
        ) from None
    ours = {name: version(name) for name in _PACKAGES} | {"python": sys.version.split()[0]}
    for worker, found in client.get_versions(packages=_PACKAGES)["workers"].items():
        for name, own in ours.items():
            theirs = found.get("packages", {}).get(name) or "none"
            parts = 2 if name in ("python", "numpy", "scipy") else None
            if theirs.split(".")[:parts] != own.split(".")[:parts]:
                raise BibenchError(
                    f"The Dask worker {worker} has {name} {theirs}, and this machine {own}. "
                    "Install the same versions on all machines."
                )
