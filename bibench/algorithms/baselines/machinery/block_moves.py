"""Moves of single vertices under the degree-corrected bipartite block model."""

import numpy as np

from bibench.core.jit import kernel


@kernel
def sweep(
    indptr: np.ndarray,
    indices: np.ndarray,
    labels: np.ndarray,
    other_labels: np.ndarray,
    between: np.ndarray,
    x_log_x: np.ndarray,
    order: np.ndarray,
    noise: np.ndarray,
) -> int:
    """Move each vertex of one side to its best group, and return how many changed group.

    The vertices are visited in `order`. The best group has the highest log-likelihood plus noise,
    and row t of `noise` is for the t-th vertex visited. `between` counts the edges from this side's
    groups to the other side's. It and `labels` are updated in place. `x_log_x[n]` is n ln n.
    """
    totals, own = between.sum(axis=1), np.zeros(between.shape[1], np.int64)
    touched, moved = np.empty(between.shape[1], np.int64), 0
    for turn, vertex in enumerate(order):
        count, degree, old = 0, indptr[vertex + 1] - indptr[vertex], labels[vertex]
        for other in indices[indptr[vertex] : indptr[vertex + 1]]:
            if own[other_labels[other]] == 0:
                touched[count] = other_labels[other]
                count += 1
            own[other_labels[other]] += 1
        totals[old] -= degree
        for group in touched[:count]:
            between[old, group] -= own[group]
        best, top = old, -np.inf
        for new in range(len(between)):
            score = noise[turn, new] + x_log_x[totals[new]] - x_log_x[totals[new] + degree]
            for group in touched[:count]:
                score += x_log_x[between[new, group] + own[group]] - x_log_x[between[new, group]]
            if score > top or (score == top and new == old):
                best, top = new, score
        labels[vertex], moved = best, moved + (best != old)
        totals[best] += degree
        for group in touched[:count]:
            between[best, group] += own[group]
            own[group] = 0
    return moved


def log_likelihood(between: np.ndarray, x_log_x: np.ndarray) -> float:
    """Return the block model's log-likelihood, up to terms that no partition changes.

    It is the sum over pairs of groups of m ln(m / (a b)), where m edges run between the two groups
    and their total degrees are a and b.
    """
    margins = x_log_x[between.sum(axis=0)].sum() + x_log_x[between.sum(axis=1)].sum()
    return float(x_log_x[between].sum() - margins)
