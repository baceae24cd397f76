"""k-means (Lloyd's algorithm) on points that are known only through matrix products."""

from collections.abc import Callable
from operator import itemgetter

import numpy as np

from bibench.algorithms.toolkit.mixture import one_hot

Product = Callable[[np.ndarray], np.ndarray]
"""A function that multiplies a fixed matrix by a dense one."""

_MAX_ITERATIONS = 100
"""The most iterations from one start."""
_CONVERGED_SHARE = 1e-3
"""The iterations stop when one changes the cluster of less than this share of the points."""


def best_lloyd(
    times: Product, transposed_times: Product, starts: list[np.ndarray], is_spherical: bool
) -> np.ndarray:
    """Run k-means from each labelling in `starts`, and return the labels of the best run.

    The points are the rows of a matrix X that need not exist in memory: `times(D)` is X @ D, and
    `transposed_times(D)` is X.T @ D. The best run has the least squared error or, with
    `is_spherical`, the highest total cosine similarity to the centres.
    """

    def run_from(labels: np.ndarray) -> tuple[float, np.ndarray]:
        for _ in range(_MAX_ITERATIONS):
            labels = np.unique(labels, return_inverse=True)[1]
            sums = transposed_times(one_hot(labels, labels.max() + 1))
            lengths, sizes = np.linalg.norm(sums, axis=0), np.bincount(labels).astype(np.float32)
            if is_spherical:
                scores = times(sums / np.maximum(lengths, 1e-30))
            else:  # A point's own length is the same for every centre.
                scores = 2 * times(sums / sizes) - (lengths / sizes) ** 2
            before, labels = labels, scores.argmax(axis=1)
            if np.mean(labels != before) < _CONVERGED_SHARE:
                break
        return scores.max(axis=1).sum(dtype=float), labels

    return max(map(run_from, starts), key=itemgetter(0))[1]
