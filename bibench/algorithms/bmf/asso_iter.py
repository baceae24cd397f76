"""The asso_iter plugin."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from bibench.algorithms.bmf.asso import Asso
from bibench.algorithms.bmf.machinery.association import Factorization
from bibench.algorithms.toolkit.tiles.cover import COLUMNS, ROWS, Cover, Valued, pair
from bibench.algorithms.toolkit.tiles.factors import Factor
from bibench.core.contracts import Task


class AssoIter(Asso):
    """Asso, and then each basis vector's users chosen anew until the error stops falling.

    Miettinen, Mielikäinen, Gionis, Das and Mannila, "The Discrete Basis Problem", TKDE 2008.
    """

    def _improver(
        self, matrix: sparse.csr_array, task: Task
    ) -> Callable[[Factorization], Factorization]:
        empty = Cover(matrix, task.k)
        return lambda found: iterated(empty.blank(), found)


def iterated(cover: Cover, found: Factorization) -> Factorization:
    """`cover` is empty."""
    basis = COLUMNS if found.orientation == "columns" else ROWS
    for factor in found.factors:
        cover.add(cover.valued(Factor(*(side.astype(np.int32) for side in factor))))
    before = -1
    while cover.gain > before:
        before = cover.gain
        for slot in range(len(found.factors)):
            vector = cover.remove(slot)[basis]
            users, gain, _ = cover.partners(basis, vector)
            cover.add(Valued(pair(basis, vector, users), gain))
    factors = [cover.factors[slot].factor for slot in range(len(found.factors))]
    return found._replace(factors=factors, gain=cover.gain)
