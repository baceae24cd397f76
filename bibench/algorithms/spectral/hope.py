"""The hope and hope_plus plugins.

Yang and Shi, "Efficient High-Quality Clustering for Large Bipartite Graphs", SIGMOD 2024.
"""

from abc import abstractmethod
from typing import Literal

import numpy as np
from scipy import sparse

from bibench.algorithms.spectral.machinery.rounding import round_to_partition
from bibench.algorithms.toolkit.embedding import hop_embedding
from bibench.algorithms.toolkit.k_means import k_means, k_means_bytes
from bibench.algorithms.toolkit.streamed import streamed_bytes
from bibench.algorithms.toolkit.svd import OVERSAMPLING, left_singular_vectors, svd_bytes
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Input, Size, Task
from bibench.core.errors import BibenchError
from bibench.core.graph import RowStream
from bibench.core.memberships import UNASSIGNED
from bibench.core.plugin import parameter

Details = dict[str, int]

_BYTES_AN_EDGE = 30


class _HopMethod(Algorithm):
    """Embeds one side of the graph and leaves its partition to a subclass."""

    jobs = ("partition",)
    takes = (Input.MATRIX, Input.ROW_STREAM)
    warm_up = True
    distributes = True

    alpha: float = parameter(0.3, "Decay of the random walk.", at_least=0, below=1)
    beta: int | None = parameter(
        None, "Dimensions of the embedding. Default: beta_per_k × k.", at_least=1
    )
    beta_per_k: float = parameter(5.0, "beta as a multiple of k, unless it is given.", at_least=1)
    power_iterations: int = parameter(5, "Power iterations of the SVD.", at_least=0)
    side: Literal["rows", "columns"] = parameter("rows", "The side to cluster.")

    def dense_bytes(self, size: Size, task: Task) -> int:
        held = self._held_bytes(size, task)
        if not self.wants_stream(size, task):
            return held
        width = min(self._beta(task) + OVERSAMPLING, size.rows, size.columns)
        return max(held, streamed_bytes(size.rows, size.columns, width, task.threads))

    def wants_stream(self, size: Size, task: Task) -> bool:
        return not task.has_room_for(self._held_bytes(size, task) + _BYTES_AN_EDGE * size.edges)

    def _held_bytes(self, size: Size, task: Task) -> int:
        """The embedding, with what makes it or with what partitions it."""
        points = size.rows if self.side == "rows" else size.columns
        beta = min(self._beta(task), size.rows, size.columns)
        embedding = svd_bytes(size.rows, size.columns, beta)
        return max(embedding, self._partition_bytes(points, beta, task))

    def fit(self, matrix: sparse.csr_array | RowStream, task: Task) -> Clustering:
        settings = self.alpha, self._beta(task), self.power_iterations
        points, has_weight = hop_embedding(matrix, *settings, task, self.side == "columns")
        labels = np.full(len(has_weight), UNASSIGNED)
        labels[has_weight], details = self._partition(points, task)
        sides = (labels, None) if self.side == "rows" else (None, labels)
        return Clustering.from_labels(*sides, details={"beta": points.shape[1], **details})

    def _beta(self, task: Task) -> int:
        return self.beta or round(self.beta_per_k * task.k)

    @abstractmethod
    def _partition_bytes(self, points: int, beta: int, task: Task) -> int: ...

    @abstractmethod
    def _partition(self, points: np.ndarray, task: Task) -> tuple[np.ndarray, Details]: ...


class Hope(_HopMethod):
    """A row partition by k-means on random-walk profiles of the rows."""

    power_iterations: int = parameter(20, "Power iterations of the SVD.", at_least=0)
    starts: int = parameter(10, "Starts of k-means. The best is kept.", at_least=1)

    def _partition_bytes(self, points: int, beta: int, task: Task) -> int:
        return k_means_bytes(points, beta, task.k, task.threads, self.starts)

    def _partition(self, points: np.ndarray, task: Task) -> tuple[np.ndarray, Details]:
        return k_means(points, task.k, task.seed, task.threads, self.starts), {}


class HopePlus(_HopMethod):
    """A fast row partition for large graphs: hope with rounding in place of k-means."""

    rounding: Literal["snem", "fnem"] = parameter(
        "snem", "Minimise the rounding error's spectral (snem) or Frobenius (fnem) norm."
    )
    max_rounds: int = parameter(100, "Most rounds of rounding; the paper's T.", at_least=0)
    max_refills: int = parameter(
        0, "How often an emptied cluster is split off another. 0 leaves it empty.", at_least=0
    )

    def _partition_bytes(self, points: int, beta: int, task: Task) -> int:
        return 4 * points * (beta + 3 * min(task.k, beta) + 16)

    def fit(self, matrix: sparse.csr_array | RowStream, task: Task) -> Clustering:
        if self.beta is not None and self.beta < task.k:
            raise BibenchError(
                f"algo.beta = {self.beta} gives too few eigenvectors for k = {task.k}. "
                f"Set it to k or more; the paper uses {5 * task.k}."
            )
        return super().fit(matrix, task)

    def _partition(self, points: np.ndarray, task: Task) -> tuple[np.ndarray, Details]:
        vectors = left_singular_vectors(points, task.k)
        labels, rounds = round_to_partition(
            vectors, self.rounding, self.max_rounds, self.max_refills
        )
        return labels, {"rounds": rounds}
