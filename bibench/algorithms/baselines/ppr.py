"""The ppr plugin."""

import math

import numpy as np
from scipy import sparse

from bibench.algorithms.baselines.machinery.guards import Baseline, Trimmed
from bibench.algorithms.baselines.machinery.lloyd import Product, best_lloyd
from bibench.algorithms.toolkit.products import Operator, degrees, scaled
from bibench.core.clustering import Clustering
from bibench.core.contracts import Size, Task
from bibench.core.plugin import parameter

_LEFT_OUT = 0.02
_SEEDING_DIMENSIONS = 128


def walk_products(matrix: sparse.csr_array, alpha: float, threads: int) -> tuple[Product, Product]:
    """Products with the rows' PageRank vectors over the columns, and with their transpose.

    The vectors are rows × columns and dense, so they are never built. They lack a common factor.
    """
    rows, columns = degrees(matrix)
    forth = Operator(scaled(matrix, 1 / rows, np.ones(len(columns))), threads)
    back = Operator(scaled(matrix, np.ones(len(rows)), 1 / columns), threads).transposed()
    decay = np.float32((1 - alpha) ** 2)
    trips = math.ceil(math.log(_LEFT_OUT, decay))

    def series(first: Operator, second: Operator, dense: np.ndarray) -> np.ndarray:
        total = dense
        for _ in range(trips):
            total = dense + decay * second.times(first.times(total))
        return total

    reverse = back.transposed(), forth.transposed()
    return (
        lambda dense: forth.times(series(forth, back, dense)),
        lambda dense: series(*reverse, reverse[1].times(dense)),
    )


class Ppr(Baseline):
    """Baseline: k-means on each row's personalized PageRank over the columns."""

    alpha: float = parameter(0.2, "Chance that the walk ends at each step.", above=0, below=1)
    starts: int = parameter(5, "Starts of k-means. The best is kept.", at_least=1)

    def dense_bytes(self, size: Size, task: Task) -> int:
        return 16 * max(task.k, _SEEDING_DIMENSIONS) * (size.rows + size.columns)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        from sklearn.cluster import kmeans_plusplus
        from sklearn.metrics import pairwise_distances_argmin

        trimmed = Trimmed(matrix)
        (rows, columns), generator = trimmed.matrix.shape, np.random.default_rng(task.seed)
        times, transposed_times = walk_products(trimmed.matrix, self.alpha, task.threads)
        # k-means++ needs distances, which a random projection keeps.
        points = times(generator.standard_normal((columns, _SEEDING_DIMENSIONS), np.float32))
        seeds = generator.integers(2**32, size=self.starts).tolist()
        centres = (kmeans_plusplus(points, min(task.k, rows), random_state=e)[0] for e in seeds)
        starts = [pairwise_distances_argmin(points, each) for each in centres]
        return trimmed.clustering(best_lloyd(times, transposed_times, starts, False))
