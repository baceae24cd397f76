"""From the eigenvectors L to a partition: HOPE+'s greedy seeding and its Algorithm 3."""

from typing import Literal, NamedTuple

import numpy as np

from bibench.algorithms.toolkit.embedding import row_lengths
from bibench.core.jit import kernel

Rule = Literal["snem", "fnem"]


class Rounded(NamedTuple):
    labels: np.ndarray
    rounds: int


def round_to_partition(
    vectors: np.ndarray, rule: Rule, max_rounds: int, max_refills: int
) -> Rounded:
    """Alternate between the transform T and the labels until no row moves.

    A row is scored again only once T has drifted far enough to close its lead over the runner-up.
    """
    k = vectors.shape[1]
    labels = vectors.argmax(axis=1)
    lengths, leads = row_lengths(vectors), np.zeros(len(vectors), np.float32)
    sums, sizes = _totals(vectors, labels)
    transform, refills = np.zeros((k, k), np.float32), np.zeros(k, int)
    for done in range(max_rounds):
        # The limit ends the cycle of a cluster that is emptied whenever it is refilled.
        if len(empty := np.flatnonzero((sizes == 0) & (refills < max_refills))):
            _refill(vectors, labels, sums / np.maximum(sizes, 1)[:, None], empty)
            sums, sizes = _totals(vectors, labels)
            refills[empty] += 1
            leads[:] = 0
        previous, transform = transform, _transform(sums, sizes, rule)
        drift = row_lengths(transform - previous)
        leads -= lengths * (drift[labels] + drift.max())
        unsure = np.flatnonzero(leads <= 0)
        if 2 * len(unsure) > len(vectors):  # Picking out the rows would cost more than it saves.
            unsure, scores = np.arange(len(vectors)), vectors @ transform.T
        else:
            scores = vectors.take(unsure, axis=0) @ transform.T
        if not _reassign(vectors, unsure, scores, labels, leads, sums, sizes):
            return Rounded(labels, done + 1)
    return Rounded(labels, max_rounds)


def _transform(sums: np.ndarray, sizes: np.ndarray, rule: Rule) -> np.ndarray:
    """T, transposed: a row for each cluster."""
    transform = sums * ((sizes > 0) / np.sqrt(np.maximum(sizes, 1)))[:, None]
    if rule == "fnem":
        left, _, right = np.linalg.svd(transform)
        transform = left @ right
    return transform.astype(np.float32)


def _refill(vectors: np.ndarray, labels: np.ndarray, means: np.ndarray, empty: np.ndarray) -> None:
    """Give each empty cluster the row farthest from its centre, and the fellows nearer to it."""
    distances = row_lengths(vectors - means.astype(np.float32)[labels])
    for cluster in empty:
        farthest = distances.argmax()
        fellows = np.flatnonzero(labels == labels[farthest])
        to_farthest = row_lengths(vectors[fellows] - vectors[farthest])
        labels[fellows[to_farthest < distances[fellows]]] = cluster
        distances[fellows] = np.minimum(distances[fellows], to_farthest)


def _totals(vectors: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    k = vectors.shape[1]
    sums = np.zeros((k, k))
    _add_rows(vectors, labels, sums)
    return sums, np.bincount(labels, minlength=k)


@kernel
def _add_rows(vectors: np.ndarray, labels: np.ndarray, sums: np.ndarray) -> None:
    for row in range(len(vectors)):
        for axis in range(vectors.shape[1]):
            sums[labels[row], axis] += vectors[row, axis]


@kernel
def _reassign(
    vectors: np.ndarray,
    rows: np.ndarray,
    scores: np.ndarray,
    labels: np.ndarray,
    leads: np.ndarray,
    sums: np.ndarray,
    sizes: np.ndarray,
) -> int:
    """Move each of `rows` to its best cluster, keeping the totals. Returns how many moved."""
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
        leads[row] = top - second
    return moved


@kernel
def _largest(values: np.ndarray) -> float:
    largest = values[0]
    for place in range(len(values)):
        largest = max(largest, values[place])
    return largest
