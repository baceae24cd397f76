import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment

import bibench
from bibench.prediction.frames import predict_frame
from bibench.prediction.model import counting
from bibench.prediction.model.groups import Groups
from bibench.prediction.model.profiles import Profiles
from bibench.prediction.predictor_file import read_predictor, write_predictor
from bibench.prediction.training import train_predictor


def planted(rows, inside, outside=0.012, k=8, columns=800, seed=0):
    generator = np.random.default_rng(seed)
    truth = generator.integers(k, size=rows)
    chances = np.where(np.arange(columns) % k == truth[:, None], inside, outside)
    return sparse.csr_array(generator.random(chances.shape) < chances, dtype=np.float32), truth


def trained(matrix, labels):
    return train_predictor(bibench.load(matrix), bibench.Clustering.from_labels(labels))


def edges_of(matrix):
    rows, columns = matrix.nonzero()
    return pd.DataFrame({"user": rows, "item": [f"item {each}" for each in columns]})


@pytest.mark.parametrize(("inside", "least", "most"), [(0.12, 0, 0.02), (0.06, 0.1, 0.3)])
def test_auto_places_held_out_rows_as_well_as_fitted_ones_in_any_column_order(inside, least, most):
    matrix, truth = planted(4000, inside)
    new, new_truth = planted(8000, inside, seed=1)
    data = bibench.load(edges_of(matrix))
    result = bibench.fit("auto", data)
    fitted, truth = result.row_labels, truth[data.rows.ids]
    clusters, classes = linear_sum_assignment(pd.crosstab(fitted, truth), maximize=True)
    class_of = np.full(fitted.max() + 1, -1)
    class_of[clusters] = classes
    accuracy = np.mean(class_of[fitted] == truth)
    assert least <= 1 - accuracy <= most
    predictor, edges = train_predictor(data, result), edges_of(new)
    predicted = predict_frame(predictor, edges)
    held_out = np.mean(class_of[predicted.cluster.to_numpy(int)] == new_truth[predicted.id])
    assert abs(held_out - accuracy) < 0.02
    # The columns of an edge list are numbered as they appear.
    assert predict_frame(predictor, edges.sample(frac=1, random_state=0)).equals(predicted)


@pytest.mark.parametrize(("inside", "k"), [(0.05, 8), (0.15, 40), (0.012, 4)])
def test_the_confidence_is_the_share_of_new_rows_that_are_right(inside, k):
    new, truth = planted(6000, inside, k=k, seed=1)
    _, clusters, confidence = trained(*planted(2000, inside, k=k)).assign(new)
    is_right = clusters == truth
    assert is_right.mean() < 0.8
    for third in np.array_split(np.argsort(confidence[clusters >= 0]), 3):
        assert abs((confidence - is_right)[clusters >= 0][third].mean()) < 0.05


def test_counts_go_by_composition_and_not_by_depth():
    generator, truth = np.random.default_rng(0), np.arange(200) % 2
    rates = np.where(np.arange(20) % 2 == truth[:, None], 30, 20)
    # In the fitted rows, the depth would give the cluster away. Every cell is an edge.
    predictor = trained(generator.poisson(rates * np.where(truth, 8, 1)[:, None]), truth)
    for depth in (1, 8, 1000):
        new = generator.poisson(rates * depth)
        assert np.mean(predict_frame(predictor, new).cluster == truth) > 0.98


def test_levels_are_nested_and_the_coarser_ones_are_surer():
    matrix, truth = planted(2000, 0.06)
    levels = [truth // 4, truth // 2, np.where(truth == 7, -1, truth)]
    predictor = train_predictor(bibench.load(matrix), bibench.Clustering.from_levels(levels, 1))
    new, truth = planted(2000, 0.06, seed=1)
    coarse, default, fine = (predictor.assign(new, level) for level in (0, None, 2))
    assert np.array_equal(default.clusters // 2, coarse.clusters)
    assert np.array_equal(np.where(fine.clusters < 0, 7, fine.clusters) // 2, default.clusters)
    assert not (fine.confidence > default.confidence).any()
    assert not (default.confidence > coarse.confidence).any()
    assert np.mean(fine.clusters == np.where(truth == 7, -1, truth)) > 0.7
    assert coarse.confidence.mean() == pytest.approx(
        np.mean(coarse.clusters == truth // 4), abs=0.03
    )
    with pytest.raises(bibench.BibenchError, match="no level 3"):
        predictor.assign(new, 3)


def test_a_row_joins_any_number_of_overlapping_clusters(tmp_path):
    generator = np.random.default_rng(0)
    members, columns = generator.random((1000, 5)) < 0.25, np.arange(150)[:, None] // 20 == range(5)
    matrix = generator.random((1000, 150)) < np.where(members @ columns.T, 0.8, 0.05)
    clustering = bibench.Clustering(members[:600], columns)
    write_predictor(train_predictor(bibench.load(matrix[:600]), clustering), tmp_path / "p.npz")
    predicted = predict_frame(read_predictor(tmp_path / "p.npz"), matrix[600:])
    expected = bibench.Clustering(members[600:]).to_frame()
    assert predicted[["id", "cluster"]].equals(expected)
    assert predicted.confidence.isna().equals(expected.cluster.isna())
    assert predicted.confidence.min() > 0.5


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ([0, 0, 0], [0, 0, -1, -1]),
        ([5, 2, 9], [5, 2, -1, -1]),
        ([-1, 1, 0], [-1, 1, -1, -1]),
        ([-1, -1, -1], [-1, -1, -1, -1]),
    ],
)
def test_the_smallest_clusterings_and_rows_without_evidence(labels, expected):
    predictor = trained(np.array([[1, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0]]), labels)
    new = sparse.csr_array(np.diag([1, 0, 1, 1])[[0, 2, 3, 1]], dtype=np.float32)
    _, clusters, confidence = predictor.assign(new)
    assert clusters.tolist() == expected
    assert np.array_equal(np.isnan(confidence), clusters == -1)


def test_a_signed_graph_is_refused():
    data = bibench.load(np.array([[0, -1], [-1, 0]]), signed=True)
    with pytest.raises(bibench.NotApplicable, match="signed graph"):
        train_predictor(data, bibench.Clustering.from_labels([0, 1]))


@pytest.mark.parametrize("dense_cells", [0, 1 << 20])
def test_the_table_holds_the_sums_of_the_clusters(monkeypatch, dense_cells):
    monkeypatch.setattr(counting, "_MOST_DENSE_CELLS", dense_cells)
    matrix, truth = planted(3000, 0.1)
    matrix.data *= np.random.default_rng(0).integers(1, 9, matrix.nnz)
    graph = bibench.load(matrix).graph
    counts = counting.count(graph, Groups.of(bibench.Clustering.from_labels(truth), graph.indptr))
    rows = counts.weighting.capped(counts.weighting.transform(matrix)).toarray()
    expected = [rows[truth == cluster].sum(axis=0) for cluster in range(8)]
    np.testing.assert_allclose(counts.table.toarray(), expected, rtol=1e-4)
    np.testing.assert_allclose(counts.column_totals, rows.sum(axis=0), rtol=1e-4)


def test_a_row_that_is_left_out_is_scored_as_if_it_were_new():
    matrix, truth = planted(60, 0.5, 0.3, k=3, columns=30)
    members, totals = sparse.csr_array(np.eye(3, dtype=np.float32)[truth]), matrix.sum(axis=0)
    table, sizes = sparse.csr_array(members.T @ matrix), members.sum(axis=0)
    left_out = Profiles(table, sizes, totals, 10).left_out_features(matrix, matrix, members)
    for row in range(5):
        rest = table.toarray()
        rest[truth[row]] -= matrix[[row]].toarray()[0]
        rest *= (table.sum(axis=1) / rest.sum(axis=1))[:, None]
        new = Profiles(sparse.csr_array(rest), sizes, totals, 10).features(matrix[[row]])
        np.testing.assert_allclose(left_out[[0, 2, 4], row], new[[0, 2, 4], 0], rtol=1e-4)


def test_a_large_graph_is_sampled_and_pruned_but_keeps_its_small_clusters(monkeypatch):
    monkeypatch.setattr(counting, "MOST_EDGES", 100_000)
    monkeypatch.setattr(counting, "MOST_CELLS", 30_000)
    generator, k = np.random.default_rng(0), 2000

    def graph(truth):
        own = truth[:, None] * 5 + generator.integers(5, size=(len(truth), 6))
        columns = np.hstack([own, generator.integers(100_000, size=(len(truth), 4))]).ravel()
        rows = np.repeat(np.arange(len(truth)), 10)
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (len(truth), 100_000))

    truth = np.concatenate([np.zeros(50_000, int), np.arange(4 * k) % k])
    data = bibench.load(graph(truth))
    tracemalloc.start()
    predictor = train_predictor(data, bibench.Clustering.from_labels(truth))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6  # An array of clusters x columns would take 800 MB.
    assert predictor.table.nnz < 50_000
    assert len(predictor.column_ids) < 50_000
    assert np.mean(predict_frame(predictor, graph(np.arange(k))).cluster == np.arange(k)) > 0.98


def test_a_damaged_file_is_reported(tmp_path):
    write_predictor(trained(*planted(100, 0.2)), path := tmp_path / "predictor.npz")
    arrays = dict(np.load(path))
    for damage in (
        {"table_indices": arrays["table_indices"] + 10**6},
        {"sizes": np.array([{}], object)},
        {"format": np.array(99)},
    ):
        np.savez(path, **arrays | damage)
        with pytest.raises(bibench.BibenchError, match="cannot be read as a predictor"):
            read_predictor(path)
