"""The metrics `max_load` and `normalized_max_load`."""

import numpy as np
import pytest
from scipy import sparse

import bibench
from bibench.core import memberships


def loads(data, labels, k):
    scores = bibench.score(bibench.Clustering(memberships.from_labels(labels, k)), data)
    return scores["max_load"], scores["normalized_max_load"]


@pytest.mark.parametrize("seed", range(5))
def test_loads_equal_a_dense_count(seed):
    generator = np.random.default_rng(seed)
    dense = generator.random((30, 80)) < 0.05
    labels = generator.integers(4, size=30)
    most = max(dense[labels == part].any(axis=0).sum() for part in range(4))
    assert loads(dense, labels, 4) == (most, pytest.approx(most / (dense.any(axis=0).sum() / 4)))


def test_a_perfect_split_scores_one_and_a_single_part_scores_k():
    blocks = np.kron(np.eye(3), np.ones((2, 4)))
    assert loads(blocks, [0, 0, 1, 1, 2, 2], 3) == (4, 1)
    assert loads(blocks, [0] * 6, 3) == (12, 3)


def test_an_edge_of_weight_zero_adds_to_the_load():
    matrix = sparse.csr_array(([0.0, 2.0, 1.0], [0, 1, 2], [0, 2, 3]))
    assert loads(matrix, [0, 1], 2)[0] == 2


def test_unassigned_rows_form_one_more_part():
    dense = np.array([[1, 0, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]])
    assert loads(dense, [0, -1, -1], 2) == (3, 1.5)
    blocks = np.kron(np.eye(3), np.ones((2, 4)))
    assert loads(blocks, [0, 0, 1, 1, -1, -1], 2) == (4, 1)


def test_overlapping_rows_have_no_load():
    scores = bibench.score(bibench.Clustering(np.ones((3, 2))), np.eye(3))
    assert "hamming_gain" in scores
    assert not {"max_load", "normalized_max_load"} & set(scores)


def test_returning_fewer_clusters_than_asked_does_not_lower_the_normalized_load():
    ones = np.ones((6, 4))
    clustering = bibench.fit("sofa", ones, k=3, overlap=False)
    assert clustering.rows.shape[1] == 1
    assert bibench.score(clustering, ones)["normalized_max_load"] == 3
