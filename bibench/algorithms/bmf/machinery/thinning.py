"""Search a weighted sample of a large matrix's rows, and carry the factors over to all of them."""

import numpy as np
from scipy import sparse

from bibench.algorithms.toolkit.tiles.cover import COLUMNS, Cover, Valued, pair
from bibench.algorithms.toolkit.tiles.factors import Factor, heaviest

_ROUNDS = 2


def sampled_rows(
    matrix: sparse.csr_array, edges: int, k: int, seed: int
) -> tuple[sparse.csr_array, np.ndarray]:
    """The k heaviest rows and about `edges` edges of others, with how many each stands for."""
    degrees = np.diff(matrix.indptr)
    importance = np.sqrt(np.maximum(degrees, 1))
    weights = np.maximum(degrees @ importance / edges / importance, 1)
    # Few different weights keep the kernels quick.
    weights = 2 ** np.round(np.log2(weights)).astype(np.int64)
    weights[heaviest(degrees, k)] = 1
    kept = np.flatnonzero(np.random.default_rng([seed, 7]).random(len(degrees)) * weights < 1)
    kept = kept[np.argsort(weights[kept], kind="stable")]
    return matrix[kept], weights[kept]


def carried_over(cover: Cover, factors: list[Factor]) -> list[Factor]:
    """The factors' columns with their best rows of another matrix. `cover` is empty."""
    waiting = [factor.columns.astype(np.int32) for factor in factors]
    for _ in range(_ROUNDS):
        for slot, columns in enumerate(waiting):
            if slot in cover.factors:
                cover.remove(slot)
            rows, gain, _ = cover.partners(COLUMNS, columns)
            cover.add(Valued(pair(COLUMNS, columns, rows), gain))
    return [each.factor for each in cover.factors.values()]
