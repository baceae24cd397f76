"""Signed graphs: their formats, update streams, bad input, and the planted generator."""

import gzip
from collections import Counter
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import bibench
from bibench.core.signed import net_updates
from bibench.datasets.reading.edges import arcs
from bibench.datasets.reading.source.text import TextFile

TRIANGLE = {("1", "2"): 3, ("1", "3"): -2, ("2", "3"): 1}
SIGNS = {("1", "2"): 1, ("1", "3"): -1, ("2", "3"): 1}


@pytest.fixture
def read(tmp_path):
    def load(content, name="graph.txt", **parameters):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return bibench.load("signed", path=path, **parameters)

    return load


def edges(data):
    ids = [str(each) for each in data.rows.ids]
    return {(ids[u], ids[v]): w for u, v, w, _ in net_updates(data.graph.blocks()).tolist()}


@pytest.mark.parametrize(
    "content",
    [
        "1 2 3\n1 3 -2\n2 3 1\n",
        "# Nodes: 3\n# FromNodeId\tToNodeId\tSign\n1\t2\t5\n2\t1\t-2\n3\t1\t-2\n2\t3\t1\n3\t3\t9\n",
        "1,2,3,1407470400\n1,3,-2,1376539200\n2,3,1,1369713600\n",
        "% asym signed\n% 3 3 3\n1 2 3 1\n1 3 -2 1\n2 3 1 -1\n",
        "time,source,target,rating\n2020,1,2,3\n2021,1,3,-2\n2022,2,3,+1\n",
        "von;nach;Gewicht\r\n1;2;3,0\r\n1;3;\u22122,0\r\n2;3;1,0\r\n".encode("utf-16"),
        "1.0,2.0,3.0\n1.0,3.0,-2.0\n2.0,3.0,1.0\n",
        "3 3\n1 2 3\n1 3 -2\n2 3 1\n",
        "3 3 4\n1 2 1\n2 1 2\n1 3 -2\n2 3 1\n",
        "%%MatrixMarket matrix coordinate real symmetric\n3 3 3\n2 1 3\n3 1 -2\n3 2 1\n",
        "u,v,sign\n1,2,3\n1,3,-2\n2,3,\n2,3,1\n,3,1\n",
        ",1,2,3\n1,1,3,-2\n2,3,1,1\n3,-2,1,1\n",
        ",1,2,3\n1,,,\n2,3,,\n3,-2,1,\n",
        "%%MatrixMarket matrix array real symmetric\n3 3\n0\n3\n-2\n0\n1\n0\n",
        "*Vertices 3\n*Edges\n1 2 3\n3 1 -2\n2 3 1\n",
        "1 2 {'weight': 3}\n1 3 {'weight': -2}\n2 3 {}\n",
        gzip.compress(b"1 2 3\n1 3 -2\n2 3 1\n"),
        "1 2 3 1\n1 3 7 1\n1 3 -2 1\n3 1 7 -1\n2 3 1 1\n",
        "+ 1 2 3\n+ 1 3 7\n+ 1 3 -2\n- 3 1 7\n+ 2 3 1\n",
        "op,u,v,weight\ninsert,1,2,3\ninsert,1,3,7\ndelete,1,3,7\ninsert,1,3,-2\ninsert,2,3,1\n",
        "u,v,weight,change\n1,2,3,+1\n1,3,7,+1\n1,3,7,-1\n1,3,-2,+1\n2,3,1,+1\n",
    ],
)
def test_every_spelling_gives_the_same_graph(read, content):
    data = read(content)
    assert edges(data) == TRIANGLE
    assert data.rows.ids.tolist() == [1, 2, 3]
    assert not data.graph.complete


@pytest.mark.parametrize("ending", ["xlsx", "parquet"])
def test_sheets_and_parquet(tmp_path, ending):
    frame = pd.DataFrame({"source": [1, 1, 2], "target": [2, 3, 3], "sign": [3, -2, 1]})
    save = frame.to_excel if ending == "xlsx" else frame.to_parquet
    save(path := tmp_path / f"graph.{ending}", index=False)
    assert edges(bibench.load("signed", path=path)) == TRIANGLE


@pytest.mark.parametrize(
    ("content", "parameters"),
    [
        ("1 2 +\n1 3 -\n2 3 +\n", {}),
        ("a,b,sign\n1,2,Positive\n1,3,negative\n2,3,positive\n", {}),
        ("1 2 3\n1 3 1\n3 1 -2\n2 3 0.5\n", {"signs": True}),
    ],
)
def test_signs(read, content, parameters):
    assert edges(read(content, **parameters)) == SIGNS


@pytest.mark.parametrize("is_stream", [False, True])
def test_summing_in_small_groups_equals_a_dictionary(read, monkeypatch, is_stream):
    monkeypatch.setattr(arcs, "RUN_EDGES", 20)
    monkeypatch.setattr(TextFile.__init__, "__defaults__", (None, 256))
    lines = np.random.default_rng(0).integers([1, 1, -3], [30, 30, 4], (600, 3)).tolist()
    expected = Counter()
    for u, v, weight in lines[200 * is_stream :]:
        expected[str(min(u, v)), str(max(u, v))] += weight * (u != v)
    if is_stream:
        lines = [[*line, 1] for line in lines] + [[v, u, w, -1] for u, v, w in lines[:200]]
    content = "".join(" ".join(map(str, line)) + "\n" for line in lines)
    assert edges(read(content)) == {pair: weight for pair, weight in expected.items() if weight}


def test_a_correlation_matrix_gives_each_pair_once(read):
    frame = pd.DataFrame(np.random.default_rng(0).random((9, 5)), columns=list("abcde")).corr()
    expected = {(u, v): pytest.approx(frame.loc[u, v]) for u, v in combinations("abcde", 2)}
    assert edges(read(frame.to_csv())) == expected
    assert edges(read(frame.to_csv(index=False))) == expected
    assert edges(read(frame[list("ecabd")].to_csv())) == expected
    assert read(frame.to_csv(index=False, header=False)).graph.edges == 10


def test_weights_keep_double_precision(read):
    assert edges(read("a b 0.1\nb c -16777217\n")) == {("a", "b"): 0.1, ("b", "c"): -16777217}


@pytest.mark.parametrize(
    ("content", "parameters"),
    [
        ("p cep 3 2\n1 2\n2 3\n", {}),
        ("c a comment\r\np cep 3 3\r\n 1\t2 \r\nc more\r\n\r\n3 2\r\n2 1".encode("utf-16"), {}),
        ("1 2\n2 1\n2 3\n", {}),
        ("1 2 1\n1 3 -1\n2 3 1\n", {"complete": True}),
        ("% sym dynamic\n1 3 -1 9\n1 2 1 5\n1 3 1 6\n2 3 1 7\n", {}),
        ("1 3 1\n1 2 1\n1 3 -1\n2 3 1\n", {"format": "updates"}),
        ("1 3 add\n1 2 add\n1 3 remove\n2 3 add\n", {}),
    ],
)
def test_complete_graphs_list_their_positive_edges(read, content, parameters):
    data = read(content, **parameters)
    assert data.graph.complete
    assert edges(data) == {("1", "2"): 1, ("2", "3"): 1}


def test_pace_keeps_isolated_nodes_and_may_have_no_edge(read):
    data = read("p cep 100000 0\n", "empty.gr")
    assert data.graph.shape == (100_000, 100_000)
    assert bibench.score(bibench.fit("cc_pivot", data), data)["disagreements"] == 0


def test_a_stream_keeps_its_order(read):
    updates = read("b c 2 1\na b 1 1\nc b 2 -1\n").graph.updates[:]
    assert updates.tolist() == [(0, 1, 2, 1), (0, 2, 1, 1), (0, 1, 2, -1)]


@pytest.mark.parametrize(
    ("content", "parameters"),
    [
        ("2 3 4\n0 0 1\n0 1 -1\n1 0 1\n1 2 1\n", {}),
        ("2 3 9\n0 0 1\n0 1 -1\n1 0 1\n1 2 1\n", {}),
        ("% bip signed\n0 0 1\n0 1 -1\n1 0 1\n1 2 1\n", {}),
        ("0 0 1\n0 1 -1\n1 0 1\n1 2 1\n", {"bipartite": True}),
    ],
)
def test_the_two_sides_of_a_bipartite_graph_stay_apart(read, content, parameters):
    data = read(content, **parameters)
    assert (len(data.rows), data.graph.edges) == (5, 4)
    assert edges(data)["row:0", "column:1"] == -1


@pytest.mark.parametrize(
    ("content", "parameters", "message"),
    [
        ("1 2 1 1\n2 3 1 -1\n", {}, "line 2 .*deletes an edge that is not in the graph"),
        ("1 2 5 1\n1 2 4 -1\n", {}, "line 2 .*same pair and weight"),
        ("1 2 5 -1\n1 2 5 1\n", {}, "line 1 .*deletes an edge"),
        ("1 2 5 1\n1 2 5 -1\n1 2 5 -1\n", {}, "line 3 .*deletes an edge"),
        ("u v op\n1 2 add\n2 1 add\n", {}, "line 3 .*in the graph already"),
        ("u v op\n1 2 add\n1 2 drop\n", {}, "line 3 .*a change must be"),
        ("1 2 3\n2 3 1\n", {"complete": True}, "adds up to 3.*dataset.signs=true"),
        ("1 2\n2 3\n", {"format": "updates"}, "no field that tells insertions"),
        ("1 2 friend\n2 3 foe\n1 3 foe\n", {}, "does not look like weights or signs"),
        ("1 2 3\n2 3 -\n1 3 4\n3 4 -2\n", {}, "line 2 .*not a number"),
        ("0 1 -1\n1 0 1\n-1 1 0\n", {}, "more than one way.*format=table"),
        (",a,b\nx,0,-1\ny,-1,0\nz,1,1\n", {"format": "svmlight"}, "Unknown dataset.format"),
        (",a,b,c\nx,0,-1,1\ny,-1,0,1\nz,1,1,0\n", {}, "different names"),
        ("1 1:2 4:1\n0 2:1 3:1\n", {}, "not a format for signed graphs"),
        ("", {"name": "empty.gr"}, "is empty"),
        ("p cep 3 2\n1 2\n", {}, "1 edges below a first line that promises 2"),
        ("p cep 3 2\n1 2\n0 3\n", {}, "line 3 .*from 1 to 3"),
        ("1 2 1\n2 1 -1\n", {}, "no edges"),
    ],
)
def test_bad_input_is_named(read, content, parameters, message):
    with pytest.raises(bibench.BibenchError, match=message):
        read(content, **parameters)


def test_labels_go_by_id_and_may_add_nodes(read, tmp_path):
    (labels := tmp_path / "labels.csv").write_text("id,label\n3,b\n1,a\n2,a\n9,b\n")
    data = read("1 2 3\n1 3 -2\n", labels=labels)
    assert data.rows.ids.tolist() == [1, 2, 3, 9]
    assert data.rows.truth.indices.tolist() == [0, 0, 1, 1]


def test_a_bipartite_method_declines_signed_data(read):
    with pytest.raises(bibench.NotApplicable, match="signed graph"):
        bibench.fit("sofa", read("1 2 3\n1 3 -2\n"))


def test_snap_and_konect_copies_agree(real_data):
    snap = bibench.load("bitcoinalpha")
    konect = bibench.load("signed", path=real_data / "konect/soc-sign-bitcoinalpha")
    assert len(snap.rows) == len(konect.rows) == 3783
    assert sorted(edges(snap).values()) == sorted(edges(konect).values())
    senate = bibench.load("signed", path=real_data / "signed/senate.txt")
    assert (len(senate.rows), senate.graph.edges) == (145 + 1056, 27083)


def test_the_planted_graph_has_its_stated_shares():
    data = bibench.load("signed_sbm")
    updates, labels = data.graph.updates[:], data.rows.truth.indices
    is_inside = labels[updates["u"]] == labels[updates["v"]]
    assert np.bincount(labels).tolist() == [100] * 20
    assert data.graph.edges == len(updates) == pytest.approx(20_000, rel=0.03)
    assert is_inside.mean() == pytest.approx(0.5, abs=0.02)
    assert np.mean(is_inside != (updates["weight"] > 0)) == pytest.approx(0.1, abs=0.01)
    assert set(np.abs(updates["weight"])) == set(range(1, 11))


@pytest.mark.parametrize("complete", [False, True])
def test_churn_leaves_the_same_graph(complete):
    plain, churned = (
        bibench.load("signed_sbm", k=4, cluster_nodes=30, complete=complete, churn=churn)
        for churn in (0, 0.5)
    )
    assert edges(plain) == edges(churned)
    assert len(churned.graph.updates) > 1.4 * len(plain.graph.updates)
    alive = set()
    for u, v, weight, change in churned.graph.updates[:].tolist():
        assert ((u, v, weight) in alive) == (change < 0)
        alive ^= {(u, v, weight)}


def test_an_impossible_degree_is_refused():
    with pytest.raises(bibench.BibenchError, match="Lower the degree"):
        bibench.load("signed_sbm", cluster_nodes=5)
