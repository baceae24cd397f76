import numpy as np
import pytest
from scipy import linalg, sparse

import bibench
from bibench.algorithms.spectral.machinery.rounding import round_to_partition
from bibench.algorithms.toolkit.embedding import hop_embedding
from bibench.algorithms.toolkit.products import degrees, inverse_root, scaled
from bibench.core.contracts import Task
from bibench.core.errors import BibenchError, NotApplicable

METHODS = [("hope", {}), ("hope+", {"rounding": "fnem"}), ("hope_plus", {"rounding": "snem"})]


@pytest.fixture(scope="module")
def planted():
    return bibench.load("sbm", k=3, cluster_rows=60, columns=200, cluster_columns=25, q=0.02)


def test_example_2_1():
    # A graph with all that the text says of Figure 2: u1 and u2 touch v1 and v3, v3 has a third
    # neighbour, and u3 touches v2.
    rows = [[1, 0, 1, 0], [1, 0, 1, 0], [0, 1, 0, 0], [0, 1, 1, 1], [0, 1, 0, 1]]
    matrix = sparse.csr_array(np.array(rows, np.float32))
    q = scaled(matrix, *map(inverse_root, degrees(matrix))).toarray().T
    assert q[0, 0] == pytest.approx(1 / 2)
    assert q[2, 0] == pytest.approx(6**-0.5)
    assert (q @ q.T)[0, 2] == pytest.approx(6**-0.5)
    for name, parameters in METHODS:  # Example 4.2.
        clusters = bibench.fit(name, matrix, k=2, **parameters).row_clusters
        assert sorted(each.tolist() for each in clusters) == [[0, 1], [2, 3, 4]]


@pytest.mark.parametrize("alpha", [0, 0.3, 0.9])
def test_at_full_rank_the_embedding_has_the_inner_products_of_equations_5_and_6(alpha):
    generator = np.random.default_rng(0)
    weights = generator.integers(1, 5, (40, 25)) * (generator.random((40, 25)) < 0.3)
    p = weights / weights.sum(axis=1, keepdims=True)
    q = np.sqrt(p * weights / weights.sum(axis=0)).T
    f = sum((1 - alpha) * alpha**n * p @ np.linalg.matrix_power(q @ q.T, n) for n in range(200))
    h = f / np.linalg.norm(f, axis=1, keepdims=True)
    x, _ = hop_embedding(sparse.csr_array(weights.astype(np.float32)), alpha, 25, 5, Task(2))
    np.testing.assert_allclose(x @ x.T, h @ h.T, atol=2e-4)


def algorithm_3(vectors, rule, rounds):
    labels = vectors.argmax(axis=1)
    for _ in range(rounds):
        indicator = np.eye(vectors.shape[1])[labels]
        transform = vectors.T @ (indicator / np.sqrt(np.maximum(indicator.sum(axis=0), 1)))
        if rule == "fnem":
            transform = linalg.polar(transform)[0]
        labels = (vectors @ transform).argmax(axis=1)
    return labels


@pytest.mark.parametrize("rule", ["snem", "fnem"])
@pytest.mark.parametrize("seed", range(4))
def test_rounding_equals_algorithm_3_and_stops_when_it_has_converged(rule, seed):
    vectors = linalg.orth(np.random.default_rng(seed).normal(size=(400, 6))).astype(np.float32)
    labels, rounds = round_to_partition(vectors, rule, 100, 0)
    np.testing.assert_array_equal(labels, algorithm_3(vectors, rule, 100))
    assert 2 < rounds < 100
    np.testing.assert_array_equal(
        round_to_partition(vectors, rule, 2, 0).labels, algorithm_3(vectors, rule, 2)
    )


def test_an_empty_cluster_stays_empty_or_is_refilled():
    groups = np.arange(30) % 2
    # Both groups have their largest entry first, so the seeding leaves cluster 1 empty.
    vectors = (np.array([[0.8, 0.6], [0.6, -0.8]]) / 15**0.5).astype(np.float32)[groups]
    assert set(round_to_partition(vectors, "snem", 100, 0).labels) == {0}
    refilled = round_to_partition(vectors, "snem", 100, 1).labels
    np.testing.assert_array_equal(refilled == refilled[0], groups == 0)


@pytest.mark.parametrize(("name", "parameters"), METHODS)
def test_either_side_of_a_planted_graph_is_recovered(planted, name, parameters):
    found = bibench.fit(name, planted, **parameters)
    assert bibench.score(found, planted)["accuracy"] > 0.98
    turned = bibench.fit(name, planted.graph.matrix().T, k=3, side="columns", **parameters)
    assert turned.derived == "rows"
    np.testing.assert_array_equal(turned.column_labels, found.row_labels)


@pytest.mark.parametrize("name", ["hope", "hope_plus", "hope_refined"])
@pytest.mark.parametrize("unit", [1e-20, 1, 1e20])
def test_weights_in_any_unit_decide_where_the_pattern_is_full(name, unit):
    groups = np.arange(60) % 2
    weights = np.where(groups[:, None] == np.arange(40) % 2, 9.0, 1.0)
    weights *= unit * np.random.default_rng(0).uniform(0.8, 1.2, weights.shape)
    labels = bibench.fit(name, np.vstack([weights, np.zeros(40)]), k=2).row_labels
    np.testing.assert_array_equal(labels[:-1] == labels[0], groups == 0)
    assert labels[-1] == -1


def test_mistakes_are_named(planted):
    with pytest.raises(BibenchError, match="too few eigenvectors"):
        bibench.fit("hope_plus", planted, beta=2)
    weightless = planted.graph.matrix()
    weightless.data[:] = 0
    with pytest.raises(NotApplicable, match="binarize"):
        bibench.fit("hope", weightless, k=3)


@pytest.mark.parametrize(
    ("method", "expected"), list(zip(METHODS, [0.364, 0.325, 0.331], strict=True))
)
def test_nmi_on_cora_is_that_of_a_plain_implementation(real_data, method, expected):
    cora = bibench.load("cora")
    fits = [bibench.fit(method[0], cora, seed=seed, threads=1, **method[1]) for seed in range(5)]
    assert np.mean([bibench.score(each, cora)["nmi"] for each in fits]) > expected - 0.02
