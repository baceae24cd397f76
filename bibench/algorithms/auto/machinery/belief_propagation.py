"""Belief propagation under a degree-corrected block model, for clusters that are hard to separate.

EM lets a row's own label come back to it through its columns. Where evidence is scarce, that echo
costs accuracy and makes the posterior overconfident. Belief propagation keeps a message for each
edge, from which that edge is left out, so it has no echo (Decelle, Krzakala, Moore and Zdeborová,
Physical Review E 2011). It also pools the columns into types, which removes most of their noise.
"""

import numpy as np
from scipy import sparse
from scipy.special import softmax

from bibench.algorithms.auto.machinery.rows import Rows
from bibench.algorithms.toolkit.mixture import dispersions, one_hot
from bibench.algorithms.toolkit.weighting import for_each_edge

MAX_GROUPS = 32
"""The most clusters. The time for each edge grows with their square."""
MAX_MESSAGE_CELLS = 1 << 24
"""The most edges × clusters. A few float32 arrays of that size are held at once."""
_MAX_STEPS = 40
"""The most sweeps over the rows and the columns."""
_CONVERGED_CHANGE = 2e-3
"""The sweeps stop when the rows' posteriors move by less than this, on average."""
_START_CERTAINTY = 0.9
"""The probability that a starting label gets. The rest is spread over all clusters."""
_MIN_DISPERSION = 0.5
"""The floor on the index of dispersion, by which the weights are divided."""
_MAX_LOG = 30
"""The bound on the logarithm of an unnormalized message. It keeps float32 from overflowing."""
_TINY = 1e-9
"""Keeps shares and rates positive."""


def is_affordable(rows: Rows, clusters: int) -> bool:
    """Return whether `block_posterior` is quick and small enough for these rows."""
    is_small = clusters <= MAX_GROUPS and rows.matrix.nnz * clusters <= MAX_MESSAGE_CELLS
    return is_small and not rows.are_long


def block_posterior(rows: Rows, labels: np.ndarray) -> np.ndarray:
    """Return each row's posterior probability of each cluster, starting from `labels`.

    There is a type of column for each cluster, and one that starts as noise. The affinity of each
    cluster to each type, and the shares of both, are fitted by EM between the sweeps.
    """
    matrix, clusters = rows.matrix, int(labels.max()) + 1
    edge_rows, edge_columns = for_each_edge(np.arange(len(rows)), matrix), matrix.indices
    # Presences vary less than Poisson counts do, so each is worth more than the model assumes.
    dispersion = np.clip(dispersions(matrix)[edge_columns].mean(), _MIN_DISPERSION, 1)
    weights = matrix.data / dispersion
    repeated = weights * rows.copies.astype(np.float32)[edge_rows]
    sum_by_row, sum_by_column = _summing(edge_rows, weights), _summing(edge_columns, repeated)
    row_lengths, column_lengths = sum_by_row.sum(axis=1), sum_by_column.sum(axis=1)

    posterior = _START_CERTAINTY * one_hot(labels, clusters) + (1 - _START_CERTAINTY) / clusters
    from_rows = posterior[edge_rows]
    affinities = _starting_affinities(_shares(posterior, rows.copies * row_lengths))
    type_prior = np.full(clusters + 1, 1 / (clusters + 1), np.float32)
    for _ in range(_MAX_STEPS):
        expected = _shares(posterior, rows.copies * row_lengths) @ affinities
        fields = np.log(type_prior) - np.outer(column_lengths, expected)
        types, from_columns = _sweep(
            from_rows @ affinities, fields, sum_by_column, edge_columns, weights
        )
        affinities = _fitted_affinities(from_rows, from_columns, affinities, repeated)
        type_prior = _shares(types, np.ones(len(types)))

        expected = affinities @ _shares(types, column_lengths)
        fields = np.log(_shares(posterior, rows.copies)) - np.outer(row_lengths, expected)
        before = posterior
        posterior, from_rows = _sweep(
            from_columns @ affinities.T, fields, sum_by_row, edge_rows, weights
        )
        if np.abs(posterior - before).sum(axis=1).mean() < _CONVERGED_CHANGE:
            break
    return posterior


def _sweep(
    factors: np.ndarray,
    fields: np.ndarray,
    sum_by_vertex: sparse.csr_array,
    edge_vertices: np.ndarray,
    weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Update one side. Return its vertices' posteriors and the messages that they send back.

    `factors` is edges × groups: how well each edge fits each group of its vertex on this side. It
    is overwritten. `fields` is vertices × groups: the log prior, less the expected edge weight.
    """
    logs = np.log(factors, out=factors)
    totals = (fields + sum_by_vertex @ logs).astype(np.float32)
    totals -= totals.max(axis=1, keepdims=True)
    logs *= -weights[:, None]
    logs += totals.take(edge_vertices, axis=0)
    messages = np.exp(np.clip(logs, -_MAX_LOG, _MAX_LOG, out=logs), out=logs)
    messages /= (messages @ np.ones(messages.shape[1], np.float32))[:, None]
    return softmax(totals, axis=1), messages


def _starting_affinities(shares: np.ndarray) -> np.ndarray:
    """Return clusters × types: each type prefers its own cluster, and the last prefers none."""
    preferring = 0.5 + 0.5 * np.diag(1 / shares)
    return np.column_stack([preferring, np.ones(len(shares))]).astype(np.float32)


def _fitted_affinities(
    from_rows: np.ndarray, from_columns: np.ndarray, affinities: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Return each block's expected edge weight, as a multiple of what its margins predict."""
    evidence = np.einsum("ij,ij->i", from_rows @ affinities, from_columns)
    blocks = affinities * (from_rows.T @ (from_columns * (weights / evidence)[:, None]))
    blocks = blocks / blocks.sum() + np.float32(_TINY)
    return blocks / np.outer(blocks.sum(axis=1), blocks.sum(axis=0))


def _shares(posterior: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return each group's share of the vertices' weights."""
    return (weights @ posterior / weights.sum() + _TINY).astype(np.float32)


def _summing(edge_vertices: np.ndarray, weights: np.ndarray) -> sparse.csr_array:
    """Return the vertices × edges matrix that sums a weighted value over each vertex's edges."""
    return sparse.csr_array((weights, (edge_vertices, np.arange(len(weights)))))
