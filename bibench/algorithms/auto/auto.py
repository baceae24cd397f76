"""The auto plugin."""

from typing import Any

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from bibench.algorithms.auto.machinery.chance import against_chance, supported_count
from bibench.algorithms.auto.machinery.search import Search
from bibench.algorithms.toolkit.mixture import log_weighted, mixture_bytes
from bibench.algorithms.toolkit.placing import Placer
from bibench.algorithms.toolkit.reservoir import uniform_sample
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Input, Size, Task
from bibench.core.graph import RowStream
from bibench.core.memberships import UNASSIGNED
from bibench.core.plugin import parameter

# Below this many bits an edge, uneven degrees alone might have earned the saving.
_CLEAR_BITS = 0.1
_TESTABLE_ROWS = 30
_USUAL_COMMUNITIES = 32
_BYTES_AN_EDGE = 64
_LEAST_SAMPLE_EDGES, _MOST_SAMPLE_EDGES = 1 << 19, 1 << 25
_TOO_FEW_ROWS = f"With under {_TESTABLE_ROWS} rows, auto cannot tell these clusters from chance."
_NO_CLUSTERS = (
    "The data shows no clusters: its rows form groups no better than those of a shuffled copy, "
    "so auto returns one. Try the other side with dataset.transpose=true, or drop rows with few "
    "edges with dataset.min_row_degree."
)


class Auto(Algorithm):
    """The row partition to pick first. It finds the number of clusters, or keeps to at most k."""

    jobs = ("partition",)
    takes = (Input.MATRIX, Input.ROW_STREAM)
    warm_up = True
    finds_k = True

    resolution: float = parameter(1.0, "Higher values give more, smaller clusters.", above=0)
    neighbours: int = parameter(
        30, "Links from each row; at most a fifth of the rows.", at_least=1, at_most=256
    )
    sample_edges: int | None = parameter(
        None,
        "Fit on a sample of this many edges, then place all rows. Default: if memory is short.",
        at_least=1,
    )

    def dense_bytes(self, size: Size, task: Task) -> int:
        return self._dense_bytes(size, self._sample_edges(size, task))

    def _dense_bytes(self, size: Size, edges: int) -> int:
        # It holds arrays for the communities that it finds, however large k is.
        rows, columns = size.rows * edges // max(size.edges, 1), min(size.columns, edges)
        return 40 * self.neighbours * rows + mixture_bytes(rows, columns, _USUAL_COMMUNITIES)

    def _sample_edges(self, size: Size, task: Task) -> int:
        """All of them if they fit."""
        if self.sample_edges:
            return min(self.sample_edges, size.edges)
        edges = size.edges
        while edges > _LEAST_SAMPLE_EDGES and not task.has_room_for(
            self._dense_bytes(size, edges) + _BYTES_AN_EDGE * edges
        ):
            # Round sizes, so that a little more or less free memory seldom changes the result.
            edges = min(_MOST_SAMPLE_EDGES, 1 << (edges - 1).bit_length() - 1)
        return edges

    def wants_stream(self, size: Size, task: Task) -> bool:
        return self._sample_edges(size, task) < size.edges

    def fit(self, data: sparse.csr_array | RowStream, task: Task) -> Clustering:
        fit = self._fit_sample if isinstance(data, RowStream) else self._fit_matrix
        labels, details = fit(data, task)
        is_placed = labels != UNASSIGNED
        largest_first = np.argsort(-np.bincount(labels[is_placed]), kind="stable")
        labels[is_placed] = np.argsort(largest_first).astype(labels.dtype)[labels[is_placed]]
        return Clustering.from_labels(labels, details=details)

    def _fit_sample(self, stream: RowStream, task: Task) -> tuple[np.ndarray, dict[str, Any]]:
        edges = self._sample_edges(Size(stream.rows, stream.columns, stream.edges), task)
        sample = uniform_sample(stream, task.seed, task.k if task.k_is_given else 1, edges)
        sample = sample[np.diff(sample.indptr) > 0]
        found, details = self._fit_matrix(sample, task)
        labels = Placer.fitted(sample, found).place_stream(stream)
        note = (
            f"auto found its clusters in a sample of {len(found):,} of the {stream.rows:,} rows, "
            f"and then placed all rows. algo.sample_edges={edges} repeats this; a larger sample "
            "takes more memory and can find more."
        )
        details["clusters"] = len(np.unique(labels[labels != UNASSIGNED]))
        details["notes"] = [*details.get("notes", []), note]
        return labels, details | {"sample_edges": edges, "sampled_rows": len(found)}

    def _fit_matrix(
        self, matrix: sparse.csr_array, task: Task
    ) -> tuple[np.ndarray, dict[str, Any]]:
        has_edges = np.diff(matrix.indptr) > 0
        is_used = np.bincount(matrix.indices, minlength=matrix.shape[1]) > 0
        if not (has_edges.all() and is_used.all()):
            matrix = matrix[has_edges][:, is_used]
        # One BLAS thread, as the order of its sums could otherwise flip a tie.
        with threadpool_limits(1):
            found, details = self._partition(log_weighted(matrix), task)
        labels = np.full(len(has_edges), UNASSIGNED)
        labels[has_edges] = found
        return labels, details

    def _partition(self, matrix: sparse.csr_array, task: Task) -> tuple[np.ndarray, dict[str, Any]]:
        search = Search(matrix, self.neighbours, self.resolution, task)
        labels = search.within(task.k) if task.k_is_given else search.natural()
        details: dict[str, Any] = {"choices": search.choices(labels)}
        count = int(labels.max()) + 1
        bits = {each["clusters"]: each["bits_saved"] for each in details["choices"]}
        if max(bits.values()) >= _CLEAR_BITS:
            details["has_clusters"] = True
        elif len(labels) < _TESTABLE_ROWS:
            details |= {"has_clusters": None, "notes": [_TOO_FEW_ROWS]}
        else:
            test = against_chance(matrix, search.likeness, self.neighbours, task)
            has_clusters = any(each["own"] > each["needed"] for each in test.values())
            details |= {"has_clusters": has_clusters, "against_chance": test}
            if not has_clusters:
                labels, details["notes"] = np.zeros_like(labels), [_NO_CLUSTERS]
            elif not task.k_is_given and bits[count] < 0:
                # Clusters that cost bits may be a sparse graph's chance communities.
                fewer = supported_count(matrix, test["spectrum"], count, task.seed)
                if fewer < count:
                    labels = search.within(fewer)
                    details["choices"] = search.choices(labels)
        return labels, {"clusters": int(labels.max()) + 1, **details}
