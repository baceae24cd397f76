import tracemalloc

import numpy as np
import pytest

import bibench
from bibench.algorithms.sofa.machinery.weighted_sample import sample_by_degree
from bibench.algorithms.sofa.sofa_plus import SofaPlus
from bibench.core.graph import RowStream
from bibench.running.fitting import fit_graph


def gain(name, data, **settings):
    found = bibench.fit(name, data, **settings)
    return bibench.score(found, data, metrics="hamming_gain")["hamming_gain"]


@pytest.fixture(scope="module")
def heavy_tailed():
    return bibench.load("power_law", rows=1500, columns=600, edges=40_000)


def test_the_weighted_sample_is_bounded_unbiased_and_holds_the_heaviest_rows(heavy_tailed):
    graph, estimates = heavy_tailed.graph, []
    for seed in range(60):
        sample = sample_by_degree(RowStream(graph), 4000, 5, seed)
        degrees = np.diff(sample.matrix.indptr)
        assert sorted(degrees[:5]) == sorted(graph.row_degrees())[-5:]
        assert degrees[5:].sum() <= 4000
        estimates.append([sample.weights.sum(), sample.weights @ degrees])
    assert np.mean(estimates, axis=0) == pytest.approx([1500, 40_000], rel=0.03)
    assert sample.column_degrees.tolist() == graph.column_degrees().tolist()


@pytest.mark.parametrize(
    ("graph", "parameters"),
    [
        ({}, {}),
        ({"p": 0.5}, {}),
        ({"cluster_columns": 15}, {}),
        ({}, {"sample_edges": 80_000}),
        ({"k": 10, "p": 0.9}, {"overlap": True}),
    ],
)
def test_planted_clusters_are_recovered_in_two_passes(graph, parameters):
    data = bibench.load("sbm", seed=1, **graph)
    found = bibench.fit("sofa_plus", data, **parameters)
    scores = bibench.score(found, data, metrics=["row_q", "column_q", "passes"])
    assert min(scores["row_q"], scores["column_q"]) >= 0.99
    assert scores["passes"] == 2


def test_clusters_of_very_different_sizes_are_recovered():
    generator = np.random.default_rng(0)
    labels = np.repeat(np.arange(12), np.geomspace(15, 1000, 12).astype(int))
    inside = generator.random((12, 1500)) < 0.02
    matrix = generator.random((len(labels), 1500)) < np.where(inside, 0.6, 0.005)[labels]
    found = bibench.fit("sofa_plus", matrix, k=12, overlap=False)
    assert bibench.score(found, matrix, labels)["row_q"] >= 0.99


def test_overlapping_tiles_are_factorized_exactly():
    generator = np.random.default_rng(0)
    matrix = (generator.random((400, 6)) < 0.2) @ (generator.random((6, 150)) < 0.15)
    assert gain("sofa_plus", matrix, k=6) == 1


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("sample_edges", [1, 2000, None])
def test_never_below_top_k_however_small_the_sample(heavy_tailed, sample_edges, transpose):
    matrix = heavy_tailed.graph.matrix()
    matrix = matrix.T if transpose else matrix
    assert gain("sofa_plus", matrix, k=12, sample_edges=sample_edges) >= gain("top_k", matrix, k=12)


@pytest.mark.parametrize("name", ["cora", "marvel", "movie_small", "americas_large"])
def test_real_data_is_factorized_about_as_well_as_by_the_best_rival(real_data, name):
    data = bibench.load(name)
    found = gain("sofa_plus", data, k=50, overlap=True)
    assert found >= max(gain("top_k", data, k=50), gain("sofa", data, k=50, overlap=True))
    assert found >= 0.98 * gain("asso", data, k=50)


@pytest.mark.parametrize("overlap", [True, False])
def test_memory_apart_from_the_output_does_not_grow_with_the_rows(overlap):
    def peak_and_output(rows):
        graph = bibench.load("sbm", k=4, cluster_rows=rows // 4, columns=500).graph
        tracemalloc.start()
        found = fit_graph(algorithm, graph, bibench.Task(4), block_edges=50_000)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak, found.rows.indptr.nbytes + found.rows.indices.nbytes

    algorithm = SofaPlus(overlap=overlap, sample_edges=50_000)
    bibench.fit(algorithm, np.eye(9), k=3)
    (small, _), (large, output) = peak_and_output(8000), peak_and_output(80_000)
    # Holding the larger graph would take 25 MB more; building the output takes a few copies.
    assert large - small <= 4 * output < 3e6


def test_a_partition_of_mostly_short_rows_does_not_collapse(real_data):
    data = bibench.load("marvel")
    clustering = bibench.fit("sofa_plus", data, k=10, overlap=False)
    assert bibench.score(clustering, data, metrics="bits_saved")["bits_saved"] > 0.85
