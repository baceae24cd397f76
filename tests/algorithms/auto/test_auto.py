import numpy as np
import pytest
from scipy import sparse
from scipy.special import gammaln
from sklearn.metrics import adjusted_rand_score

import bibench
from bibench.algorithms.auto.machinery.chance import shuffled
from bibench.algorithms.auto.machinery.merging import merge_losses
from bibench.algorithms.auto.machinery.spectrum import leading_eigenvalues

PLANTED = {"p": 0.4, "cluster_rows": 80, "cluster_columns": 20}


def count(clustering):
    return len(np.unique(clustering.row_labels))


@pytest.mark.parametrize("k", [3, 17, 50])
def test_it_finds_the_planted_number_without_seeing_the_labels(k):
    data = bibench.load("sbm", k=k, **PLANTED)
    found = bibench.fit("auto", data.graph.matrix())
    assert (count(found), found.details["has_clusters"], found.k) == (k, True, None)
    assert bibench.score(found, data)["nmi"] > 0.99
    assert np.array_equal(found.row_labels, bibench.fit("auto", data).row_labels)
    numbers = [choice["clusters"] for choice in found.details["choices"]]
    assert numbers == sorted(set(numbers))
    assert numbers[0] < k < numbers[-1]
    assert found.details["choices"][numbers.index(k)]["bits_saved"] == pytest.approx(
        bibench.score(found, data)["bits_saved"]
    )


def noise(kind):
    generator = np.random.default_rng(0)
    uneven = np.outer(generator.pareto(2, 900) + 0.3, generator.pareto(1.5, 500) + 0.1)
    return {
        "sparse": generator.random((1000, 4000)) < 0.005,
        "dense": generator.random((300, 50)) < 0.5,
        "two edges a row": generator.random((1500, 1500)) < 0.0015,
        "heavy tails": generator.random((900, 500)) < 0.02 * uneven,
        "counts": generator.poisson(3, (300, 80)),
        "categories": np.eye(4)[generator.integers(4, size=(600, 12))].reshape(600, -1),
    }[kind]


@pytest.mark.parametrize("k", [None, 5])
@pytest.mark.parametrize(
    "kind", ["sparse", "dense", "two edges a row", "heavy tails", "counts", "categories"]
)
def test_noise_is_one_cluster_and_it_says_so(kind, k):
    found = bibench.fit("auto", noise(kind), k=k)
    assert found.row_labels.max() == 0
    assert found.details["has_clusters"] is False
    assert "no clusters" in found.details["notes"][0]


def test_few_long_rows_are_not_taken_for_noise():
    generator = np.random.default_rng(0)
    labels, rates = np.arange(40) % 2, generator.random((2, 3000)) ** 8
    matrix = generator.random((40, 3000)) < (0.4 * rates[labels] + 0.6 * rates.mean(axis=0))
    found = bibench.fit("auto", matrix, k=2)
    assert found.details["against_chance"]["closeness"]["own"] > 0
    assert adjusted_rand_score(labels, found.row_labels) == 1


@pytest.mark.parametrize("k", [None, 3])
def test_rows_of_a_few_edges_are_not_taken_for_noise(k):
    generator = np.random.default_rng(0)
    labels = np.arange(1800) % 3
    matrix = generator.random((1800, 1800)) < np.where(labels[:, None] == labels, 0.005, 0.0005)
    found = bibench.fit("auto", sparse.csr_array(matrix), k=k)
    test = found.details["against_chance"]
    assert [name for name, each in test.items() if each["own"] > each["needed"]] == ["spectrum"]
    assert found.details["clusters"] == 3
    assert 3 in [choice["clusters"] for choice in found.details["choices"]]
    assert adjusted_rand_score(labels, found.row_labels) > 0.4


def test_the_spectrum_equals_its_dense_version():
    generator = np.random.default_rng(0)
    whole = generator.poisson(0.03, (200, 300)) + np.eye(200, 300)
    touching = np.count_nonzero(whole, axis=0)
    kept = whole[:, (touching > 1) & (touching <= 10)]
    lengths, totals = kept.sum(axis=1), kept.sum(axis=0)
    kept = kept / np.sqrt(np.outer(lengths + lengths.mean(), totals + totals.mean()))
    shared = kept @ kept.T
    np.fill_diagonal(shared, shared.diagonal().mean())
    trends = np.vander(np.log(whole.sum(axis=1)), 3).T * lengths / np.sqrt(lengths + lengths.mean())
    rest = np.eye(200) - np.linalg.pinv(trends) @ trends
    expected = np.linalg.eigvalsh(rest @ shared @ rest)[::-1][:4]
    assert leading_eigenvalues(sparse.csr_array(whole), 4, 0) == pytest.approx(expected, rel=1e-3)


def test_with_k_it_merges_but_does_not_split_a_large_class():
    generator = np.random.default_rng(0)
    labels = np.repeat(np.arange(5), [600, 60, 60, 60, 60])
    inside = generator.random((5, 1000)) < 0.04
    matrix = generator.random((len(labels), 1000)) < np.where(inside, 0.5, 0.01)[labels]
    assert count(bibench.fit("auto", matrix, k=3)) == 3
    for k in (5, 12):
        assert adjusted_rand_score(labels, bibench.fit("auto", matrix, k=k).row_labels) > 0.99


def test_weights_count_whatever_their_unit():
    generator = np.random.default_rng(0)
    labels = np.arange(200) % 4
    matrix = 1 + generator.poisson(np.where(labels[:, None] == np.arange(60) % 4, 12, 3))
    found = bibench.fit("auto", matrix).row_labels
    assert adjusted_rand_score(labels, found) == 1
    assert np.array_equal(found, bibench.fit("auto", matrix / 1024).row_labels)


def test_a_toy_keeps_its_blocks_and_empty_rows_stay_out():
    found = bibench.fit("auto", np.array([[0, 0, 1, 1]] * 2 + [[0] * 4] + [[1, 1, 0, 0]] * 3))
    assert found.row_labels.tolist() == [1, 1, -1, 0, 0, 0]
    assert found.details["has_clusters"] is None


def test_threads_do_not_change_the_result():
    data = bibench.load("power_law", rows=3000, columns=2000, edges=250_000, tastes=6)
    one, three = (bibench.fit("auto", data, threads=n).row_labels for n in (1, 3))
    assert np.array_equal(one, three)


def test_a_shuffle_keeps_the_degrees_and_weights_and_is_uniform():
    generator = np.random.default_rng(0)
    dense = (generator.random((31, 20)) < 0.6) * generator.integers(1, 9, (31, 20))
    matrix = sparse.csr_array(dense, dtype=np.float32)
    copy = shuffled(matrix, generator)
    assert copy.has_canonical_format
    assert np.array_equal(matrix.toarray(), dense)
    assert np.array_equal(np.sort(copy.toarray(), axis=0), np.sort(dense, axis=0))
    assert np.array_equal(copy.indptr, matrix.indptr)
    # Four matrices have these degrees; the first column's rows tell them apart.
    small = sparse.csr_array(np.array([[1, 0], [0, 1], [0, 1], [0, 1]], np.float32))
    draws = np.sum([shuffled(small, generator).toarray()[:, 0] for _ in range(800)], axis=0)
    assert draws == pytest.approx([200] * 4, abs=45)


def test_merge_losses_are_differences_of_marginal_likelihoods():
    generator = np.random.default_rng(0)
    dense, priors = generator.poisson(1.0, (5, 40)).astype(float), generator.random(40)

    def evidence(counts):
        own = gammaln(counts + priors) - gammaln(priors)
        return gammaln(priors.sum()) - gammaln(priors.sum() + counts.sum()) + own.sum()

    expected = [evidence(dense[2]) + evidence(each) - evidence(dense[2] + each) for each in dense]
    found = merge_losses(sparse.csr_array(dense), sparse.csr_array(dense.T), priors, 2)
    assert found == pytest.approx(expected)


def test_marvel(real_data):
    data = bibench.load("marvel")
    auto, refined, k_means, random = (
        bibench.score(bibench.fit(name, data, k=10), data)
        for name in ("auto", "hope_refined", "kmeans", "random")
    )
    assert auto["bits_saved"] >= 1
    assert refined["modularity"] >= 0.6
    assert refined["bits_saved"] > max(k_means["bits_saved"], random["bits_saved"])


@pytest.mark.parametrize(("name", "least"), [("flickr", 0.68), ("classic3", 0.85)])
def test_labelled_sets_without_k(real_data, name, least):
    data = bibench.load(name)
    assert bibench.score(bibench.fit("auto", data), data)["nmi"] >= least
