"""The asso_iter plugin: Asso followed by its paper's iterative update."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from bibench.algorithms.bmf.asso import Asso
from bibench.algorithms.bmf.machinery.association import Factorization
from bibench.algorithms.toolkit.tiles.cover import COLUMNS, ROWS, Cover, ScoredFactor, make_factor
from bibench.algorithms.toolkit.tiles.factors import Factor
from bibench.core.contracts import Task


class AssoIter(Asso):
    """Asso, followed by iterative updates of which rows use each factor.

    Asso's basis vectors stay fixed. The rows that use each one (or the columns, in the other
    orientation) are chosen again, given the other factors, until the error stops falling. From
    Miettinen, Mielikäinen, Gionis, Das and Mannila, "The Discrete Basis Problem", TKDE 2008.
    """

    def _improver(
        self, matrix: sparse.csr_array, task: Task
    ) -> Callable[[Factorization], Factorization]:
        """Return the iterative update, which is applied to each of Asso's factorizations."""
        empty = Cover(matrix, task.k)
        return lambda found: update_iteratively(empty.blank(), found)


def update_iteratively(cover: Cover, found: Factorization) -> Factorization:
    """Keep the basis vectors, and choose each one's users again until the gain stops rising.

    A basis vector is a factor's side in `found.orientation`, and its users are the other side.
    `cover` must be empty, and is filled in place.
    """
    basis = COLUMNS if found.orientation == "columns" else ROWS
    for factor in found.factors:
        cover.add(cover.valued(Factor(*(side.astype(np.int32) for side in factor))))
    before = -1
    while cover.gain > before:
        before = cover.gain
        for slot in range(len(found.factors)):
            vector = cover.remove(slot)[basis]
            users, gain, _ = cover.partners(basis, vector)
            cover.add(ScoredFactor(make_factor(basis, vector, users), gain))
    factors = [cover.factors[slot].factor for slot in range(len(found.factors))]
    return found._replace(factors=factors, gain=cover.gain)
