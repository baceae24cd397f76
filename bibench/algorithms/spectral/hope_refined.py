"""The hope_refined plugin."""

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from bibench.algorithms.toolkit.embedding import hop_embedding
from bibench.algorithms.toolkit.k_means import k_means, k_means_bytes, rough_k_means
from bibench.algorithms.toolkit.mixture import Mixture, mean_one_log_weights, mixture_bytes, one_hot
from bibench.algorithms.toolkit.neighbours import neighbour_graph
from bibench.algorithms.toolkit.products import degrees
from bibench.algorithms.toolkit.svd import svd_bytes
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Size, Task
from bibench.core.memberships import UNASSIGNED
from bibench.core.plugin import parameter
from bibench.core.progress import progress
from bibench.core.threads import map_in_threads

# The HOPE paper's defaults.
_ALPHA, _BETA_PER_K, _POWER_ITERATIONS = 0.3, 5, 5
_STEPS_A_START = 4


class HopeRefined(Algorithm):
    """A partition into k clusters: HOPE's embedding, refined by a mixture model."""

    jobs = ("partition",)
    warm_up = True

    starts: int = parameter(
        4, "Pairs of starts whose consensus is refined. Time grows with it.", at_least=1
    )
    neighbours: int = parameter(
        20,
        "Rows whose clusters form a row's prior; at most half a mean cluster.",
        at_least=1,
        at_most=256,
    )
    max_steps: int = parameter(30, "Most steps of the final refinement.", at_least=0)

    def dense_bytes(self, size: Size, task: Task) -> int:
        rows, columns, _ = size
        opinions = k_means_bytes(rows, 2 * self.starts * task.k, task.k, task.threads, 2)
        refining = min(task.threads, 2 * self.starts) * mixture_bytes(rows, columns, 2 * task.k)
        return svd_bytes(rows, columns, _BETA_PER_K * task.k) + max(opinions, refining)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        has_weight, is_used = (totals > 0 for totals in degrees(matrix))
        if not (has_weight.all() and is_used.all() and matrix.data.all()):
            matrix = matrix[has_weight][:, is_used]
            matrix.eliminate_zeros()
        labels = np.full(len(has_weight), UNASSIGNED)
        labels[has_weight] = np.unique(self._partition(matrix, task), return_inverse=True)[1]
        return Clustering.from_labels(labels)

    def _partition(self, matrix: sparse.csr_array, task: Task) -> np.ndarray:
        k, seed, threads = min(task.k, matrix.shape[0]), task.seed, task.threads
        matrix = mean_one_log_weights(matrix)
        points, _ = hop_embedding(matrix, _ALPHA, _BETA_PER_K * k, _POWER_ITERATIONS, task)
        count = max(1, min(self.neighbours, len(points) // (2 * k)))
        # From here on the threads take a tree or a start each.
        with threadpool_limits(1), progress("starts", 2 * self.starts) as advance:
            nearby = neighbour_graph(points, count, seed, threads)
            mixture = Mixture.of(matrix, nearby, threads, harmless_length=0)
            shared = mixture.limited_to(max(1, threads // (2 * self.starts)))

            def polish(labels: np.ndarray) -> np.ndarray:
                chances = shared.polish(labels, k, _STEPS_A_START)
                advance(1)
                return chances

            starts = [
                labels
                for clusters in (2 * k, k)
                for labels in rough_k_means(points, clusters, seed + clusters, threads, self.starts)
            ]
            opinions = np.hstack(map_in_threads(polish, starts, threads))
        consensus = k_means(opinions, k, seed, threads, starts=2)
        return mixture.improve(one_hot(consensus, k), self.max_steps).argmax(axis=1)
