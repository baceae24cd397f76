"""Draw a weighted sample of a large matrix's rows, and transfer factors between the two."""

import numpy as np
from scipy import sparse

from bibench.algorithms.toolkit.tiles.cover import COLUMNS, Cover, ScoredFactor, make_factor
from bibench.algorithms.toolkit.tiles.factors import Factor, heaviest

_ROUNDS = 2
"""How many times each transferred factor chooses its rows. A heuristic."""


def sample_rows(
    matrix: sparse.csr_array, edges: int, k: int, seed: int
) -> tuple[sparse.csr_array, np.ndarray]:
    """Return a sample of the rows with about `edges` edges, and how many rows each stands for.

    A row is drawn with a probability that grows with the square root of its degree. The k rows of
    highest degree are always added.
    """
    degrees = np.diff(matrix.indptr)
    importance = np.sqrt(np.maximum(degrees, 1))
    weights = np.maximum(degrees @ importance / edges / importance, 1)
    # Few different weights keep the kernels quick.
    weights = 2 ** np.round(np.log2(weights)).astype(np.int64)
    weights[heaviest(degrees, k)] = 1
    kept = np.flatnonzero(np.random.default_rng([seed, 7]).random(len(degrees)) * weights < 1)
    kept = kept[np.argsort(weights[kept], kind="stable")]
    return matrix[kept], weights[kept]


def transfer_factors(cover: Cover, factors: list[Factor]) -> list[Factor]:
    """Keep the factors' columns, and choose their best rows in the matrix of `cover`.

    `cover` must be empty. The new factors are put into it, and returned.
    """
    waiting = [factor.columns.astype(np.int32) for factor in factors]
    for _ in range(_ROUNDS):
        for slot, columns in enumerate(waiting):
            if slot in cover.factors:
                cover.remove(slot)
            rows, gain, _ = cover.partners(COLUMNS, columns)
            cover.add(ScoredFactor(make_factor(COLUMNS, columns, rows), gain))
    return [each.factor for each in cover.factors.values()]
