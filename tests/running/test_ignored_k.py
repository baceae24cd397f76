"""The record says whether a method used k or found its own number of clusters."""

import numpy as np
import pytest

import bibench
from bibench.core.registry import ALGORITHMS
from bibench.running.fitting import ignores_k
from tests.commands import TINY, records, run


def test_the_record_tells_whether_k_was_used(tmp_path):
    sweep = "-m", *TINY, "algo=louvain,cc_local,random", "k=null,2", "metrics=[clusters]"
    run(*sweep, "tracking=none", "hydra.sweep.dir=out", cwd=tmp_path)
    found = {(each["algo"]["name"], each["requested"]["k"]): each for each in records(tmp_path)}
    assert {job: record["ignored_k"] for job, record in found.items()} == {
        ("louvain", None): True,
        ("louvain", 2): True,
        ("cc_local", None): True,
        ("cc_local", 2): False,
        ("random", None): False,
        ("random", 2): False,
    }
    assert found["louvain", 2]["metrics"]["clusters"] > 2
    assert found["cc_local", 2]["metrics"]["clusters"] <= 2


def test_every_built_in_method_that_is_not_held_to_k_counts_as_ignoring_it():
    methods = {name: ALGORITHMS.create(name) for name in ALGORITHMS.names()}
    ignoring = {name for name, method in methods.items() if ignores_k(method, bibench.Task(3))}
    assert ignoring == {name for name, method in methods.items() if not method.at_most_k}
    assert {"louvain", "precomputed"} <= ignoring


@pytest.mark.parametrize("name", ["louvain", "leiden", "sofa_greedy", "multicut"])
def test_a_method_that_counts_as_ignoring_k_gives_the_same_clusters_for_any(name):
    data = bibench.load("sbm", k=3, cluster_rows=20, columns=200)
    one, many = (bibench.fit(name, data, k=k, threads=1) for k in (1, 9))
    assert np.array_equal(one.row_labels, many.row_labels)
    assert (one.k, many.k) == (1, 9)
