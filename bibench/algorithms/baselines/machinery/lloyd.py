"""Lloyd's iterations on points that are known only by their products with dense matrices."""

from collections.abc import Callable
from operator import itemgetter

import numpy as np

from bibench.algorithms.toolkit.mixture import one_hot

Product = Callable[[np.ndarray], np.ndarray]

_MOST_ITERATIONS, _SETTLED_SHARE = 100, 1e-3


def best_lloyd(
    times: Product, transposed_times: Product, starts: list[np.ndarray], is_spherical: bool
) -> np.ndarray:
    """The labels of least squared error, or if spherical of most cosine, from each start's."""

    def improved(labels: np.ndarray) -> tuple[float, np.ndarray]:
        for _ in range(_MOST_ITERATIONS):
            labels = np.unique(labels, return_inverse=True)[1]
            sums = transposed_times(one_hot(labels, labels.max() + 1))
            lengths, sizes = np.linalg.norm(sums, axis=0), np.bincount(labels).astype(np.float32)
            if is_spherical:
                scores = times(sums / np.maximum(lengths, 1e-30))
            else:  # A point's own length is the same for every centre.
                scores = 2 * times(sums / sizes) - (lengths / sizes) ** 2
            before, labels = labels, scores.argmax(axis=1)
            if np.mean(labels != before) < _SETTLED_SHARE:
                break
        return scores.max(axis=1).sum(dtype=float), labels

    return max(map(improved, starts), key=itemgetter(0))[1]
