"""Data from Python: frames, Arrow tables, graphs and matrices."""

import datetime
import sys
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

import bibench
from bibench.records import clusters_file
from tests.graphs import edges_of

FRAME = pd.DataFrame({"user": list("aabcc"), "item": list("pqpqr"), "count": [1, 2, 3, 4, 5]})
EDGES = {(user, item): count for user, item, count in FRAME.to_numpy().tolist()}
TABLE = FRAME.pivot_table("count", "user", "item", "sum", fill_value=0)
BARE = TABLE.rename_axis(index=None, columns=None)


def network(kind=nx.Graph):
    graph = kind()
    graph.add_nodes_from("pqr", bipartite=1)
    graph.add_nodes_from("abc", bipartite=0)
    graph.add_weighted_edges_from((item, user, count) for (user, item), count in EDGES.items())
    return graph


class ArrowStream:
    """As polars and DuckDB hand over their tables."""

    def __arrow_c_stream__(self, requested_schema=None):
        table = pa.table(FRAME)
        table = table.set_column(0, "user", pa.array(list(FRAME["user"]), pa.string_view()))
        return table.__arrow_c_stream__(requested_schema)


SAME = {
    "edges": FRAME,
    "filtered edges": FRAME.set_axis([9, 4, 7, 1, 0]),
    "unnamed fields": pd.DataFrame(FRAME.to_numpy()),
    "categories": FRAME.astype("category"),
    "an index as a field": FRAME.set_index("user"),
    "a series": FRAME.set_index(["user", "item"])["count"].rename(None),
    "a crosstab": pd.crosstab(FRAME.user, FRAME.item, FRAME["count"], aggfunc="sum"),
    "margins": FRAME.pivot_table("count", "user", "item", "sum", fill_value=0, margins=True),
    "a labelled frame": BARE,
    "names in a column": BARE.reset_index(names="user"),
    "a sparse frame": BARE.astype(pd.SparseDtype(int, 0)),
    "Arrow": pa.table(FRAME),
    "an Arrow stream": ArrowStream(),
    "AnnData": SimpleNamespace(
        X=sparse.csr_matrix(TABLE),
        obs_names=TABLE.index,
        var_names=TABLE.columns,
        layers={},
        raw=None,
    ),
    "networkx": network(),
    "a multigraph": network(nx.MultiDiGraph),
}


@pytest.mark.filterwarnings("ignore:.* ignored, because")
@pytest.mark.parametrize("case", SAME)
def test_every_form_gives_the_same_graph(case):
    data = bibench.load(SAME[case])
    assert (edges_of(data), data.graph.shape) == (EDGES, (3, 3))
    assert "polars" not in sys.modules


@pytest.mark.parametrize("width", [3, 4, 9])
@pytest.mark.parametrize("index", [None, list("abcdefgh"), list(range(20, 12, -1))])
def test_a_frame_of_counts_is_a_table(width, index):
    counts = np.random.default_rng(0).integers(1, 4, (8, width)) * (
        np.arange(8 * width) % 5 < 2
    ).reshape(8, -1)
    frame = pd.DataFrame(counts, index, [f"c{at}" for at in range(width)])
    data = bibench.load(frame)
    assert data.graph.matrix().toarray().tolist() == counts.tolist()
    assert (list(data.rows.ids), list(data.columns.ids)) == (list(frame.index), list(frame))


def test_a_huge_sparse_frame_stays_sparse():
    frame = pd.DataFrame.sparse.from_spmatrix(sparse.eye(2_000_000, 500, dtype=int))
    assert bibench.load(frame).graph.edges == 500


def test_a_column_of_lists_gives_an_edge_for_each_element():
    lists = FRAME.groupby("user")["item"].agg(list)
    for data in (
        lists,
        lists.reset_index(),
        lists.map(set).to_frame(),
        pa.table(lists.reset_index()),
    ):
        assert edges_of(bibench.load(data)) == dict.fromkeys(EDGES, 1)
    assert bibench.load(pd.Series([["10", "2"], [], ["2"]])).columns.ids.tolist() == ["2", "10"]


@pytest.mark.parametrize(
    "ids",
    [
        ["10", "7", "300"],
        ["1.0", "2.0", "3.0"],
        [" a", "b ", "Zoe\u0308"],
        [10, 7, 2**40],
        [10, "x", 2.5],
        [datetime.date(2020, 1, day) for day in (3, 1, 2)],
        pd.Categorical(["3", "1", "2"]),
    ],
    ids=str,
)
def test_ids_come_back_as_they_went_in(ids, tmp_path):
    frame = FRAME.assign(user=pd.Series(ids)[[0, 0, 1, 2, 2]].reset_index(drop=True))
    data = bibench.load(frame, format="edges")
    clustering = bibench.fit("random", data, k=2)
    assert len(frame.merge(clustering.to_frame(), left_on="user", right_on="id")) == len(frame)
    clusters_file.write_clustering(clustering, tmp_path / "clusters.npz")
    stored = bibench.read_clustering(tmp_path / "clusters.npz")
    assert bibench.score(stored, data, metrics="max_load") == bibench.score(
        clustering, data, metrics="max_load"
    )


def test_load_takes_the_options_of_a_file():
    frame = FRAME.assign(shop_id=list("xyyxy"))
    with pytest.raises(
        bibench.BibenchError, match=r"several fields.*with row_field.*bibench\.load"
    ):
        bibench.fit("sofa", frame)
    data = bibench.load(frame, row_field="item", column_field="user", transpose=True, min_weight=2)
    assert edges_of(data) == {pair: count for pair, count in EDGES.items() if count >= 2}
    assert bibench.load(FRAME, labels={"a": 1, "b": 1, "c": 2}).rows.true_clusters() == 2


def test_what_is_left_out_or_doubtful_draws_a_warning():
    with pytest.warns(UserWarning, match="Row 2 of the DataFrame was ignored.*blank id"):
        assert bibench.load(FRAME.assign(user=[1, None, 2, 3, 3])).rows.ids.tolist() == [1, 2, 3]
    with pytest.warns(UserWarning, match="eliminate_zeros"):
        assert bibench.load(sparse.csr_array(([0.0, 1.0], ([0, 1], [0, 1])))).graph.edges == 2
    with pytest.warns(UserWarning, match="1 cell was ignored, because it is masked"):
        assert bibench.load(np.ma.masked_equal([[1, 99], [0, 2]], 99)).graph.edges == 2
    with pytest.warns(UserWarning, match="nodes x nodes"):
        assert bibench.load(nx.path_graph(3)).graph.edges == 4


TRUST = pd.DataFrame({"source": list("1132"), "target": list("2344"), "weight": [2, -1, 3, -2]})
NETWORK = nx.from_pandas_edgelist(TRUST, edge_attr="weight")


@pytest.mark.parametrize("data", [TRUST, NETWORK, nx.to_pandas_adjacency(NETWORK)], ids=type)
def test_negative_weights_make_a_signed_graph(data):
    clustering = bibench.fit("cc_local", data)
    clusters = clustering.to_frame().groupby("cluster")["id"].agg("".join)
    assert sorted(clusters) == ["12", "34"]
    assert bibench.score(clustering, data)["disagreements"] == 0
    assert bibench.score([0, 0, 0, 0], data)["disagreements"] == 3
    with pytest.raises(bibench.BibenchError, match=r"negative.*signed=True"):
        bibench.fit("sofa", data)


def test_a_plain_graph_is_signed_on_request():
    data = bibench.load(nx.path_graph([(0, 0), (0, 1), (1, 1)]), signed=True)
    assert (data.graph.complete, data.graph.edges, data.rows.ids[2]) == (True, 2, (1, 1))


@pytest.mark.parametrize("clusters", [[0, 0, 1], ["x", "x", "y"], {"c": 5, "a": 2, "b": 2}])
def test_plain_labels_can_be_scored(clusters):
    assert bibench.score(clusters, FRAME, [7, 7, 8], metrics="ari") == {"ari": 1}
    assert bibench.score([-1, 0, 0], FRAME, metrics="clusters") == {"clusters": 1}
