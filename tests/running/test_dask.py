"""On real Dask clusters, all of whose processes listen on loopback."""

import multiprocessing
import os
import random
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace

import pytest
from sklearn.metrics import adjusted_rand_score

import bibench
from bibench.core.graph import RowRange
from bibench.core.registry import ALGORITHMS, DATASETS
from bibench.datasets.store import cache
from bibench.running import dask_engine as engine_module
from bibench.running.dask_engine import dask_engine
from bibench.running.fitting import fit_graph
from bibench.running.job import EngineSettings
from tests.commands import TINY, free_port, records, run

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow  # The engine starts its own cluster.

METHODS = [
    ("sofa_plus", {"overlap": False, "sample_edges": 9000}),
    ("sofa_plus", {"overlap": True, "sample_edges": 9000}),
    ("sofa", {"overlap": False}),
    ("sofa", {"overlap": True}),
    ("hope", {}),
    ("hope_plus", {}),
    ("hope_plus", {"side": "columns"}),
]


@pytest.fixture(scope="module")
def entry():
    size = {"k": 5, "cluster_rows": 300, "columns": 150}
    return cache.store("sbm", DATASETS.create("sbm", size), 0).entry


def assert_same_clusters(name, parameters, entry, engine):
    method, task = ALGORITHMS.create(name, parameters), bibench.Task(5)
    local = fit_graph(method, entry.graph(), task)
    remote = fit_graph(method, entry.graph(), task, 700, engine=engine)
    if name.startswith("sofa"):
        assert (local.rows != remote.rows).nnz == (local.columns != remote.columns).nnz == 0
    else:
        side = "column_labels" if parameters else "row_labels"
        assert adjusted_rand_score(getattr(local, side), getattr(remote, side)) >= 0.99


def test_a_cluster_gives_the_clusters_of_the_local_engine(entry):
    with dask_engine(EngineSettings(name="dask", workers=2), entry, 2) as engine:
        for name, parameters in METHODS:
            before = len(engine.summary()["bytes"])
            assert_same_clusters(name, parameters, entry, engine)
            assert len(engine.summary()["bytes"]) - before >= 1 + (name != "sofa")


class KillingEngine:
    """An engine on which the first worker to finish a range of each pass is killed."""

    def __init__(self, engine, folder, passes):
        self._engine, self.slots = engine, engine.slots
        self._markers = iter([folder / f"marker{each}" for each in range(passes)])

    def map(self, work, ranges):
        marker = next(self._markers, None)

        def work_and_die(span):
            result = work(span)
            try:
                marker.touch(exist_ok=False)
            except FileExistsError:
                return result
            os.kill(os.getpid(), signal.SIGKILL)

        return self._engine.map(work_and_die if marker else work, ranges)


@pytest.mark.parametrize(("workers", "method"), [(2, METHODS[1]), (1, METHODS[5])])
def test_a_worker_may_be_killed_during_a_pass(entry, tmp_path, workers, method):
    with dask_engine(EngineSettings(name="dask", workers=workers), entry, workers) as engine:
        assert_same_clusters(*method, entry, KillingEngine(engine, tmp_path, 2))
    assert len(list(tmp_path.glob("marker*"))) == 2


def count_down(fuse):
    """On a worker, take the next of the numbered files in `fuse`, and die on taking the last."""
    if multiprocessing.parent_process():
        for path in sorted(fuse.iterdir(), reverse=True):
            try:
                path.unlink()
            except FileNotFoundError:
                continue
            if path.name == "0":
                os.kill(os.getpid(), signal.SIGKILL)
            return


def arrive(fuse):
    count_down(fuse)
    return FusedWork(fuse)


class FusedWork:
    """Work that counts down whenever it arrives on a worker, and whenever it is done."""

    def __init__(self, fuse):
        self.fuse = fuse

    def __reduce__(self):
        return arrive, (self.fuse,)

    def __call__(self, span):
        count_down(self.fuse)
        return span.start


def test_a_worker_may_be_killed_during_the_broadcast_or_at_a_random_step(entry, tmp_path):
    ranges = [RowRange(entry.graph(), start, start + 1, 100) for start in range(6)]
    with dask_engine(EngineSettings(name="dask", workers=2), entry, 2) as engine:
        # The first step is the arrival on one worker, and the second that on the other.
        for steps in (2, 1, random.Random(0).randint(3, 6)):
            engine._client.wait_for_workers(2, 120)
            for number in range(steps):
                (tmp_path / str(number)).touch()
            assert list(engine.map(FusedWork(tmp_path), ranges)) == list(range(6))
            assert not list(tmp_path.iterdir())


def test_the_command_line_starts_a_cluster_and_notes_who_cannot_use_it(tmp_path):
    sweep = "-m", *TINY, "algo=sofa_plus,greedy", "engine=dask,local", "engine.workers=2"
    output = run(*sweep, "tracking=none", "hydra.sweep.dir=out", cwd=tmp_path)
    remote, plain, local, _ = records(tmp_path / "out")
    assert remote["metrics"]["nmi"] == plain["metrics"]["nmi"]
    assert "sofa_plus engine=dask" in output.stdout
    assert remote["algo"]["details"]["engine"]["workers"] == 2
    assert "engine" not in local["algo"]["details"]
    assert "greedy ran in one process" in output.stderr
    assert "distributed" not in output.stderr


@contextmanager
def scheduler():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": True}
    with distributed.LocalCluster(n_workers=0, **settings) as cluster:
        yield cluster.scheduler_address


@contextmanager
def worker(address, **environment):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
    command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--nthreads", "1"]
    process = subprocess.Popen(command, env=os.environ | environment, stderr=subprocess.DEVNULL)
    try:
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(1, 120)
        yield
    finally:
        process.kill()
        process.wait()


def engine_at(address, entry):
    return dask_engine(EngineSettings(name="dask", address=address), entry, 1)


def test_a_running_cluster_finds_the_cache_or_says_that_it_cannot_or_that_its_worker_died(
    entry, tmp_path, monkeypatch
):
    elsewhere = replace(entry, folder=tmp_path.joinpath("client", *entry.folder.parts[-2:]))
    with scheduler() as address, worker(address):
        with engine_at(address, elsewhere) as engine:
            assert_same_clusters(*METHODS[0], entry, engine)
        unseen = replace(entry, folder=elsewhere.folder.with_name("other"))
        with (
            pytest.raises(bibench.BibenchError, match="cannot see the cached graph"),
            engine_at(address, unseen),
        ):
            pass
        with engine_at(address, entry) as engine:
            monkeypatch.setattr(engine_module, "_REJOIN_SECONDS", 0.5)
            ranges = [RowRange(entry.graph(), 0, 1, 100)] * 9
            with pytest.raises(bibench.BibenchError, match="lost its scheduler or all its workers"):
                list(engine.map(lambda _: os.kill(os.getpid(), signal.SIGKILL), ranges))


def test_no_workers_and_another_version_are_named(entry, tmp_path):
    (tmp_path / "bibench-0.0.1.dist-info").mkdir()
    (tmp_path / "bibench-0.0.1.dist-info/METADATA").write_text("Name: bibench\nVersion: 0.0.1\n")
    with scheduler() as address:
        with pytest.raises(bibench.BibenchError, match="has no workers"), engine_at(address, entry):
            pass
        with (
            worker(address, PYTHONPATH=str(tmp_path)),
            pytest.raises(bibench.BibenchError, match=r"has bibench 0\.0\.1, and this machine"),
            engine_at(address, entry),
        ):
            pass


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["engine=dask", "engine.address=tcp://127.0.0.1:{}"], "No Dask scheduler"),
        (["engine.workers=2"], "Add engine=dask"),
    ],
)
def test_a_mistake_gets_one_message(tmp_path, settings, message):
    settings = [each.format(free_port()) for each in settings]
    errors = run(*TINY, "tracking=none", *settings, cwd=tmp_path, code=1).stderr.splitlines()
    assert [message in line for line in errors if not line.startswith("Note")] == [True]
