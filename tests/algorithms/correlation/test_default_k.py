"""A method declares that it ignores a default k exactly if its clusters do not depend on it."""

import numpy as np
import pytest

from bibench.core.contracts import Task
from bibench.core.registry import ALGORITHMS
from bibench.running.fitting import fit_graph
from tests.algorithms.correlation.oracles import fit, random_weights, stream

FIND_THEIR_OWN_K = [
    "cc_local",
    "cc_mwu",
    "cc_pivot",
    "cc_repair",
    "cc_sdp",
    "cc_trivial",
    "multicut",
]


def three_cliques():
    return stream(random_weights(0, 12, "complete", flip=0), complete=True)


@pytest.mark.parametrize(
    ("name", "parameters", "is_ignored"),
    [
        *[(name, {}, True) for name in FIND_THEIR_OWN_K],
        ("cc_sample", {"scheme": "min_disagree"}, True),
        ("cc_sample", {"scheme": "max_agree"}, False),
        ("cc_sample", {"scheme": "moves"}, False),
    ],
)
def test_the_result_has_no_k_exactly_if_a_default_k_is_ignored(name, parameters, is_ignored):
    algorithm = ALGORITHMS.create(name, parameters)
    one, three = (fit_graph(algorithm, three_cliques(), Task(k, k_is_given=False)) for k in (1, 3))
    assert np.array_equal(one.row_labels, three.row_labels) == is_ignored
    assert three.k == (None if is_ignored else 3)


def test_a_given_k_is_used_and_recorded():
    found = fit("cc_local", three_cliques(), k=2)
    assert (found.k, len(set(found.row_labels))) == (2, 2)
