"""HOPE+'s rounding of eigenvectors to a partition: its greedy seeding and its Algorithm 3."""

from typing import Literal, NamedTuple

import numpy as np

from bibench.algorithms.toolkit.embedding import row_lengths
from bibench.core.jit import kernel

Rule = Literal["snem", "fnem"]
"""Which norm of the rounding error is minimised: the spectral (snem) or Frobenius (fnem) norm."""


class Rounded(NamedTuple):
    """The cluster of each row, and the number of rounds that it took to find them."""

    labels: np.ndarray
    rounds: int


def round_to_partition(
    vectors: np.ndarray, rule: Rule, max_rounds: int, max_refills: int
) -> Rounded:
    """Round `vectors`, the paper's rows × k matrix L, to a partition of the rows.

    Each row starts in the cluster of its largest entry. A round then fits the k × k transform T to
    the labels, and moves each row to the cluster of its largest entry in L @ T. This ends when no
    row moves, or after `max_rounds`. An empty cluster is refilled at most `max_refills` times.

    To save time, a row is scored again only once T has changed enough to close the margin between
    its best and its second-best cluster.
    """
    k = vectors.shape[1]
    labels = vectors.argmax(axis=1)
    lengths, margins = row_lengths(vectors), np.zeros(len(vectors), np.float32)
    sums, sizes = _cluster_totals(vectors, labels)
    transform, refills = np.zeros((k, k), np.float32), np.zeros(k, int)
    for done in range(max_rounds):
        # The limit ends the cycle of a cluster that is emptied whenever it is refilled.
        if len(empty := np.flatnonzero((sizes == 0) & (refills < max_refills))):
            _refill_empty(vectors, labels, sums / np.maximum(sizes, 1)[:, None], empty)
            sums, sizes = _cluster_totals(vectors, labels)
            refills[empty] += 1
            margins[:] = 0
        previous, transform = transform, _transform(sums, sizes, rule)
        drift = row_lengths(transform - previous)
        margins -= lengths * (drift[labels] + drift.max())
        unsure = np.flatnonzero(margins <= 0)
        if 2 * len(unsure) > len(vectors):  # Picking out the rows would cost more than it saves.
            unsure, scores = np.arange(len(vectors)), vectors @ transform.T
        else:
            scores = vectors.take(unsure, axis=0) @ transform.T
        if not _reassign(vectors, unsure, scores, labels, margins, sums, sizes):
            return Rounded(labels, done + 1)
    return Rounded(labels, max_rounds)


def _transform(sums: np.ndarray, sizes: np.ndarray, rule: Rule) -> np.ndarray:
    """Return the transpose of T, with a row for each cluster, from the clusters' sums and sizes."""
    transform = sums * ((sizes > 0) / np.sqrt(np.maximum(sizes, 1)))[:, None]
    if rule == "fnem":
        left, _, right = np.linalg.svd(transform)
        transform = left @ right
    return transform.astype(np.float32)


def _refill_empty(
    vectors: np.ndarray, labels: np.ndarray, means: np.ndarray, empty: np.ndarray
) -> None:
    """Fill each empty cluster by splitting another, and update `labels` in place.

    It gets the row that is farthest from its own cluster's mean, and those rows of that cluster
    that are nearer to this row than to the mean.
    """
    distances = row_lengths(vectors - means.astype(np.float32)[labels])
    for cluster in empty:
        farthest = distances.argmax()
        members = np.flatnonzero(labels == labels[farthest])
        to_farthest = row_lengths(vectors[members] - vectors[farthest])
        labels[members[to_farthest < distances[members]]] = cluster
        distances[members] = np.minimum(distances[members], to_farthest)


def _cluster_totals(vectors: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the sum of each cluster's vectors, k × k, and each cluster's number of rows."""
    k = vectors.shape[1]
    sums = np.zeros((k, k))
    _add_rows(vectors, labels, sums)
    return sums, np.bincount(labels, minlength=k)


@kernel
def _add_rows(vectors: np.ndarray, labels: np.ndarray, sums: np.ndarray) -> None:
    """Add each row of `vectors` to the row of `sums` that its label names."""
    for row in range(len(vectors)):
        for axis in range(vectors.shape[1]):
            sums[labels[row], axis] += vectors[row, axis]


@kernel
def _reassign(
    vectors: np.ndarray,
    rows: np.ndarray,
    scores: np.ndarray,
    labels: np.ndarray,
    margins: np.ndarray,
    sums: np.ndarray,
    sizes: np.ndarray,
) -> int:
    """Move each of `rows` to its highest-scoring cluster, and return how many moved.

    `scores` has a row for each of `rows`, and is overwritten. `labels`, `margins`, `sums` and
    `sizes` are updated in place.
    """
    moved = 0
    for place in range(len(rows)):
        row = rows[place]
        old = best = labels[row]
        top = scores[place, old]
        scores[place, old] = -np.inf
        second = _largest(scores[place])
        if second > top:
            best = scores[place].argmax()
            scores[place, best] = top
            top, second = second, _largest(scores[place])
            labels[row] = best
            sizes[old] -= 1
            sizes[best] += 1
            for axis in range(vectors.shape[1]):
                sums[old, axis] -= vectors[row, axis]
                sums[best, axis] += vectors[row, axis]
            moved += 1
        margins[row] = top - second
    return moved


@kernel
def _largest(values: np.ndarray) -> float:
    """Return the maximum of a non-empty array."""
    largest = values[0]
    for place in range(len(values)):
        largest = max(largest, values[place])
    return largest
