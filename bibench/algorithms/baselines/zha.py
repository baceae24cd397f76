"""The zha plugin: recursive spectral bisection of a bipartite graph."""

import heapq

import numpy as np
from scipy import sparse

from bibench.algorithms.baselines.machinery.guards import Baseline, Trimmed
from bibench.algorithms.toolkit.products import Operator, degrees, inverse_root, scaled
from bibench.algorithms.toolkit.svd import truncated_svd
from bibench.core.clustering import Clustering
from bibench.core.contracts import Size, Task
from bibench.core.plugin import parameter


class Zha(Baseline):
    """Baseline: a joint partition of rows and columns by repeated normalized cuts.

    It cuts the part with the most edge weight in two along its second pair of singular vectors, and
    repeats until there are k parts.

    Zha, He, Ding, Gu and Simon, "Bipartite graph partitioning and data clustering", CIKM 2001.
    """

    power_iterations: int = parameter(
        20, "The number of power iterations of each cut's SVD.", at_least=0
    )

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the memory of the panels of one cut's SVD."""
        return 4 * 32 * (size.rows + size.columns)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        """Cut the heaviest part in two until there are k parts or none can be cut."""
        trimmed = Trimmed(matrix)
        whole = (trimmed.matrix / trimmed.matrix.max()).astype(np.float32)
        row_labels, column_labels = (np.zeros(size, np.int32) for size in whole.shape)
        heaviest_first = [(0.0, 0, whole)]
        parts = 1
        while heaviest_first and parts < task.k:
            _, label, part = heapq.heappop(heaviest_first)
            scores = self._scores(part, task)
            moved = None if scores is None else best_cut(part, scores)
            if moved is None:
                continue
            rows, columns = np.split(moved, [part.shape[0]])
            row_labels[np.flatnonzero(row_labels == label)[rows]] = parts
            column_labels[np.flatnonzero(column_labels == label)[columns]] = parts
            halves = {label: part[~rows][:, ~columns], parts: part[rows][:, columns]}
            for number, half in halves.items():
                if half.data.any():
                    heapq.heappush(heaviest_first, (-float(half.sum()), number, half))
            parts += 1
        return trimmed.clustering(row_labels, column_labels)

    def _scores(self, part: sparse.csr_array, task: Task) -> np.ndarray | None:
        """Return the score along which to cut, for the rows and then for the columns.

        The scores are the second pair of singular vectors of the degree-normalized part, divided by
        the square roots of the degrees. Return None if the part has rank 1.
        """

        row_degrees, column_degrees = degrees(part)
        row_factors, column_factors = inverse_root(row_degrees), inverse_root(column_degrees)
        normalized = scaled(part, row_factors, column_factors)
        _, vectors = truncated_svd(
            Operator(normalized, task.threads), 2, self.power_iterations, task.seed
        )
        if vectors.shape[1] < 2:
            return None
        # A disconnected part repeats the top singular value, and the two vectors come mixed.
        along_trivial = np.sqrt(column_degrees) @ vectors
        right = vectors @ np.array([-along_trivial[1], along_trivial[0]])
        left = normalized @ right
        return np.concatenate(
            [
                left * row_factors * np.linalg.norm(right),
                right * column_factors * np.linalg.norm(left),
            ]
        )


def best_cut(part: sparse.csr_array, scores: np.ndarray) -> np.ndarray | None:
    """Return a mask of the vertices above the score threshold that minimises the normalized cut.

    `scores` and the mask list the rows and then the columns. Each half must keep a row and a column
    that have an edge. Return None if no threshold does that.
    """
    rows, vertices = part.shape[0], len(scores)
    places = np.argsort(np.argsort(scores, kind="stable"))
    ends = np.repeat(places[:rows], np.diff(part.indptr)), places[rows:][part.indices]

    def weight_up_to(edge_places: np.ndarray) -> np.ndarray:
        return np.bincount(edge_places, part.data, vertices).cumsum()

    cut = weight_up_to(np.minimum(*ends)) - weight_up_to(np.maximum(*ends))
    volume = weight_up_to(ends[0]) + weight_up_to(ends[1])
    points = np.arange(max(end.min() for end in ends), min(end.max() for end in ends))
    points = points[(volume[points] > 0) & (volume[points] < volume[-1])]
    if not len(points):
        return None
    normalized_cut = cut[points] / volume[points] + cut[points] / (volume[-1] - volume[points])
    return places > points[normalized_cut.argmin()]
