"""The graph cache: sorting, keys, fingerprints, recovery from damage, and preparation steps."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from scipy import sparse

import bibench
from bibench.core.data import Edges, RawGraph
from bibench.core.registry import DATASETS
from bibench.core.vertices import Vertices
from bibench.datasets.store import cache
from bibench.datasets.store.sorting import SortedEdges
from tests.graphs import classes_of, edges_of


def store(name="file", seed=0, **parameters):
    return cache.store(name, DATASETS.create(name, parameters), seed)


@pytest.mark.parametrize("is_sorted", [False, True])
@pytest.mark.parametrize("run_edges", [16, 500, 3000, 10**6])
def test_external_sort_equals_scipy(run_edges, is_sorted):
    generator = np.random.default_rng(0)
    rows, columns = (
        np.minimum(generator.zipf(1.3, 9000), 290) + 3,
        generator.integers(40, size=9000),
    )
    rows, weights = np.sort(rows) if is_sorted else rows, generator.integers(4, size=9000)
    chunks = [
        Edges(rows[at], columns[at], weights[at]) for at in np.array_split(np.arange(9000), 70)
    ]
    raw = RawGraph(Vertices.numbered(300), Vertices.numbered(40), chunks, is_sorted=is_sorted)
    blocks = list(SortedEdges(raw, run_edges).blocks())
    found = sparse.vstack([block.matrix() for block in blocks], format="csr")
    expected = sparse.csr_array((weights, (rows, columns)), (300, 40))
    for part in ("indptr", "indices", "data"):
        assert np.array_equal(getattr(found, part), getattr(expected, part))
    assert {block.indptr.dtype for block in blocks} == {np.dtype(np.int64)}


def test_an_edit_that_keeps_size_and_time_is_noticed(tmp_path):
    path = tmp_path / "edges.csv"
    path.write_text("1,5\n2,6\n")
    before, status = store(path=path), path.stat()
    path.write_text("1,6\n2,5\n")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert edges_of(store(path=path).entry.data()).keys() == {("1", "6"), ("2", "5")}
    assert store(path=path).fingerprint != before.fingerprint


def test_keys_go_by_content_and_fingerprints_by_graph(tmp_path):
    files = {"a.csv": "1,5\n2,6\n", "b.csv": "1,5\n2,6\n", "c.tsv": "u\tv\n2\t6\n1\t5\n"}
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    a, b, c = (store(path=tmp_path / name) for name in files)
    assert a.entry.folder == b.entry.folder != c.entry.folder
    assert (
        a.fingerprint == c.fingerprint != store(path=tmp_path / "a.csv", transpose=True).fingerprint
    )


@pytest.mark.parametrize("name", ["indices", "indptr", "weights", "vertices.npz", "manifest.json"])
@pytest.mark.parametrize("damage", ["flip", "cut", "remove"])
def test_a_damaged_entry_is_rebuilt(tmp_path, name, damage):
    (tmp_path / "edges.csv").write_text("1,5,2\n2,6,3\n1,6,4\n")
    entry = store(path=tmp_path / "edges.csv").entry
    expected, content = edges_of(entry.data()), bytearray((entry.folder / name).read_bytes())
    content[len(content) // 2] ^= 1
    (entry.folder / name).write_bytes(content[:4] if damage == "cut" else content)
    if damage == "remove":
        (entry.folder / name).unlink()
    assert edges_of(store(path=tmp_path / "edges.csv").entry.data()) == expected


def test_a_killed_build_and_parallel_builds(tmp_path, monkeypatch):
    monkeypatch.setenv("BIBENCH_DATA", str(tmp_path))
    script = (
        "import bibench; print(bibench.load('power_law', rows=20000, edges=3000000).graph.edges)"
    )
    with subprocess.Popen([sys.executable, "-c", script]) as victim:
        while not list(tmp_path.glob("*/*.draft/indices")) and victim.poll() is None:
            time.sleep(0.005)
        victim.kill()
    assert victim.returncode == -signal.SIGKILL
    jobs = [
        subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) for _ in range(3)
    ]
    assert [int(job.communicate()[0]) for job in jobs] == [3_000_000] * 3
    assert len([path for path in tmp_path.glob("*/*") if path.is_dir()]) == 1


def test_an_unwritable_cache_names_the_remedy(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("BIBENCH_DATA", str(tmp_path / "file"))
    with pytest.raises(bibench.BibenchError, match="BIBENCH_DATA"):
        bibench.load("sbm")


EDGES = "a,x,1\na,y,2\nb,x,3\nb,y,1\nb,z,5\nc,z,1\nc,w,1\nb,y,1\n"


def test_filters(load):
    assert edges_of(load(EDGES, min_weight=2)) == {
        ("a", "y"): 2,
        ("b", "x"): 3,
        ("b", "y"): 2,
        ("b", "z"): 5,
    }
    assert set(edges_of(load(EDGES, min_weight=3, binarize=True)).values()) == {1}
    assert edges_of(load(EDGES, transpose=True)) == {
        (c, r): w for (r, c), w in edges_of(load(EDGES)).items()
    }
    # Without w, row c falls short; without c, so does column z.
    core = load(EDGES, min_row_degree=2, min_column_degree=2, labels="a,1\nb,2\nc,1\n")
    assert (list(core.rows.ids), list(core.columns.ids)) == (["a", "b"], ["x", "y"])
    assert classes_of(core) == {frozenset("a"), frozenset("b")}
    with pytest.raises(
        bibench.BibenchError, match=r"No edge is left after dataset\.min_row_degree=9"
    ):
        load(EDGES, min_row_degree=9)


def test_orders_move_ids_and_labels_with_their_rows():
    size = {"k": 3, "cluster_rows": 20, "columns": 200, "seed": 1}
    stored, decreasing, shuffled = (
        bibench.load("sbm", order=o, **size) for o in ("stored", "decreasing", "random")
    )
    for data in (decreasing, shuffled):
        assert (edges_of(data), classes_of(data)) == (edges_of(stored), classes_of(stored))
        assert data.rows.ids.tolist() != stored.rows.ids.tolist()
    assert (np.diff(decreasing.graph.row_degrees()) <= 0).all()


def test_generators_follow_the_run_seed_unless_given_their_own():
    size = {"k": 2, "cluster_rows": 9, "columns": 99}
    first, second = store("sbm", 0, **size), store("sbm", 1, **size)
    assert first.fingerprint != second.fingerprint
    assert first.series == second.series != store("sbm", 0, p=0.6, **size).series
    assert (
        cache.store("sbm", DATASETS.create("sbm", size | {"seed": 1}), 7).fingerprint
        == second.fingerprint
    )


# Each generator's parameters, with the series and the fingerprint that bibench 0.2.0 recorded.
RELEASED_GRAPHS = {
    "sbm": (
        {"k": 3, "cluster_rows": 20, "columns": 200},
        ("5388f5adc897455cb51f6fcee0cab43e", "e9cee409495d2c751da0d71f40175e7b"),
    ),
    "signed_sbm": (
        {"k": 3, "cluster_nodes": 8, "degree": 6},
        ("a2a950e811b1c5a2027826c11535c389", "70a8dce6ddcf6b1100e06fecdb1425a3"),
    ),
    "hidden_coclusters": (
        {"k": 3, "rows": 200},
        ("2ded6694d696322ec0fc12076e5e1aec", "545f4fa9eafb314ab95368f4e74ac5b0"),
    ),
    "power_law": (
        {"rows": 200, "columns": 100, "edges": 900},
        ("956a43d6f988b106a7be2be6ce67de7f", "2f3271e1a7de355bfe778503c82660a2"),
    ),
}


@pytest.mark.parametrize("name", RELEASED_GRAPHS)
def test_a_generated_series_lasts_until_the_generator_is_revised(name, monkeypatch):
    """If a fingerprint changes here, the generator's `revision` must be raised."""
    parameters, released = RELEASED_GRAPHS[name]
    stored = store(name, **parameters)
    assert (stored.series, stored.fingerprint) == released
    monkeypatch.setattr(DATASETS.load(name), "revision", 2)
    assert store(name, **parameters).series != stored.series
