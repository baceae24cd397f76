"""Generated graphs have the sizes and densities that their parameters ask for."""

import numpy as np
import pytest

import bibench


@pytest.mark.parametrize(("settings", "q"), [({"q": 0.1}, 0.1), ({"noise_degree": 12}, 0.2)])
def test_sbm_has_its_densities_in_every_column(settings, q):
    data = bibench.load(
        "sbm", k=4, cluster_rows=2000, columns=80, cluster_columns=20, p=0.6, **settings
    )
    rows, columns = data.rows.truth.toarray(), data.columns.truth.toarray()
    assert (rows.sum(axis=0).tolist(), columns.sum(axis=0).tolist()) == ([2000] * 4, [20] * 4)
    matrix = data.graph.matrix()
    assert set(matrix.data) == {1}
    assert np.abs(matrix.T @ rows / 2000 - np.where(columns, 0.6, q)).max() < 0.045
    assert rows[:100].any(axis=0).all(), "the rows are shuffled"


def test_sbm_does_not_visit_every_cell():
    data = bibench.load(
        "sbm", k=2, cluster_rows=50_000, columns=5_000_000, cluster_columns=2, p=1, noise_degree=1
    )
    assert data.graph.edges == pytest.approx(300_000, rel=0.01)


def test_power_law_has_exactly_its_edges_and_heavy_tails():
    graph = bibench.load("power_law", rows=3000, columns=2000, edges=100_000).graph
    assert (graph.shape, graph.edges, graph.weights) == ((3000, 2000), 100_000, None)
    for degrees in (graph.row_degrees(), graph.column_degrees()):
        assert np.percentile(degrees, 99) > 8 * np.median(degrees)
    assert bibench.load("power_law", rows=9, columns=10, edges=45).graph.edges == 45


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("sbm", {"p": 1.5}, "dataset.p must be above 0 and at most 1"),
        ("sbm", {"columns": 10}, "cluster_columns"),
        ("sbm", {"columns": 40}, "noise_degree"),
        ("sbm", {"cluster_rows": 10**9}, "past the limit"),
        ("power_law", {"rows": 5, "columns": 5}, "dataset.edges must be"),
    ],
)
def test_impossible_settings(name, settings, message):
    with pytest.raises(bibench.BibenchError, match=message):
        bibench.load(name, **settings)
