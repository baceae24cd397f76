"""Published data sets are read with their known sizes. These tests need BIBENCH_TEST_DATA."""

import pytest

import bibench
from bibench.core.registry import DATASETS

# Rows, columns, edges, classes. An edge list has only the ids that appear in it: one of Cora's
# 1,433 words and one of DNA's 392 columns are in no row.
NAMED = {
    "cora": (2708, 1432, 49216, 7),
    "citeseer": (3312, 3703, 105165, 6),
    "flickr": (7575, 12047, 182517, 9),
    "blogcatalog": (5196, 8189, 369435, 6),
    "news20_cai": (18846, 26214, 1687590, 20),
    "reuters21578": (8293, 18933, 389455, 65),
    "classic3": (3891, 4303, 176347, 3),
    "cstr": (475, 1000, 16157, 4),
    "movie_small": (610, 9724, 100836, 0),
    "bag_kos": (3430, 6906, 353160, 0),
    "marvel": (6486, 12942, 96662, 0),
    "retail": (88162, 16470, 908576, 0),
    "mushroom": (8124, 119, 186852, 0),
    "americas_large": (3485, 10127, 185294, 0),
}
FILES = {
    "konect/opsahl-ucforum": (899, 522, 7089),
    "konect/edit-sawikibooks": (165, 1075, 1223),
    "konect/librec-filmtrust-ratings": (1508, 2071, 35494),
    "konect/moreno_crime": (829, 551, 1476),
    "konect/unicodelang": (254, 614, 1255),
    "konect/brunson_revolution": (136, 5, 160),
    "transactions/dna.fimi": (4590, 391, 26527),
    "transactions/dna.csv": (4590, 392, 26527),
    "transactions/BX-Book-Ratings.csv": (4287, 29248, 39268),
    "matrices/ash219.mtx": (219, 85, 438),
    "matrices/karate.mtx": (34, 34, 156),
    "matrices/ibm01.hgr": (12752, 14111, 50566),
    "matrices/ibm01.weight.hgr": (12752, 14111, 50566),
}


@pytest.mark.parametrize("name", NAMED)
def test_named_set(real_data, name):
    data = bibench.load(name)
    assert (*data.graph.shape, data.graph.edges, data.rows.true_clusters()) == NAMED[name]
    assert data.credit


@pytest.mark.parametrize("path", FILES)
def test_file(real_data, path):
    data = bibench.load("file", path=real_data / path)
    assert (*data.graph.shape, data.graph.edges) == FILES[path]


def test_a_named_set_finds_its_labels_beside_the_path(real_data):
    for path in ("labelled/cora", "labelled/cora/graph.txt"):
        assert bibench.load("cora", path=real_data / path).rows.true_clusters() == 7


def test_konect_names_and_unipartite_notice(real_data):
    data = bibench.load("konect", path=real_data / "konect/unicodelang")
    assert (data.rows.names[0], data.columns.names[0]) == ("AF", "fa")
    assert (data.graph.matrix().data == 0).sum() == 149
    data = bibench.load("konect", network="moreno_lesmis")
    assert (data.graph.edges, "unipartite" in data.notices[0]) == (254, True)


@pytest.mark.parametrize(
    ("path", "shape"), [("signed/senate.txt", (145, 1056)), ("matrices/lp_e226.mtx", (223, 472))]
)
def test_negative_weights_are_refused_unless_filtered(real_data, path, shape):
    with pytest.raises(bibench.BibenchError, match=r"negative.*dataset\.min_weight"):
        bibench.load("file", path=real_data / path)
    assert bibench.load("file", path=real_data / path, min_weight=1).graph.shape == shape


@pytest.mark.parametrize("name", ["movie", "news20", "reuters", "book", "flickr_groups", "wiki"])
def test_offline_names_the_file_to_fetch(name):
    with pytest.raises(bibench.BibenchError, match=r"Fetch http\S+ yourself .* dataset\.path="):
        DATASETS.create(name).files()
