"""The semidefinite relaxation for most agreements, on non-negative unit vectors of low rank."""

from collections.abc import Iterator

import numpy as np

from bibench.algorithms.toolkit.multilevel.objective import Objective
from bibench.core.jit import kernel

_PROJECTIONS_BY_SIGN = 2
"""The number of random projections whose signs give a node's label."""
_PROJECTIONS_BY_MAXIMUM = 6
"""The number of random projections of which the largest gives a node's label. Derived: mixing the
roundings with 2 and 6 keeps 0.7666 of the relaxation's agreements in expectation."""


@kernel
def sweep(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    masses: np.ndarray,
    vectors: np.ndarray,
) -> None:
    """Replace each node's vector in turn by the best one given the others, in place.

    `vectors` is nodes × rank, and the other arguments are an `Objective`'s arrays. The best vector
    is the normalised positive part of the gradient or, if there is none, the axis on which the
    gradient is largest.
    """
    rank = vectors.shape[1]
    gradient, by_p, by_q = np.empty(rank), np.zeros(rank), np.zeros(rank)
    for node in range(len(vectors)):
        for axis in range(rank):
            by_p[axis] += masses[node, 0] * vectors[node, axis]
            by_q[axis] += masses[node, 1] * vectors[node, axis]
    for node in range(len(vectors)):
        p, q, vector = masses[node, 0], masses[node, 1], vectors[node]
        for axis in range(rank):
            by_p[axis] -= p * vector[axis]
            by_q[axis] -= q * vector[axis]
            gradient[axis] = -p * by_q[axis] - q * by_p[axis]
        for arc in range(indptr[node], indptr[node + 1]):
            other, weight = vectors[indices[arc]], weights[arc]
            for axis in range(rank):
                gradient[axis] += weight * other[axis]
        squares = 0.0
        for axis in range(rank):
            squares += max(gradient[axis], 0.0) ** 2
        largest, norm = -1 if squares > 0 else np.argmax(gradient), np.sqrt(squares)
        for axis in range(rank):
            vector[axis] = max(gradient[axis], 0.0) / norm if largest < 0 else axis == largest
            by_p[axis] += p * vector[axis]
            by_q[axis] += q * vector[axis]


def random_vectors(nodes: int, rank: int, generator: np.random.Generator) -> np.ndarray:
    """Return random non-negative unit vectors, as nodes × rank."""
    vectors = generator.random((nodes, rank)) ** 4
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def relaxed_cost(objective: Objective, vectors: np.ndarray) -> float:
    """Return `objective.cost` with two nodes' inner product in place of sharing a cluster."""
    p, q = objective.masses.T
    together = np.sum(vectors * (objective.adjacency() @ vectors)) / 2
    repulsion = (p @ vectors) @ (q @ vectors) - p @ q
    return float(objective.weights.clip(min=0).sum() / 2 - together + repulsion)


def random_roundings(
    vectors: np.ndarray, rounds: int, generator: np.random.Generator
) -> Iterator[np.ndarray]:
    """Yield two random labellings of the vectors in each round.

    The first labels a node by the signs of 2 Gaussian projections, and the second by the largest of
    6.
    """
    rank = vectors.shape[1]
    for _ in range(rounds):
        signs = vectors @ generator.normal(size=(rank, _PROJECTIONS_BY_SIGN)) > 0
        yield signs @ 2 ** np.arange(_PROJECTIONS_BY_SIGN)
        yield (vectors @ generator.normal(size=(rank, _PROJECTIONS_BY_MAXIMUM))).argmax(axis=1)
