"""`k=classes` gives every method the number of true classes."""

import numpy as np
import pytest

import bibench
from tests.commands import TINY, records, run

QUICK = "metrics=[clusters]", "tracking=none", "hydra.sweep.dir=out"


class Obedient(bibench.Algorithm):
    finds_k = True

    def fit(self, matrix, task):
        return bibench.Clustering.from_labels(
            np.arange(matrix.shape[0]) % (task.k if task.k_is_given else 1)
        )


def test_a_method_that_could_find_k_is_told_it():
    data = bibench.load("sbm", k=3, cluster_rows=20, columns=200)
    own, told = (bibench.fit(Obedient(), data, k=k) for k in (None, "classes"))
    assert (own.k, own.rows.shape[1]) == (None, 1)
    assert (told.k, told.rows.shape[1]) == (3, 3)


def test_it_needs_labels():
    with pytest.raises(bibench.BibenchError, match="this data has no labels"):
        bibench.fit("random", np.eye(4), k="classes")
    with pytest.raises(bibench.BibenchError, match="a whole number or classes or null, not 'cl'"):
        bibench.fit("random", np.eye(4), k="cl")


def test_a_sweep_runs_no_method_twice_and_records_where_k_came_from(tmp_path):
    run("-m", *TINY, "algo=louvain,cc_local,random", "k=null,classes,2", *QUICK, cwd=tmp_path)
    found = [
        (each["algo"]["name"], each["requested"]["k"], each["k"], each["k_source"])
        for each in records(tmp_path)
    ]
    assert found == [
        ("louvain", None, 3, "found"),
        ("louvain", 2, 2, "found"),
        ("cc_local", None, 3, "found"),
        ("cc_local", "classes", 3, "classes"),
        ("cc_local", 2, 2, "given"),
        ("random", None, 3, "classes"),
        ("random", 2, 2, "given"),
    ]


def test_a_run_without_labels_fails_with_a_readable_record(tmp_path):
    (tmp_path / "edges.csv").write_text("user,item\na,x\nb,y\nc,x\n")
    data = "dataset=file", "dataset.path=edges.csv", "algo=random"
    run("-m", *data, "k=classes,2", *QUICK, cwd=tmp_path, code=1)
    failed, finished = records(tmp_path)
    assert (failed["k"], failed["requested"]["k"]) == (None, "classes")
    assert "no labels" in failed["error"]
    assert finished["status"] == "finished"
