"""Markers: the columns that a cluster touches significantly more often than its edges predict."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import betainc, betaln

from bibench.core import memberships
from bibench.core.statistics.cells import iter_cells, margins

FALSE_DISCOVERY_RATE = 0.01
_LEAST_TAIL = 1e-280
_MOST_WEAK_CELLS = 1 << 22


class Enrichment(NamedTuple):
    """The cells of clusters × columns with more edges than expected, strongest first."""

    clusters: np.ndarray
    columns: np.ndarray
    counts: np.ndarray
    scores: np.ndarray
    """−log10 of the chance of so many edges or more."""
    markers: int
    """How many of the first are significant."""

    def marker_memberships(self, shape: tuple[int, int]) -> sparse.csr_array:
        """Columns × clusters."""
        return memberships.from_pairs(
            self.columns[: self.markers], self.clusters[: self.markers], shape
        )


def enrichment(counts: sparse.csr_array, degrees: np.ndarray) -> Enrichment:
    """Each of a column's edges would fall in a cluster with the cluster's share of all edges."""
    shares, pieces = margins(counts)[0] / degrees.sum(), []
    # Of a large table, only the cells that might be markers.
    least = -np.log10(FALSE_DISCOVERY_RATE) if counts.nnz > _MOST_WEAK_CELLS else -np.inf
    for cells in iter_cells(counts):
        above = cells[2] > shares[cells[0]] * degrees[cells[1]]
        clusters, columns, hits = (each[above] for each in cells)
        scores = _binomial_scores(hits, degrees[columns], shares[clusters])
        pieces.append([each[scores >= least] for each in (clusters, columns, hits, scores)])
    clusters, columns, hits, scores = map(np.concatenate, zip(*pieces, strict=True))
    del pieces
    order = np.argsort(-scores, kind="stable")
    scores = scores[order]
    # Benjamini and Hochberg, over all pairs of a cluster and a column that have any edge at all.
    tests = int(np.count_nonzero(np.diff(counts.indptr))) * int(np.count_nonzero(degrees))
    passing = scores >= -np.log10(FALSE_DISCOVERY_RATE * np.arange(1, len(scores) + 1) / tests)
    markers = int(np.flatnonzero(passing).max(initial=-1)) + 1
    return Enrichment(clusters[order], columns[order], hits[order], scores, markers)


def _binomial_scores(hits: np.ndarray, trials: np.ndarray, chances: np.ndarray) -> np.ndarray:
    tails = betainc(hits, trials - hits + 1.0, chances)
    logs = np.log(np.maximum(tails, _LEAST_TAIL))
    # Where the tail underflows, its terms fall off like a geometric series.
    far = tails < _LEAST_TAIL
    x, n, p = hits[far].astype(float), trials[far], chances[far]
    first = x * np.log(p) + (n - x) * np.log1p(-p) - betaln(x + 1, n - x + 1) - np.log(n + 1)
    logs[far] = first - np.log1p(-(n - x) * p / ((x + 1) * (1 - p)))
    return -logs / np.log(10)
