"""sofa_plus for disjoint clusters: a mixture, fitted to a sample, that places every row."""

from operator import itemgetter
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from threadpoolctl import threadpool_limits

from bibench.algorithms.sofa.machinery.partition import bernoulli_log_likelihood
from bibench.algorithms.toolkit.k_means import k_means
from bibench.algorithms.toolkit.products import Operator, degrees, inverse_root, scaled
from bibench.algorithms.toolkit.svd import truncated_svd
from bibench.algorithms.toolkit.tiles.factors import heaviest
from bibench.core import memberships
from bibench.core.contracts import Task
from bibench.core.graph import RowBlock
from bibench.core.jit import kernel
from bibench.core.memberships import UNASSIGNED
from bibench.core.tallies.counts import column_counts
from bibench.core.threads import map_in_threads

_POWER_ITERATIONS = 7
_K_MEANS_STARTS = 3
_K_MEANS_ROWS_A_CLUSTER = 500
_MOST_REFITS = 15
_STANDARD_ERRORS = 2
# About the lowest threshold that sofa_auto can choose.
_LEAST_COLUMN_SHARE = 0.1


class Placement(NamedTuple):
    labels: np.ndarray
    log_likelihood: float
    """Up to a term that no clustering changes."""


class Mixture:
    """A row picks a cluster, then its edges from that cluster's column frequencies.

    A frequency is what chance gives the column in the cluster plus its count there. `denoised`
    adds only the part of the count beyond chance, which suits clusters with few telling columns.
    """

    def __init__(self, sample: RowBlock, labels: np.ndarray, k: int, denoised: bool) -> None:
        self.denoised = denoised
        groups = memberships.from_labels(labels, k)
        self._sizes = memberships.sizes(groups)
        self._counts = column_counts([sample], groups, sample.columns)
        by_column = RowBlock.of(self._counts.T.tocsr())
        counts, clusters = by_column.weights, by_column.indices
        column_edges, cluster_edges = self._counts.sum(axis=0), self._counts.sum(axis=1)
        chance = column_edges[by_column.edge_rows()] * cluster_edges[clusters] / column_edges.sum()
        if denoised:
            counts = counts - chance - _STANDARD_ERRORS * np.sqrt(chance)
        added = np.maximum(0, [counts, counts - 1])
        evidence, evidence_of_others = np.log1p(added / chance).astype(np.float32)
        edge_costs = np.log1p(np.bincount(clusters, added[0], k) / np.maximum(cluster_edges, 1))
        with np.errstate(divide="ignore"):
            prior = np.log(self._sizes / self._sizes.sum())
        self._model = by_column.indptr, clusters, evidence, evidence_of_others, prior, edge_costs

    def place(self, block: RowBlock, counted_in: np.ndarray | None = None) -> Placement:
        """`counted_in` has the cluster that already counts each row, to leave the row out of it."""
        own = np.full(len(block), UNASSIGNED, np.int32) if counted_in is None else counted_in
        return Placement(*_likeliest_clusters(block.indptr, block.indices, own, *self._model))

    def column_clusters(self) -> sparse.csr_array:
        """Each cluster's most frequent columns, as many as make the planted model likeliest."""
        columns, cuts = self._counts.shape[1], self._counts.indptr[1:-1]
        parts = np.split(self._counts.indices, cuts), np.split(self._counts.data, cuts)
        sets = []
        for held, counts, rows in zip(*parts, self._sizes.tolist(), strict=True):
            order = heaviest(counts, int((counts >= _LEAST_COLUMN_SHARE * rows).sum()))
            ones, sizes = np.append(0, counts[order].cumsum()), np.arange(len(order) + 1)
            fit = bernoulli_log_likelihood(ones, rows * sizes)
            fit += bernoulli_log_likelihood(counts.sum() - ones, rows * (columns - sizes))
            # Without the cost of naming them, a few rows' every column would be the likeliest.
            fit += bernoulli_log_likelihood(sizes, columns)
            sets.append(held[order[: fit.argmax()]])
        return memberships.from_sets(sets, columns)


def fit_mixture(sample: sparse.csr_array, task: Task) -> Mixture:
    """Refit each of several spectral starts, and keep the one that predicts left-out rows best."""
    block = RowBlock.of(sample)

    def step(labels: np.ndarray, denoised: bool) -> tuple[float, bool, np.ndarray]:
        placed = Mixture(block, labels, task.k, denoised).place(block, labels)
        return placed.log_likelihood, denoised, placed.labels

    def refitted(start: np.ndarray) -> tuple[float, bool, np.ndarray]:
        fit, denoised, labels = max(step(start, False), step(start, True))
        for _ in range(_MOST_REFITS):
            next_fit, _, next_labels = step(labels, denoised)
            if next_fit <= fit:
                break
            fit, labels = next_fit, next_labels
        return fit, denoised, labels

    # One BLAS thread, as the order of its sums could otherwise flip a tie.
    with threadpool_limits(1):
        starts = [start.astype(np.int32) for start in _spectral_starts(sample, task)]
    _, denoised, labels = max(map_in_threads(refitted, starts, task.threads), key=itemgetter(0))
    return Mixture(block, labels, task.k, denoised)


def _spectral_starts(sample: sparse.csr_array, task: Task) -> list[np.ndarray]:
    sample = sample[:, np.unique(sample.indices)]
    row_degrees, column_degrees = degrees(sample)
    # The added mean keeps rare columns from making singular vectors of their own.
    column_factors = inverse_root(column_degrees + column_degrees.mean())
    normalized = Operator(scaled(sample, inverse_root(row_degrees), column_factors), task.threads)
    values, vectors = truncated_svd(normalized, task.k, _POWER_ITERATIONS, task.seed)
    points = normalized.times(vectors / values.astype(np.float32))

    # Damle, Minden and Ying: the most independent rows lie in different clusters.
    pivots = linalg.qr(points.T, mode="r", pivoting=True)[1][: len(values)]
    starts = [np.abs(points @ linalg.polar(points[pivots].T)[0]).argmax(axis=1)]

    points *= inverse_root(np.einsum("ij,ij->i", points, points))[:, None]
    generator = np.random.default_rng([task.seed, 4])
    for seed in generator.integers(2**32, size=_K_MEANS_STARTS).tolist():
        chosen = generator.permutation(len(points))[: _K_MEANS_ROWS_A_CLUSTER * task.k]
        starts.append(np.full(len(points), UNASSIGNED))
        starts[-1][chosen] = k_means(points[chosen], task.k, seed, starts=1)
    return starts


@kernel
def _likeliest_clusters(
    indptr: np.ndarray,
    indices: np.ndarray,
    own: np.ndarray,
    column_indptr: np.ndarray,
    clusters: np.ndarray,
    evidence: np.ndarray,
    evidence_of_others: np.ndarray,
    prior: np.ndarray,
    edge_costs: np.ndarray,
) -> tuple[np.ndarray, float]:
    labels, scores, total = np.full(len(own), UNASSIGNED, np.int32), np.empty(len(prior)), 0.0
    for row in range(len(own)):
        if indptr[row] == indptr[row + 1]:
            continue
        for cluster in range(len(prior)):
            scores[cluster] = prior[cluster] - (indptr[row + 1] - indptr[row]) * edge_costs[cluster]
        for column in indices[indptr[row] : indptr[row + 1]]:
            for at in range(np.uint64(column_indptr[column]), np.uint64(column_indptr[column + 1])):
                is_own = clusters[at] == own[row]
                scores[np.uint32(clusters[at])] += (
                    evidence_of_others[at] if is_own else evidence[at]
                )
        best = 0
        for cluster in range(1, len(prior)):
            if scores[cluster] > scores[best]:
                best = cluster
        labels[row] = best
        total += scores[best]
    return labels, total
