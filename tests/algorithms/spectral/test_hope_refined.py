import numpy as np
import pytest
from scipy import sparse
from scipy.special import xlogy

import bibench
from bibench.algorithms.toolkit import mixture
from bibench.algorithms.toolkit.embedding import unit_rows
from bibench.algorithms.toolkit.neighbours import neighbour_graph


def nmi(name, data, **settings):
    return bibench.score(bibench.fit(name, data, threads=1, **settings), data)["nmi"]


def test_merge_losses_are_differences_of_multinomial_likelihoods():
    counts = np.random.default_rng(0).poisson(1.5, (50, 5)).astype(np.float32)

    def likelihood(profile):
        return xlogy(profile, profile / profile.sum()).sum()

    first = counts[:, 0]
    expected = [likelihood(first) + likelihood(c) - likelihood(first + c) for c in counts.T]
    np.testing.assert_allclose(mixture.merge_losses(counts, 0), expected, atol=1e-3)


def test_merging_rejoins_the_halves_of_planted_clusters():
    rows = np.arange(120)
    chance = np.where(rows[:, None] % 3 == np.arange(30) % 3, 0.8, 0.1)
    edges = sparse.csr_array((np.random.default_rng(0).random(chance.shape) < chance).astype("f"))
    model = mixture.Mixture.of(edges, sparse.eye_array(120, format="csr"), 1)
    merged = model.merge(mixture.certain(rows % 6, 6), 3)
    np.testing.assert_array_equal(merged @ merged.T, rows[:, None] % 3 == rows % 3)


def test_noise_columns_are_smoothed_away():
    counts = np.random.default_rng(0).poisson(20, (300, 4)).astype(np.float32)
    counts[:8] = np.tile(5 + 60 * np.eye(4), (2, 1))
    smoothing = mixture.pseudo_counts(counts)
    np.testing.assert_allclose(smoothing[:8], 1, atol=0.01)
    assert np.median(smoothing[8:]) > 1000


def test_dispersions_agree_with_the_dense_formula():
    dense = np.random.default_rng(0).poisson(2, (80, 20)).astype(np.float32)
    residuals = dense - np.outer(dense.sum(1), dense.sum(0)) / dense.sum()
    found = mixture.dispersions(sparse.csr_array(dense)).ravel()
    np.testing.assert_allclose(found, (residuals**2).sum(0) / dense.sum(0), rtol=1e-3)


@pytest.mark.parametrize(("rows", "least_recall"), [(300, 0.999), (3000, 0.9)])
def test_neighbours_are_mostly_the_true_ones(rows, least_recall):
    points = unit_rows(np.random.default_rng(0).normal(size=(rows, 6)).astype(np.float32))
    graph = neighbour_graph(points, 10, seed=0, threads=2)
    np.testing.assert_allclose(graph.sum(axis=1), 1, rtol=1e-5)
    nearest = np.argpartition(points @ points.T, -10)[:, -10:]
    assert np.mean(np.take_along_axis(graph.toarray(), nearest, 1) > 0) >= least_recall


def test_a_faint_signal_is_recovered_better_than_by_hope_plus():
    shape = {"k": 8, "cluster_rows": 70, "columns": 1000, "cluster_columns": 8}
    data = bibench.load("sbm", **shape, p=0.4, q=0.03)
    assert nmi("hope_refined", data) > nmi("hope_plus", data) + 0.05


def test_threads_do_not_change_the_result():
    data = bibench.load("sbm", k=4, cluster_rows=150, columns=300, cluster_columns=10, p=0.5)
    one, three = (bibench.fit("hope_refined", data, threads=n).row_labels for n in (1, 3))
    np.testing.assert_array_equal(one, three)


@pytest.mark.parametrize(("name", "published"), [("cora", 0.376), ("flickr", 0.675)])
def test_it_passes_on_average_the_best_published_nmi(real_data, name, published):
    data = bibench.load(name)
    assert np.mean([nmi("hope_refined", data, seed=seed) for seed in range(5)]) > published
