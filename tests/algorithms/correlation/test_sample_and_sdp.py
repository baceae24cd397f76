import itertools

import numpy as np
import pytest

import bibench
from bibench.algorithms.correlation.machinery import sdp
from tests.algorithms.correlation import oracles
from tests.algorithms.correlation.oracles import cost, fit, random_weights, stream


@pytest.mark.parametrize("complete", [False, True])
@pytest.mark.parametrize(
    ("scheme", "k", "sample"), [("moves", 4, None), ("min_disagree", 2, 7), ("max_agree", 2, 4)]
)
def test_sampling_recovers_clusters_without_noise(scheme, k, sample, complete):
    weights = random_weights(0, 90, "complete", flip=0, clusters=k)
    found = fit("cc_sample", stream(weights, complete), k=k, scheme=scheme, sample=sample)
    assert cost(weights, found.row_labels) == 0
    assert found.cost["passes"] == 1


@pytest.mark.parametrize(("scheme", "k"), [("moves", 3), ("max_agree", 3), ("min_disagree", 2)])
def test_sampling_makes_at_most_k_clusters(scheme, k):
    graph = stream(random_weights(1, 40, "complete", clusters=8), complete=True)
    found = fit("cc_sample", graph, k=k, scheme=scheme, sample=3, second_pass=True)
    assert 1 < len(set(found.row_labels)) <= k


@pytest.mark.parametrize("kind", ["whole", "complete"])
@pytest.mark.parametrize(("scheme", "k", "nodes"), [("min_disagree", 2, 10), ("max_agree", 3, 7)])
def test_a_sample_of_all_nodes_is_brute_force(scheme, k, nodes, kind):
    weights = random_weights(2, nodes, kind, flip=0.3)
    least = min(cost(weights, np.array(each)) for each in itertools.product(range(k), repeat=nodes))
    graph = stream(weights, kind == "complete")
    found = fit("cc_sample", graph, k=k, scheme=scheme, sample=nodes, groups=1)
    assert cost(weights, found.row_labels) == least


def test_a_second_pass_mends_a_noisy_extension():
    weights = random_weights(3, 300, "complete", flip=0.3, clusters=2)
    graph, planted = oracles.churned(weights, 0, complete=True), cost(weights, np.arange(300) % 2)
    one, two = (fit("cc_sample", graph, k=2, sample=30, second_pass=on) for on in (False, True))
    assert cost(weights, two.row_labels) == planted < cost(weights, one.row_labels)
    assert two.cost["passes"] == 2


def test_hopeless_enumerations_are_refused():
    graph = stream(random_weights(0, 40))
    with pytest.raises(bibench.BibenchError, match=r"2\^29 labellings"):
        fit("cc_sample", graph, scheme="min_disagree", sample=30)
    with pytest.raises(bibench.BibenchError, match="two clusters, not k = 3"):
        fit("cc_sample", graph, k=3, scheme="min_disagree")


def test_a_sweep_sets_each_vector_to_its_best_and_never_loses_value():
    generator = np.random.default_rng(0)
    weights, masses = random_weights(0, 20, "real"), generator.random((20, 2)) / 3
    objective, vectors = oracles.objective_of(weights, masses), sdp.random_vectors(20, 3, generator)
    explicit = (weights - np.outer(*masses.T) - np.outer(*masses.T).T) * (1 - np.eye(20))
    expected, costs = vectors.copy(), []
    for _ in range(8):
        for node in range(20):
            gradient = explicit[node] @ expected
            best = gradient.clip(0) if gradient.max() > 0 else np.eye(3)[gradient.argmax()]
            expected[node] = best / np.linalg.norm(best)
        sdp.sweep(*objective.arrays, vectors)
        assert vectors == pytest.approx(expected)
        costs.append(sdp.relaxed_cost(objective, vectors))
    assert (np.diff(costs) <= 1e-9).all()
    labels = np.arange(20) % 3
    assert sdp.relaxed_cost(objective, np.eye(3)[labels]) == pytest.approx(objective.cost(labels))


@pytest.mark.parametrize("kind", ["whole", "real", "complete"])
def test_sdp_agreements_are_near_the_optimum(kind):
    weights = random_weights(4, 14, kind)
    total, graph = np.abs(weights).sum() / 2, stream(weights, kind == "complete")
    most = total - oracles.optimum(weights)
    rough, polished = (fit("cc_sdp", graph, polish=each) for each in (False, True))
    assert 0.98 * most <= total - cost(weights, polished.row_labels) <= most + 1e-9
    relaxed = total - rough.figures["relaxed_disagreements"]
    assert total - cost(weights, rough.row_labels) >= 0.7666 * relaxed
    assert rough.figures["rounding_disagreements"] == pytest.approx(cost(weights, rough.row_labels))


def test_sdp_works_on_a_sparsifier_of_both_signs():
    found = fit("cc_sdp", stream(random_weights(5, 150, flip=0.05)), edge_budget=1500)
    assert found.details["sparsified"]
    assert oracles.same_partition(found.row_labels, np.arange(150) % 3)
