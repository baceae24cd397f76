"""Starting factors from a non-negative matrix factorization (NMF).

An NMF finds structure in dense data that greedy growth misses.
"""

import numpy as np
from scipy import sparse

from bibench.algorithms.toolkit.products import Operator
from bibench.algorithms.toolkit.svd import truncated_svd
from bibench.algorithms.toolkit.tiles.factors import Factor
from bibench.core.contracts import Task
from bibench.core.graph import pattern

_POWER_ITERATIONS = 3
"""The power iterations of the truncated SVD that initialises the NMF. A heuristic."""
_ROUNDS = 40
"""The rounds of alternating least squares. A heuristic."""
_TINY = 1e-9
"""The smallest value of an entry, which keeps factors from vanishing and avoids division by 0."""


def nmf_factors(matrix: sparse.csr_array, task: Task) -> tuple[np.ndarray, np.ndarray]:
    """Return an NMF of the matrix's pattern, as factors × rows and factors × columns.

    It uses hierarchical alternating least squares (HALS), starting from a truncated SVD.
    """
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
    """Make NMF factors Boolean: keep the entries of at least `share` times the highest.

    The highest entry is taken separately for each factor and each side.
    """
    return [
        Factor(*(np.flatnonzero(side >= share * side.max()) for side in sides))
        for sides in zip(rows, columns, strict=True)
    ]
