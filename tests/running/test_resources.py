import os
import time
import tracemalloc

import numpy as np
import pytest
from scipy import sparse

import bibench
from bibench.core.contracts import Size, Task
from bibench.core.registry import ALGORITHMS
from bibench.core.system import cgroups, process
from bibench.core.threads import available_cores
from bibench.running.fitting import fit_graph
from tests.commands import records, run

CORES = len(os.sched_getaffinity(0))


def system(tmp_path, monkeypatch, groups, files):
    for name, text in ({"../../../proc/self/cgroup": groups} | files).items():
        path = (tmp_path / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    monkeypatch.setattr(cgroups, "ROOT", tmp_path)


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, CORES),
        ("0::/a/b", {"a/cpu.max": "100000 100000", "a/b/cpu.max": "max 100000"}, 1),
        ("3:cpu,cpuacct:/docker/x", {"cpu/cpu.cfs_quota_us": "9", "cpu/cpu.cfs_period_us": "9"}, 1),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "9"}, CORES),
    ],
)
def test_a_containers_quota_limits_the_cores(tmp_path, monkeypatch, groups, files, cores):
    system(tmp_path, monkeypatch, groups, files)
    assert available_cores() == cores


def test_a_containers_memory_limit_makes_a_method_decline(tmp_path, monkeypatch):
    system(tmp_path, monkeypatch, "0::/", {"memory.max": str(10**9)})
    with pytest.raises(bibench.NotApplicable, match=r"hope_plus needs .* 0\.\d GB are free"):
        bibench.fit("hope_plus", sparse.eye_array(20_000, format="csr"), k=2000)


def test_the_peak_is_sampled_where_the_system_does_not_keep_it(tmp_path, monkeypatch):
    (tmp_path / "status").write_text("Name: python\n")
    monkeypatch.setattr(process, "PROCESS", tmp_path)
    with process.PeakMemory() as idle:
        pass
    with process.PeakMemory() as busy:
        hoard = np.ones(2**25)
        time.sleep(0.5)
        del hoard
    assert busy.mb - idle.mb == pytest.approx(256, abs=30)


@pytest.mark.parametrize(
    "name",
    [
        *("pcv", "hope", "hope_plus", "hope_refined", "sofa_plus_partition", "static_sofa"),
        *("kmeans", "nmf", "greedy_refined"),
    ],
)
@pytest.mark.parametrize("shape", [(3000, 600), (600, 3000)], ids=["tall", "wide"])
def test_an_estimate_is_near_the_traced_peak(name, shape):
    data = bibench.load(sparse.random_array(shape, density=0.004, rng=0) > 0)
    quick = {"starts": 1, "max_iterations": 3, "power_iterations": 1, "max_steps": 1, "sweeps": 1}
    own = ALGORITHMS.load(name).defaults()
    method = ALGORITHMS.create(name, {key: each for key, each in quick.items() if key in own})
    bibench.fit(method, data, k=2, threads=1)
    # greedy_refined's table is small, and must outweigh what limiting the threads allocates.
    task = Task(500 if name == "greedy_refined" else 100)
    tracemalloc.start()
    fit_graph(method, data.graph, task)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    estimate = method.dense_bytes(Size(*shape, data.graph.edges), task)
    assert peak / 2.5 < estimate < 2.5 * peak


@pytest.mark.parametrize("name", ["hope_plus", "pcv", "hope_refined", "sofa_plus_partition"])
def test_a_huge_k_is_declined_at_once(name):
    with pytest.raises(bibench.NotApplicable, match="GB at k = 500,000"):
        bibench.fit(name, sparse.eye_array(10**6, format="csr"), k=500_000)


def test_gigabytes_are_announced_before_the_fit(tmp_path):
    settings = "algo=hope_plus", "k=1000", "limits.seconds=0.01", "tracking=none"
    assert "hope_plus needs dense arrays of about 1." in run(*settings, cwd=tmp_path, code=1).stderr
    assert records(tmp_path)[0]["status"] == "timeout"
