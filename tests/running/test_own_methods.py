"""A user's own function, scikit-learn clusterer or class, from a file or from Python."""

import hashlib
import shutil
from functools import partial

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.cluster import DBSCAN, AgglomerativeClustering, KMeans, SpectralCoclustering
from sklearn.decomposition import TruncatedSVD
from sklearn.mixture import GaussianMixture
from sklearn.pipeline import make_pipeline

import bibench
from tests.commands import TINY, records, run

QUICK = *TINY, "metrics=[clusters]", "tracking=none"
BLOCKS = np.kron(np.eye(3), np.ones((8, 5)))
MINE = """\
from pathlib import Path

import numpy as np
from sklearn.cluster import KMeans

import bibench

Path("imported").touch()


def stripes(matrix, k, seed, width=1, shape=(1, 2), dtype=np.int64):
    assert type(shape) is tuple
    return (np.arange(matrix.shape[0]) // width % k).astype(dtype)


class Halves(bibench.Algorithm):
    jobs = ("balance",)
    cut: int = 30

    def fit(self, matrix, task):
        return bibench.Clustering.from_labels((np.arange(matrix.shape[0]) < self.cut) * 1)
"""
FRAGILE = """\
import os
import signal
import sys

calls = []


def fragile(matrix, k, seed, act="count"):
    calls.append(matrix.shape)
    if matrix.shape != (60, 200):
        if act == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        while act == "loop":
            pass
        if act == "exit":
            sys.exit(3)
    return [int(len(calls) > 1)] * matrix.shape[0]
"""


def stripes(matrix, k, seed, width=1):
    return (np.arange(matrix.shape[0]) // width + seed) % k


def test_a_function_gets_k_the_seed_and_its_parameters():
    expected = [1, 1, 0, 0, 1]
    assert bibench.fit(stripes, np.eye(5), 2, 1, width=2).row_labels.tolist() == expected
    assert bibench.fit(partial(stripes, width=2), np.eye(5), 2, 1).row_labels.tolist() == expected
    model = clone(bibench.Estimator(stripes, 2, 1, width=2))
    assert model.fit_predict(np.eye(5)).tolist() == expected
    with pytest.raises(bibench.BibenchError, match=r"Did you mean 'algo\.width'"):
        bibench.fit(stripes, np.eye(5), wdth=2)


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b, c: [b, c, 0, 0],
        lambda a, b, c, /: [b, c, 0, 0],
        lambda X, seed, k: [k, seed, 0, 0],
        lambda X, *, random_state=0, n_clusters=8: np.array([n_clusters, random_state, 0.0, 0.0]),
    ],
)
def test_k_and_the_seed_are_found_by_name_or_position(function):
    assert bibench.fit(function, np.eye(4), k=3, seed=1).row_labels.tolist() == [3, 1, 0, 0]


def test_a_function_whose_k_is_optional_finds_its_own():
    def own(matrix, k=None, seed=0):
        return np.arange(matrix.shape[0]) % (k or 2)

    assert [bibench.fit(own, BLOCKS, k).rows.shape[1] for k in (None, 5)] == [2, 5]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (None, "returned None"),
        ([0, 1], "returned 2 labels"),
        ([0, 0.5, 1], "the label 0.5"),
        ([0, np.nan, 1], "the label nan"),
        ([0, -2, 1], "the label -2"),
        ([0, None, 1], "the label None"),
        (["a", "b", "a"], "the label 'a'"),
        (np.eye(3), r"shape \(3, 3\)"),
        (([0, 1, 2], [0]), "differ in length"),
    ],
)
def test_bad_labels_are_named(labels, message):
    with pytest.raises(bibench.BibenchError, match=f"one label for each of the 3 rows.*{message}"):
        bibench.fit(lambda matrix, k, seed: labels, np.eye(3))


def test_huge_labels_are_renumbered():
    found = bibench.fit(lambda matrix, k, seed: [10**12, -1, 7], np.eye(3))
    assert found.row_labels.tolist() == [1, -1, 0]


@pytest.mark.parametrize(
    "model",
    [
        KMeans,
        KMeans(n_clusters=7, n_init=2),
        DBSCAN(min_samples=2),
        SpectralCoclustering,
        make_pipeline(TruncatedSVD(4), GaussianMixture()),
        bibench.Estimator("kmeans"),
    ],
    ids=str,
)
def test_scikit_learn_clusterers_find_the_blocks(model):
    found = bibench.fit(model, BLOCKS, k=3)
    assert bibench.score(found, BLOCKS, np.arange(24) // 8, metrics="ari") == {"ari": 1}
    assert not hasattr(model, "labels_")


def test_a_clusterer_gets_the_seed_and_keeps_its_own_k_unless_one_is_given():
    data = bibench.load("sbm", k=3, cluster_rows=20, columns=200)
    expected = KMeans(6, random_state=5, max_iter=1).fit_predict(data.graph.matrix())
    assert np.array_equal(bibench.fit(KMeans, data, 6, 5, max_iter=1).row_labels, expected)
    assert [bibench.fit(each, data).rows.shape[1] for each in (KMeans(), KMeans(5))] == [3, 5]


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (AgglomerativeClustering, "needs dense input"),
        (GaussianMixture(), "needs dense input"),
        (TruncatedSVD, "is not a clusterer"),
        (lambda matrix, k, alpha=1: None, r"takes \(matrix, k, alpha\)"),
        (lambda matrix, k, seed, alpha: None, "algo.alpha has no default"),
        (bibench.Algorithm, "does not define fit"),
    ],
)
def test_unsuitable_methods_are_explained(method, message):
    with pytest.raises(bibench.BibenchError, match=message):
        bibench.fit(method, BLOCKS, k=3)


@pytest.mark.parametrize(
    ("code", "name", "message"),
    [
        ("x = 1\nimport no_such_thing\n", ":f", "at line 2 of bad.py: ModuleNotFoundError"),
        ("x = 1\n\ndef f(:\n", ":f", "at line 3 of bad.py: SyntaxError"),
        ("raise SystemExit(2)\n", ":f", "at line 1 of bad.py: SystemExit.*__main__"),
        ("from os.path import join\ndef fine(m, k, s): ...\n", ":fnie", r"Choices: fine\.$"),
        ("def fine(m, k, s): ...\n", "", r"bad.py:NAME. Choices: fine\.$"),
        (None, ":f", "bad.py cannot be read"),
    ],
)
def test_faults_of_a_file_are_explained(tmp_path, monkeypatch, code, name, message):
    monkeypatch.syspath_prepend(tmp_path)  # Restores sys.path afterwards.
    if code:
        (tmp_path / "bad.py").write_text(code)
    with pytest.raises(bibench.BibenchError, match=message):
        bibench.fit(f"{tmp_path}/bad.py{name}", BLOCKS)


def test_a_method_that_fails_on_the_tiny_graph_is_warmed_up_on_a_larger_one():
    finished = []

    def picky(matrix, k, seed):
        TruncatedSVD(100).fit(matrix)
        finished.append(matrix.shape)
        return np.zeros(matrix.shape[0])

    bibench.fit(picky, np.eye(101))
    assert finished == [(360, 360), (101, 101)]


def test_a_single_run_and_its_rerun_in_a_moved_project(tmp_path):
    file = tmp_path / "project/my é, code/mine.py"
    file.parent.mkdir(parents=True)
    file.write_text(MINE)
    method = "algo=my é, code/mine.py:stripes", "algo.width=20"
    run(*method, *QUICK, "hydra.run.dir=out", cwd=tmp_path / "project")
    algo = records(tmp_path)[0]["algo"]
    assert (algo["name"], algo["plugin"]) == ("stripes", "my é, code/mine.py:stripes")
    assert algo["parameters"] == {"width": 20, "shape": [1, 2]}
    assert algo["digest"] == hashlib.sha256(file.read_bytes()).hexdigest()

    shutil.move(tmp_path / "project", tmp_path / "moved")
    run("rerun", "moved/out", "tracking=none", "hydra.run.dir=again", cwd=tmp_path)
    labels = bibench.read_clustering(tmp_path / "again").row_labels
    assert np.array_equal(labels, np.arange(60) // 20)


def test_a_mixed_sweep_with_a_launcher_and_a_report_that_runs_no_code(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    methods = "algo=mine.py:stripes,mine.py:Halves,mine.py:KMeans,random", "algo.cut=10,20"
    launcher = "hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "hydra.sweep.dir=out"
    run("-m", *methods, *QUICK, *launcher, cwd=tmp_path)
    table = bibench.results(tmp_path / "out", summary=True)
    assert set(table["method"]) == {"stripes", "Halves cut=10", "Halves cut=20", "KMeans", "random"}
    assert records(tmp_path)[1]["algo"]["tasks"] == ["balance"]
    (tmp_path / "imported").unlink()
    run("report", "out", cwd=tmp_path)
    run("report", "out/0", cwd=tmp_path)
    assert not (tmp_path / "imported").exists()


def test_resume_and_leaderboards_tell_versions_of_the_code_apart(tmp_path):
    (tmp_path / "code").mkdir()
    (tmp_path / "code/runs.yaml").write_text("algo: [{name: mine.py:f, shift: 1}]\nseed: [0]\n")
    (tmp_path / "code/mine.py").write_text(
        "def f(matrix, k, seed, shift=0):\n"
        "    from helper import COUNT\n"
        "    return [i % (COUNT + shift) for i in range(matrix.shape[0])]\n"
    )
    reused = []
    for count in (2, 2, 10):
        (tmp_path / "code/helper.py").write_text(f"COUNT = {count}\n")
        run("-m", "code/runs.yaml", *QUICK, "resume=true", "hydra.sweep.dir=out", cwd=tmp_path)
        reused.append(records(tmp_path)[-1]["reused"])
    assert reused == [False, True, False]
    table = bibench.results(tmp_path / "out", summary=True)
    assert sorted(table["clusters_mean"]) == [3, 11]
    assert table["method"].nunique() == 2


def test_every_method_is_warmed_up_and_no_fault_of_a_warm_up_fails_the_job(tmp_path):
    (tmp_path / "mine.py").write_text(FRAGILE)
    sweep = "-m", "algo=mine.py:fragile", "algo.act=count,exit,loop,crash", "hydra.sweep.dir=out"
    run(*sweep, *QUICK, cwd=tmp_path)
    was_warm = [bibench.read_clustering(tmp_path / f"out/{job}").row_labels[0] for job in range(4)]
    assert was_warm == [1, 1, 1, 0]


def test_a_broken_file_fails_only_its_own_jobs(tmp_path):
    (tmp_path / "mine.py").write_text("x = 1\n1 / 0\n")
    sweep = "-m", "algo=mine.py:f,random", *QUICK, "hydra.sweep.dir=out"
    assert "#0 algo=mine.py:f: failed" in run(*sweep, cwd=tmp_path, code=1).stdout
    broken, other = records(tmp_path)
    assert "line 2 of mine.py: ZeroDivisionError" in broken["error"]
    assert other["status"] == "finished"


def test_check_takes_a_file(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    assert "13 passed" in run("check", "mine.py:stripes", "algo.width=2", cwd=tmp_path).stdout
