import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import bibench
from bibench.algorithms.sofa.sofa import Sofa

LABELS = np.arange(30) % 3
MATRIX = (LABELS[:, None] == np.arange(12) % 3).astype(float)
ROWS, COLUMNS = MATRIX.nonzero()
FRAME = pd.DataFrame({"who": [f"u{row}" for row in ROWS], "what": COLUMNS})


def wide_indices():
    matrix = sparse.csr_array(MATRIX)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


@pytest.mark.parametrize(
    "data",
    [
        MATRIX,
        MATRIX > 0,
        sparse.csr_matrix(MATRIX),
        sparse.coo_array(MATRIX),
        sparse.dia_array(MATRIX),
        wide_indices(),
        FRAME,
        "path",
    ],
    ids=lambda data: type(data).__name__,
)
def test_every_kind_of_input_gives_the_same_clusters(data, tmp_path):
    if isinstance(data, str):
        FRAME.to_csv(data := tmp_path / "edges.csv", index=False)
    clustering = bibench.fit("sofa", data, k=3, seed=1, overlap=False)
    assert np.array_equal(clustering.row_labels, LABELS)
    scores = bibench.score(clustering, data, labels=LABELS)
    assert (scores["nmi"], scores["hamming_gain"], scores["passes"]) == (1, 1, 2)


def test_labels_by_id_and_a_label_file_that_adds_rows(tmp_path):
    clustering = bibench.fit(Sofa(overlap=False), FRAME, k=3)
    assert clustering.to_frame().iloc[4].tolist() == ["u4", 1]
    by_id = {f"u{row}": LABELS[row] for row in np.random.default_rng(0).permutation(30)}
    for labels in (by_id, pd.Series(by_id), pd.Series(LABELS), pd.Series(by_id).reset_index()):
        assert bibench.score(clustering, FRAME, labels, metrics="accuracy") == {"accuracy": 1}
    FRAME.to_csv(tmp_path / "edges.csv", index=False)
    pd.Series({"idle": 0, "away": 1} | by_id).to_csv(tmp_path / "labels.csv", header=False)
    scores = bibench.score(clustering, tmp_path / "edges.csv", tmp_path / "labels.csv")
    assert scores["accuracy"] == 30 / 32


def test_the_input_is_left_as_it_was():
    matrix = sparse.csr_array(([1.0, 2.0, 3.0], [2, 0, 0], [0, 3, 3]), (2, 3))
    bibench.fit("sofa", matrix)
    assert (matrix.indices.tolist(), matrix.data.tolist()) == ([2, 0, 0], [1, 2, 3])


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (MATRIX, {"k": 31}, "above the number of rows"),
        (MATRIX, {"k": 2.5}, "k must be a whole number"),
        (MATRIX, {"thresholds": []}, "a list of them"),
        (MATRIX, {"overlap": "no"}, "true or false"),
        (-MATRIX, {}, "negative"),
        (MATRIX * np.nan, {}, "finite"),
        (MATRIX * 0, {}, "no edges"),
        (LABELS, {}, "two dimensions"),
        ([[1]], {}, "not list"),
        (pd.DataFrame({"user": ["a", None, None], "item": [1, 2, 3]}), {}, "Most of .* is blank"),
    ],
)
def test_bad_input(data, settings, message):
    with pytest.raises(bibench.BibenchError, match=message):
        bibench.fit("sofa", data, **settings)


@pytest.mark.parametrize("path", ["edges.csv", "edges", "./sbm", "~/edges.csv"])
def test_load_takes_a_path_as_text(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    FRAME.to_csv(path, index=False)
    assert bibench.load(path).graph.shape == (30, 12)
    assert bibench.load(path, row_field="what", column_field="who").graph.shape == (12, 30)


def test_load_tells_names_from_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("sbm", index=False)
    assert bibench.load("sbm", k=2, cluster_rows=10).graph.shape[0] == 20
    with pytest.raises(bibench.BibenchError, match="Did you mean 'citeseer'"):
        bibench.load("citeser")
    with pytest.raises(bibench.BibenchError, match=r"gone\.csv") as refusal:
        bibench.load("gone.csv")
    assert "data set" not in str(refusal.value)


def test_a_plugin_class_is_created_with_the_parameters():
    by_class = bibench.fit(Sofa, FRAME, k=3, overlap=False)
    by_instance = bibench.fit(Sofa(overlap=False), FRAME, k=3)
    assert by_class.row_labels.tolist() == by_instance.row_labels.tolist()


@pytest.mark.parametrize(("method", "named"), [(dict, "the class dict"), (3, "int")])
def test_what_is_not_a_method_is_refused(method, named):
    with pytest.raises(bibench.BibenchError, match=f"must be a name .* not {named}"):
        bibench.fit(method, MATRIX)


def test_a_clustering_of_other_data_is_refused():
    with pytest.raises(bibench.BibenchError, match="fitted to"):
        bibench.score(bibench.fit("sofa", MATRIX), MATRIX[:9])


def test_neither_hydra_nor_mlflow_nor_output(tmp_path):
    script = (
        "import sys, numpy, bibench; m = numpy.eye(9); bibench.score(bibench.fit('sofa', m), m);"
        "assert not {'hydra', 'mlflow'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr, list(tmp_path.iterdir())) == (
        0,
        b"",
        b"",
        [],
    )
