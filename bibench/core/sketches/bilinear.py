"""The bilinear sketch, which estimates disagreements in a complete graph with weights ±1."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from scipy import sparse

from bibench.core import memberships
from bibench.core.errors import NotApplicable
from bibench.core.jit import kernel
from bibench.core.sketches.checks import check_alike, check_ends, dense_labels

_PRIME = 2**31 - 1
"""The modulus of the hash functions. For a Mersenne prime, the remainder needs no division."""
_REPETITIONS_AT_ONCE = 32
"""The repetitions that are processed together. It bounds memory and changes no result."""


@kernel
def _cubic_signs(coefficients: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Return a pseudo-random +1 or -1 for each node and repetition, as nodes × repetitions.

    `coefficients` is 4 × repetitions and defines a cubic polynomial modulo `_PRIME` for each
    repetition. The sign is the low bit of its value at the node, which is 4-wise independent.
    """
    signs = np.empty((len(nodes), coefficients.shape[1]), np.int32)
    for at in range(len(nodes)):
        x = np.int64(nodes[at])
        for r in range(coefficients.shape[1]):
            value = np.int64(coefficients[0, r])
            for power in range(1, 4):
                value = value * x + coefficients[power, r]
                value = (value & _PRIME) + (value >> 31)
                value -= _PRIME * (value >= _PRIME)
            signs[at, r] = 1 - 2 * (value & 1)
    return signs


class BilinearSketch:
    """A linear sketch that estimates the disagreements of any clustering of a complete graph.

    It is fed the positive edges, each of weight 1; every other pair has weight -1. For each
    repetition it stores one integer, the bilinear form aᵀ A b of the adjacency matrix A and two
    random sign vectors. Its size is thus independent of `nodes`, and deletions cancel exactly.

    The estimate is unbiased, with a variance of at most 8 / repetitions times the square of the
    true value.
    """

    DEFAULT_REPETITIONS = 3072
    """By the variance bound, this gives a relative standard error of at most about 5%."""

    def __init__(self, nodes: int, repetitions: int = DEFAULT_REPETITIONS, seed: int = 0) -> None:
        self.nodes, self.repetitions, self.seed = nodes, repetitions, seed
        self.counters = np.zeros(repetitions, np.int64)
        generator = np.random.default_rng([seed, 0xB11])
        self._coefficients = generator.integers(_PRIME, size=(2, 4, repetitions), dtype=np.int32)

    def signs(self, nodes: np.ndarray, span: slice = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """Return the two random signs, a and b, of the given nodes, each nodes × repetitions.

        `span` selects some of the repetitions.
        """
        a, b = (
            _cubic_signs(np.ascontiguousarray(each[:, span]), nodes.astype(np.int32))
            for each in self._coefficients
        )
        return a, b

    def _repetition_batches(self) -> Iterator[slice]:
        """Yield slices that cover all repetitions, a few at a time."""
        for start in range(0, self.repetitions, _REPETITIONS_AT_ONCE):
            yield slice(start, start + _REPETITIONS_AT_ONCE)

    def update(self, updates: np.ndarray) -> None:
        """Add an array of `UPDATE` to the sketch. A weight other than 1 raises `NotApplicable`."""
        check_ends(updates, self.nodes)
        if len(others := updates["weight"][updates["weight"] != 1]):
            raise NotApplicable(
                f"The bilinear sketch takes only edges of weight 1, not {others[0]:g}."
            )
        nodes, ends = np.unique([updates["u"], updates["v"]], return_inverse=True)
        changes = updates["change"].astype(np.int32)
        upper = sparse.csr_array((changes, tuple(ends.reshape(2, -1))), (len(nodes), len(nodes)))
        both_ways = upper + upper.T
        for span in self._repetition_batches():
            a, b = self.signs(nodes, span)
            self.counters[span] += (a * (both_ways @ b)).sum(axis=0, dtype=np.int64)

    def merge(self, other: Self) -> None:
        """Add the updates that `other` has seen. It must have the same settings and seed."""
        check_alike(self, other, "nodes", "repetitions", "seed")
        self.counters += other.counters

    def residuals(self, labels: Any) -> np.ndarray:
        """Return the counters minus those of the graph in which each cluster is a clique.

        `labels` has the cluster of each node. The result is a sketch of the disagreeing pairs.
        """
        members = memberships.from_labels(dense_labels(labels, self.nodes)).T.astype(np.int32)
        residuals = self.counters.copy()
        for span in self._repetition_batches():
            a, b = self.signs(np.arange(self.nodes), span)
            with_loops = ((members @ a).astype(np.int64) * (members @ b)).sum(axis=0)
            residuals[span] -= with_loops - (a * b).sum(axis=0, dtype=np.int64)
        return residuals

    def disagreements(self, labels: Any) -> float:
        """Estimate the disagreements of the clustering that has one label for each node.

        The estimate is biased if the labels were optimised on this same sketch.
        """
        return float(np.mean(self.residuals(labels).astype(np.float64) ** 2) / 2)
