"""What the picture and the page show, as far as that needs no browser."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy import sparse
from scipy.spatial import KDTree

import bibench
from bibench.core import memberships
from bibench.core.vertices import Vertices
from bibench.datasets.adapters import as_data
from bibench.reporting.clusters import picture
from bibench.reporting.clusters.clusters_page import write_page
from bibench.reporting.explorer import tree
from bibench.reporting.explorer.row_map import MOST_POINTS, row_map
from tests.commands import ROOT, python
from tests.reporting.runs import evaluation_of, family, record_of, texts

HALVES = np.repeat([0, 1], 30)


def full_table(low, high):
    means = np.where(HALVES[:, None] == np.arange(20) // 10, high, low)
    return np.random.default_rng(0).poisson(means) + 1.0


def page_of(evaluation, folder):
    """Return the page's text, and the data that its script reads."""
    write_page(evaluation, record_of(evaluation), folder / "page.html")
    page = (folder / "page.html").read_text(encoding="utf-8")
    return page, json.loads(re.search('id="content"[^>]*>(.*?)</script>', page)[1])


@pytest.mark.parametrize("means", [(10, 100), (10_000, 11_000)])
def test_the_picture_of_a_full_table_shows_its_weights(means):
    shades = picture.matrix_drawing(evaluation_of(full_table(*means), HALVES)).shades
    assert min(shades[:30, :10].mean(), shades[30:, 10:].mean()) > 0.6
    assert max(shades[:30, 10:].mean(), shades[30:, :10].mean()) < 0.3


def test_a_block_holds_exactly_the_rows_and_columns_of_its_cluster():
    generator = np.random.default_rng(0)
    matrix = generator.integers(1, 9, (12, 9)) * (generator.random((12, 9)) < 0.6)
    rows, columns = [[0, 1, 2, 3, 4], [3, 4, 5]], [[0, 1, 2], [2, 3]]
    both = bibench.Clustering(memberships.from_sets(rows, 12), memberships.from_sets(columns, 9))
    drawn = picture.reordered(evaluation_of(matrix, both))
    assert (drawn.row_counts.tolist(), drawn.column_counts.tolist()) == ([5, 3, 6], [3, 2, 5])
    for cluster, block in enumerate([drawn.density[:5, :3], drawn.density[5:8, 3:5]]):
        assert sorted(block.flat) == sorted(matrix[np.ix_(rows[cluster], columns[cluster])].flat)


def test_a_few_markers_among_many_columns_get_a_visible_block_of_their_own():
    dense = np.random.default_rng(0).random((60, 3000)) < 0.02
    dense[:, :10] = HALVES[:, None] == np.arange(10) // 5
    evaluation = evaluation_of(dense, HALVES)
    drawn = picture.reordered(evaluation)
    assert drawn.column_counts.tolist() == [5, 5, 2990]
    assert memberships.sizes(evaluation.clustering.columns).tolist() == [5, 5]
    assert drawn.column_borders[1] > 0.3
    assert (
        drawn.density[:30, : round(drawn.column_borders[1] * drawn.density.shape[1])] == 1
    ).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [r"$\oops{$", "緑茶"])
def test_the_picture_names_the_clusters_in_any_script(tmp_path, name):
    data = replace(as_data(full_table(10, 100)), columns=Vertices(texts(*[name] * 10, *["b"] * 10)))
    evaluation = evaluation_of(data, HALVES)
    figure = picture.matrix_figure(evaluation, name)
    labels = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert labels == [f"0: {name}; {name}; {name}", "1: b; b; b"]
    assert figure._repr_png_().startswith(b"\x89PNG")
    picture.draw_matrix(evaluation, name, tmp_path / "matrix.png")
    assert len(Image.open(tmp_path / "matrix.png").getcolors(10**6)) > 50


def neighbours_that_agree(found, labels):
    labels = labels[found.rows]
    return np.mean(labels[KDTree(found.places).query(found.places, 4)[1][:, 1:]] == labels[:, None])


def test_the_map_shows_the_data_and_not_the_clusters():
    data = bibench.load("sbm", k=6, cluster_rows=500, columns=600, cluster_columns=12)
    truth, chance = memberships.to_labels(data.rows.truth), np.arange(3000) % 6
    found = row_map(evaluation_of(data, chance))
    assert len(set(found.rows)) == MOST_POINTS
    assert neighbours_that_agree(found, truth) > 0.95
    assert neighbours_that_agree(found, chance) < 0.25
    assert np.array_equal(found.places, row_map(evaluation_of(data, truth)).places)


def test_the_map_of_long_rows_uses_a_sample_of_the_columns(monkeypatch):
    monkeypatch.setattr("bibench.reporting.explorer.row_map._POINT_EDGES", 600)
    assert neighbours_that_agree(row_map(evaluation_of(full_table(10, 99), HALVES)), HALVES) == 1


def test_the_map_uses_weights_and_signs():
    assert neighbours_that_agree(row_map(evaluation_of(full_table(10, 30), HALVES)), HALVES) == 1
    signed = bibench.load("signed_sbm")
    truth = memberships.to_labels(signed.rows.truth)
    assert neighbours_that_agree(row_map(evaluation_of(signed, truth * 0)), truth) > 0.9


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:The matrix stores 4 zeros")
@pytest.mark.parametrize(
    ("matrix", "labels", "points"),
    [
        (np.ones((1, 1)), [0], 0),
        (np.eye(70), range(70), 0),
        (np.ones((5, 70)), [-1] * 5, 5),
        (np.array([[1e30], [1e-3], [0], [2]]), [0, 2, 2, -1], 3),
        (sparse.csr_array((np.zeros(4), [0, 0, 0, 0], range(5))), [0, 0, 1, 1], 4),
    ],
    ids=["one cell", "nothing shared", "no cluster", "one column", "weights of 0"],
)
def test_degenerate_runs_get_a_picture_and_a_page(tmp_path, matrix, labels, points):
    evaluation = evaluation_of(matrix, np.array(labels))
    picture.draw_matrix(evaluation, "title", tmp_path / "matrix.png")
    page, content = page_of(evaluation, tmp_path)
    assert len(content["map"]["places"]) == points
    assert ("There is no map" in page) == (points == 0)


def test_a_cut_tree_keeps_every_level_and_every_parent(monkeypatch):
    monkeypatch.setattr(tree, "MOST_NODES", 4)
    nodes = tree.cluster_tree(evaluation_of(*family())).nodes
    assert [(node.level, node.cluster) for node in nodes] == [(0, 0), (1, 0), (0, 1), (1, 1)]
    assert nodes[0].children == [nodes[1], nodes[3]]
    assert nodes[0].colour == nodes[1].colour != nodes[3].colour


@pytest.mark.parametrize("text", ["", "<'&>" * 60, "😀" * 200], ids=["numbers", "markup", "emoji"])
def test_the_page_stays_under_3_mb(tmp_path, text):
    count, clusters = (6000, 600) if text else (160_000, 2600)
    labels = np.arange(count) % clusters
    columns = (
        12 * labels[:, None] + np.random.default_rng(0).integers(4, size=(count, 3)) + [0, 4, 8]
    ).ravel()
    data = as_data(sparse.coo_array((np.ones(3 * count), (np.arange(count).repeat(3), columns))))
    if text:
        rows, columns = (np.full(count, text, object) for count in data.graph.shape)
        data = replace(data, rows=Vertices(rows, rows), columns=Vertices(columns, columns))
    page, content = page_of(evaluation_of(data, labels), tmp_path)
    assert 2_500_000 < (tmp_path / "page.html").stat().st_size < 3_000_000
    assert f"These are the {len(content['clusters']):,} largest of {clusters:,} clusters" in page
    assert f"of {count:,} rows with most edges" in page
    assert len(content["map"]["labels"]) > 2000
    assert len(content["heatMaps"]) == 1


def test_the_picture_and_the_page_load_no_heavy_library(tmp_path):
    script = """
import sys, pathlib
from bibench.reporting.clusters import clusters_page, picture
from tests.reporting.runs import evaluation_of, family, record_of
evaluation = evaluation_of(*family())
picture.draw_matrix(evaluation, "title", pathlib.Path(sys.argv[1], "matrix.png"))
clusters_page.write_page(evaluation, record_of(evaluation), pathlib.Path(sys.argv[1], "page.html"))
print(sorted({"matplotlib", "numba", "sklearn", "umap", "openpyxl"} & set(sys.modules)))
"""
    assert python("-c", script, tmp_path, cwd=ROOT, is_fresh=True).stdout.strip() == "[]"
