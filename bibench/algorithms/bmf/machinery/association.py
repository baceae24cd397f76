"""Asso's greedy algorithm, with lazy evaluation.

A candidate is scored again only if an upper bound on its gain reaches the highest gain found.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bibench.algorithms.bmf.machinery import bitsets
from bibench.algorithms.bmf.machinery.bitsets import Cells, Scores
from bibench.algorithms.toolkit.tiles.factors import Factor
from bibench.core.graph import RowBlock, pattern
from bibench.core.progress import progress
from bibench.core.threads import map_in_threads

_MIN_CANDIDATES_PER_THREAD = 64
"""The fewest candidates for which another thread is used. It affects only speed."""


class Factorization(NamedTuple):
    """A result of Asso, with the `tau` and the orientation that produced it."""

    factors: list[Factor]
    gain: int
    """The number of covered edges less the number of covered non-edges."""
    tau: float
    orientation: str


class _Side:
    """The rows of a matrix, or its columns, as bitsets.

    Both sides are renumbered by decreasing degree, and `vertices` holds this side's original
    indices.
    """

    def __init__(self, renumbered: sparse.csr_array, vertices: np.ndarray) -> None:
        self.edges = RowBlock.of(renumbered)
        self.vertices = vertices
        count, bits = renumbered.shape
        self.cells = Cells(
            open=bitsets.empty_bitsets(count + 1, bits),
            covered=bitsets.empty_bitsets(count + 1, bits),
            worth=np.zeros(count, np.int64),
            is_touched=np.zeros(count, bool),
        )

    def uncover(self) -> None:
        """Reset the bitsets so that no cell is covered."""
        bitsets.uncover(self.cells, self.edges.indptr, self.edges.indices)


def best_factorization(
    matrix: sparse.csr_array,
    k: int,
    taus: Sequence[float],
    orientations: Sequence[str],
    threads: int,
    improve: Callable[[Factorization], Factorization] = lambda found: found,
) -> Factorization:
    """Run Asso for each orientation and `tau`, and return the result of highest gain.

    `improve` is applied to each result before they are compared. Ties go to the first.
    """
    ones = pattern(matrix, np.int8)
    row_order, column_order = (np.argsort(-ones.sum(axis), kind="stable") for axis in (1, 0))
    ones = ones[row_order][:, column_order]
    rows, columns = _Side(ones, row_order), _Side(ones.T.tocsr(), column_order)

    def attempts() -> Iterator[Factorization]:
        with progress("asso", len(orientations) * len(taus)) as advance:
            for orientation in orientations:
                for tau in taus:
                    if orientation == "columns":
                        factors, gain = _factorize(rows, columns, k, tau, threads)
                    else:
                        factors, gain = _factorize(columns, rows, k, tau, threads)
                        factors = [factor.transposed() for factor in factors]
                    yield improve(Factorization(factors, gain, tau, orientation))
                    advance(1)

    return max(attempts(), key=lambda attempt: attempt.gain)


def _batches(items: np.ndarray, threads: int) -> list[np.ndarray]:
    """Deal the items out in turn into at most `threads` batches."""
    count = max(1, min(threads, len(items) // _MIN_CANDIDATES_PER_THREAD))
    return [items[first::count].copy() for first in range(count)]


def _factorize(
    rows: _Side, columns: _Side, k: int, tau: float, threads: int
) -> tuple[list[Factor], int]:
    """Return up to k factors, chosen greedily from the columns' candidates, and their gain."""
    rows.uncover()
    columns.uncover()
    count = len(columns.vertices)
    candidates = bitsets.empty_bitsets(count, count)
    scores = Scores(*np.zeros((len(Scores._fields), count), np.int64))

    def associate(batch: np.ndarray) -> None:
        edges, planes = columns.edges, bitsets.empty_planes(count)
        bitsets.associate(
            rows.cells.open,
            edges.indptr,
            edges.indices,
            tau,
            batch,
            candidates,
            scores.size,
            planes,
        )

    map_in_threads(associate, _batches(np.arange(count), threads), threads)
    scores.bound[:] = scores.size * len(rows.vertices)

    factors, total = [], 0
    for _ in range(k):
        gain = _highest_gain(rows.cells, columns.cells, candidates, scores, threads)
        if gain == 0:
            break
        tied = np.flatnonzero(scores.bound == gain)
        best = tied[columns.vertices[tied].argmin()]
        users, members = bitsets.pick(rows.cells, columns.cells, candidates, best, scores)
        factors.append(Factor(rows.vertices[users], columns.vertices[members]))
        total += gain
    return factors, total


def _highest_gain(
    rows: Cells, columns: Cells, candidates: np.ndarray, scores: Scores, threads: int
) -> int:
    """Return the highest gain of any candidate, rescoring only those that could have it.

    Afterwards, every bound in `scores` that reaches this gain is exact.
    """
    reach_from = np.maximum.accumulate(rows.worth[::-1])

    def rescore(queue: np.ndarray, highest: int) -> int:
        planes = bitsets.empty_planes(len(rows.worth))
        return bitsets.rescore(
            rows, columns, reach_from, candidates, scores, queue, highest, planes
        )

    likely = rescore(np.array([scores.bound.argmax()]), 0)
    contenders = np.flatnonzero(scores.bound >= max(likely, 1))
    queues = _batches(contenders[np.argsort(-scores.bound[contenders])], threads)
    return max(map_in_threads(lambda queue: rescore(queue, likely), queues, threads))
