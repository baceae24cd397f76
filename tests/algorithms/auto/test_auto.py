"""What a user of auto sees: its clusters, levels, confidence and verdict."""

import json
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from sklearn.datasets import load_digits, make_blobs
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score
from sklearn.metrics.cluster import contingency_matrix

import bibench
from bibench.algorithms.auto.auto import Auto
from bibench.core.contracts import Size
from tests.algorithms.auto import planted

PLANTED = {"p": 0.4, "cluster_rows": 80, "cluster_columns": 20}


def count(clustering):
    return len(np.unique(clustering.row_labels[clustering.row_labels >= 0]))


def is_right(found, truth):
    """For each row, whether its cluster is matched with its class in the best assignment."""
    table = contingency_matrix(found, truth)
    classes = np.full(len(table), -1)
    clusters, matched = linear_sum_assignment(-table)
    classes[clusters] = matched
    return classes[found] == truth


@pytest.mark.parametrize("k", [2, 3, 17, 50])
@pytest.mark.slow
def test_it_finds_the_planted_number_and_no_finer_level_without_seeing_the_labels(k):
    data = bibench.load("sbm", k=k, **PLANTED)
    found = bibench.fit("auto", data.graph.matrix())
    assert (count(found), found.details["has_clusters"], found.k) == (k, True, None)
    assert [count(level) for level in found.levels] == [k]
    assert bibench.score(found, data)["nmi"] > 0.99
    assert np.array_equal(found.row_labels, bibench.fit("auto", data).row_labels)
    numbers = [choice["clusters"] for choice in found.details["choices"]]
    assert numbers == sorted(set(numbers))
    assert numbers[0] < k < numbers[-1]
    assert found.details["choices"][numbers.index(k)]["bits_saved"] == pytest.approx(
        bibench.score(found, data)["bits_saved"]
    )


@pytest.mark.slow
def test_groups_within_families_are_two_levels_and_k_picks_either():
    matrix, groups, families = planted.nested()
    coarse, fine = bibench.fit("auto", matrix).levels
    assert adjusted_rand_score(families, coarse.row_labels) > 0.99
    assert adjusted_rand_score(groups, fine.row_labels) > 0.9
    for truth in (groups, families):
        told = bibench.fit("auto", matrix, k=int(truth.max()) + 1)
        assert adjusted_rand_score(truth, told.row_labels) > 0.9
    assert count(bibench.fit("auto", matrix, resolution=10)) == 16


@pytest.mark.parametrize("k", [None, 3, 9, 25])
@pytest.mark.slow
def test_levels_are_nested_numbered_by_size_and_have_the_given_k(k):
    found = bibench.fit("auto", load_digits().data, k=k)
    assert 3 <= len(found.levels) <= 6
    assert count(found) == found.details["clusters"] == (k or count(found))
    for coarse, fine in pairwise(found.levels):
        table = contingency_matrix(fine.row_labels, coarse.row_labels)
        assert table.shape[0] > table.shape[1]
        assert (np.count_nonzero(table, axis=1) == 1).all()
        assert (np.diff(table.sum(axis=1)) <= 0).all()


@pytest.mark.parametrize("k", [None, 5])
@pytest.mark.parametrize("kind", planted.NOISE)
@pytest.mark.slow
def test_noise_is_one_cluster_and_it_says_so(kind, k):
    found = bibench.fit("auto", planted.NOISE[kind](np.random.default_rng(0)), k=k)
    assert [count(level) for level in found.levels] == [1]
    assert found.details["has_clusters"] is False
    (note,) = found.details["notes"]
    assert "no clusters" in note


def test_few_long_rows_are_not_taken_for_noise():
    generator = np.random.default_rng(0)
    labels, rates = np.arange(40) % 2, generator.random((2, 3000)) ** 8
    matrix = generator.random((40, 3000)) < (0.4 * rates[labels] + 0.6 * rates.mean(axis=0))
    found = bibench.fit("auto", matrix, k=2)
    assert found.details["against_chance"]["closeness"]["own"] > 0
    assert adjusted_rand_score(labels, found.row_labels) == 1


@pytest.mark.parametrize("k", [None, 3])
@pytest.mark.slow
def test_rows_of_a_few_edges_are_not_taken_for_noise(k):
    matrix, labels = planted.flat(3, 1800, 1800, 0.005, 0.0005)
    found = bibench.fit("auto", matrix, k=k)
    test = found.details["against_chance"]
    assert [name for name, each in test.items() if each["own"] > each["needed"]] == ["spectrum"]
    assert found.details["clusters"] == 3
    assert 3 in [choice["clusters"] for choice in found.details["choices"]]
    assert adjusted_rand_score(labels, found.row_labels) > 0.6


@pytest.mark.slow
def test_structure_near_the_limit_of_detection_is_found_and_called_weak_for_every_seed():
    matrix, labels = planted.flat(2, 5000, 5000, 1.29e-3, 0.31e-3)  # Mean degree 4.
    has_edges, tests = np.diff(matrix.indptr) > 0, []
    for seed in range(3):
        found = bibench.fit("auto", matrix, seed=seed)
        assert (count(found), found.details["is_weak"]) == (2, True)
        assert "weak" in found.details["notes"][0]
        assert is_right(found.row_labels[has_edges], labels[has_edges]).mean() > 0.75
        tests.append(found.details["against_chance"])
    assert tests[0] == tests[1] == tests[2]


@pytest.mark.parametrize(
    "shape",
    [(2, 2000, 1000, 0.02, 0.01), (4, 2000, 2000, 0.012, 0.003), (10, 2000, 1000, 0.06, 0.012)],
)
@pytest.mark.slow
def test_the_confidence_is_calibrated_where_many_rows_are_misplaced(shape):
    matrix, labels = planted.flat(*shape)
    has_edges = np.diff(matrix.indptr) > 0
    found = bibench.fit("auto", matrix)
    right = is_right(found.row_labels[has_edges], labels[has_edges])
    confidence = found.confidence[has_edges]
    bins = np.minimum(10 * confidence, 9).astype(int)
    assert 0.7 < right.mean() < 0.9
    assert np.abs(np.bincount(bins, right - confidence)).sum() / len(right) < 0.05
    assert right[confidence > 0.95].mean() > 0.95 > 0.7 > right[confidence < 0.7].mean()


def test_with_k_it_merges_but_does_not_split_a_large_class():
    generator = np.random.default_rng(0)
    labels = np.repeat(np.arange(5), [600, 60, 60, 60, 60])
    inside = generator.random((5, 1000)) < 0.04
    matrix = generator.random((len(labels), 1000)) < np.where(inside, 0.5, 0.01)[labels]
    assert count(bibench.fit("auto", matrix, k=3)) == 3
    for k in (5, 7, 12):
        found = bibench.fit("auto", matrix, k=k)
        assert adjusted_rand_score(labels, found.row_labels) > 0.99
        notes = found.details.get("notes", [])
        assert [f"5 clusters instead of k = {k}" in note for note in notes] == [True] * (k > 5)


def test_weights_count_whatever_their_unit():
    generator = np.random.default_rng(0)
    labels = np.arange(200) % 4
    matrix = 1 + generator.poisson(np.where(labels[:, None] == np.arange(60) % 4, 12, 3))
    found = bibench.fit("auto", matrix).row_labels
    assert adjusted_rand_score(labels, found) == 1
    assert np.array_equal(found, bibench.fit("auto", matrix / 1024).row_labels)


def test_deep_counts_are_clustered_by_composition_and_not_by_depth():
    generator = np.random.default_rng(0)
    labels, depths = np.arange(600) % 3, generator.lognormal(0, 1.2, 600)
    profiles = generator.lognormal(-1, 1.5, 2000) * generator.lognormal(0, 0.3, (3, 2000))
    found = bibench.fit("auto", generator.poisson(depths[:, None] * profiles[labels]))
    assert adjusted_rand_score(labels, found.levels[-1].row_labels) > 0.99


@pytest.mark.parametrize("is_told", [False, True])
@pytest.mark.parametrize(("clusters", "columns"), [(20, 16), (5, 30)])
def test_clear_groups_in_a_narrow_full_table_are_all_found(clusters, columns, is_told):
    table, labels = make_blobs(
        1200, columns, centers=clusters, center_box=(10, 60), cluster_std=2, random_state=0
    )
    found = bibench.fit("auto", table, k=clusters if is_told else None)
    assert adjusted_rand_score(labels, found.row_labels) > 0.99


@pytest.mark.parametrize("columns", [2, 3, 6])
def test_a_narrow_full_table_of_noise_is_one_cluster(columns):
    table = np.random.default_rng(0).uniform(1, 9, (600, columns))
    assert count(bibench.fit("auto", table)) == 1


def test_faint_groups_in_a_small_dense_matrix_are_mostly_found():
    matrix, labels = planted.flat(6, 400, 60, 0.9, 0.45)
    assert adjusted_rand_score(labels, bibench.fit("auto", matrix).row_labels) > 0.7


def test_very_shallow_rows_make_no_finer_level():
    generator, labels = np.random.default_rng(0), np.arange(120) % 3
    means = np.where(labels[:, None] == np.arange(600) % 3, 50, 5)
    found = bibench.fit("auto", generator.poisson(means * generator.lognormal(0, 0.7, (120, 1))))
    assert [count(level) for level in found.levels] == [3]


def test_amounts_that_scatter_widely_do_not_hide_the_clusters():
    matrix, labels = planted.flat(6, 1500, 1200, 0.06, 0.006)
    matrix.data = np.ceil(np.random.default_rng(0).lognormal(2, 3, matrix.nnz))
    assert adjusted_rand_score(labels, bibench.fit("auto", matrix).row_labels) > 0.97


@pytest.mark.slow
def test_thousands_of_small_clusters_are_all_found():
    matrix, labels = planted.pieces(2000)
    found = bibench.fit("auto", matrix)
    assert normalized_mutual_info_score(labels, found.row_labels) > 0.999
    assert np.nanmean(found.confidence) > 0.95


def test_small_pieces_beside_a_large_one_keep_to_themselves():
    large = sparse.csr_array(np.random.default_rng(1).random((3000, 500)) < 0.05)
    found = bibench.fit("auto", sparse.block_diag([large, planted.pieces(5)[0]]))
    assert np.bincount(found.row_labels).tolist() == [3000, 10, 10, 10, 10, 10]


@pytest.mark.parametrize("density", [0.003, 0.01, 0.5])
def test_twenty_very_wide_rows_fall_into_their_two_halves(density):
    matrix, labels = planted.flat(2, 20, 200_000, density, 0)
    found = bibench.fit("auto", matrix)
    assert adjusted_rand_score(labels, found.row_labels) == 1
    assert found.details["has_clusters"] is None


def peak_bytes(matrix):
    """The result of a fit, and the most memory that NumPy held during it."""
    tracemalloc.start()
    try:
        found = Auto().fit(matrix, bibench.Task(2, k_is_given=False))
        return found, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_very_tall_data_takes_little_memory():
    generator, labels = np.random.default_rng(0), np.arange(500_000) % 5
    first = generator.integers(10, size=len(labels))
    second = (first + generator.integers(1, 10, len(labels))) % 10
    ends = np.tile(np.arange(len(labels)), 2), np.tile(10 * labels, 2) + np.append(first, second)
    matrix = sparse.csr_array((np.ones(2 * len(labels), np.float32), ends))
    bibench.fit("auto", matrix[:1000])  # Compiling would count too.
    found, peak = peak_bytes(matrix)
    assert adjusted_rand_score(labels, found.row_labels) == 1
    assert peak < 150e6


@pytest.mark.parametrize("shape", [(20, 8000, 2000, 0.1, 0.003), (4, 600, 20_000, 0.2, 0.02)])
@pytest.mark.slow
def test_the_memory_estimate_is_above_the_peak_but_not_far(shape):
    matrix, _ = planted.flat(*shape)
    bibench.fit("auto", matrix[:300])
    _, peak = peak_bytes(matrix)
    assert peak < Auto().dense_bytes(Size(*matrix.shape, matrix.nnz), bibench.Task(2)) < 10 * peak


def test_a_sample_gives_all_rows_every_level_and_a_confidence():
    families = np.arange(8) // 2
    densities = 0.005 + 0.08 * (families[:, None] == families) + 0.2 * np.eye(8)
    groups = np.arange(6000) % 8
    matrix = planted.blocks(groups, np.arange(800) % 8, densities)
    matrix = sparse.vstack([matrix, sparse.csr_array((1, 800))])
    found = bibench.fit("auto", matrix, sample_edges=matrix.nnz // 4)
    assert found.details["sampled_rows"] < 1600
    assert any(adjusted_rand_score(groups // 2, e.row_labels[:-1]) > 0.99 for e in found.levels)
    assert adjusted_rand_score(groups, found.levels[-1].row_labels[:-1]) > 0.95
    assert found.confidence[:-1].mean() > 0.95
    assert np.isnan(found.confidence[-1])
    assert {level.row_labels[-1] for level in found.levels} == {-1}


def test_a_sample_can_have_more_clusters_than_one_mixture_holds():
    matrix, labels = planted.pieces(70, size=30, density=0.5)
    found = bibench.fit("auto", matrix, sample_edges=matrix.nnz // 2)
    assert adjusted_rand_score(labels, found.row_labels) > 0.99


def test_a_toy_keeps_its_blocks_and_empty_rows_stay_out():
    found = bibench.fit("auto", np.array([[0, 0, 1, 1]] * 2 + [[0] * 4] + [[1, 1, 0, 0]] * 3))
    assert found.row_labels.tolist() == [1, 1, -1, 0, 0, 0]
    assert np.isnan(found.confidence).tolist() == [False, False, True, False, False, False]
    assert found.details["has_clusters"] is None


@pytest.mark.parametrize("seed", range(40))
def test_any_small_matrix_gets_a_valid_result_with_identical_rows_together(seed):
    generator = np.random.default_rng(seed)
    shape = generator.choice([1, 2, 5, 31, 120]), generator.choice([1, 2, 7, 300])
    distinct = (generator.random(shape) < generator.choice([0.05, 0.5, 1])) * 1.0
    distinct *= generator.lognormal(0, generator.choice([0, 1, 10]), shape)
    distinct[0, 0] = 1
    originals = np.append(0, generator.integers(len(distinct), size=2 * len(distinct)))
    k = int(generator.integers(min(4, len(originals) + 1))) or None
    found = bibench.fit("auto", distinct[originals], k=k, resolution=generator.choice([0.1, 1, 9]))
    assert count(found) == found.details["clusters"] <= (k or len(originals))
    assert np.array_equal(found.row_labels >= 0, distinct[originals].any(axis=1))
    finest = found.levels[-1].row_labels
    assert all(len(set(finest[originals == each])) == 1 for each in originals)
    assert json.loads(json.dumps(found.details, allow_nan=False)) == found.details


@pytest.mark.slow
def test_threads_do_not_change_the_result():
    data = bibench.load("power_law", rows=4000, columns=2000, edges=250_000, tastes=6)
    one, three = (bibench.fit("auto", data, threads=n) for n in (1, 3))
    assert np.array_equal(one.levels[-1].row_labels, three.levels[-1].row_labels)
    assert np.array_equal(one.confidence, three.confidence)


def test_marvel(real_data):
    data = bibench.load("marvel")
    auto, refined, k_means, random = (
        bibench.score(bibench.fit(name, data, k=10), data)
        for name in ("auto", "hope_refined", "kmeans", "random")
    )
    assert auto["bits_saved"] >= 1
    assert refined["modularity"] >= 0.6
    assert refined["bits_saved"] > max(k_means["bits_saved"], random["bits_saved"])


@pytest.mark.parametrize(
    ("name", "least"), [("flickr", 0.68), ("classic3", 0.95), ("rna_mix", 0.7), ("tweet", 0.9)]
)
def test_a_level_matches_the_classes_of_labelled_sets(real_data, name, least):
    data = bibench.load(name)
    levels = bibench.fit("auto", data).levels
    assert max(bibench.score(each, data, metrics="nmi")["nmi"] for each in levels) >= least
