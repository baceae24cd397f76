"""Factors from a non-negative factorization, which sees structure that greedy growth misses."""

import numpy as np
from scipy import sparse

from bibench.algorithms.toolkit.products import Operator
from bibench.algorithms.toolkit.svd import truncated_svd
from bibench.algorithms.toolkit.tiles.factors import Factor
from bibench.core.contracts import Task
from bibench.core.graph import pattern

_POWER_ITERATIONS, _ROUNDS = 3, 40
_TINY = 1e-9


def soft_factors(matrix: sparse.csr_array, task: Task) -> tuple[np.ndarray, np.ndarray]:
    """Factors × rows and factors × columns, by hierarchical alternating least squares."""
    edges = Operator(pattern(matrix), task.threads)
    vectors = truncated_svd(edges, task.k, _POWER_ITERATIONS, task.seed).vectors
    columns = np.maximum(vectors.T, _TINY, order="C")
    rows = np.zeros((len(columns), matrix.shape[0]), np.float32)
    for _ in range(_ROUNDS):
        for own, other, product in ((rows, columns, edges), (columns, rows, edges.transposed())):
            targets, gram = np.ascontiguousarray(product.times(other.T).T), other @ other.T
            for at in range(len(own)):
                step = (targets[at] - gram[at] @ own) / (gram[at, at] + _TINY)
                own[at] = np.maximum(own[at] + step, _TINY)
    return rows, columns


def thresholded(rows: np.ndarray, columns: np.ndarray, share: float) -> list[Factor]:
    """Each factor's vertices that have this share of its highest value."""
    return [
        Factor(*(np.flatnonzero(side >= share * side.max()) for side in sides))
        for sides in zip(rows, columns, strict=True)
    ]
