"""The auto plugin."""

from typing import Any

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from bibench.algorithms.auto.machinery.chance import against_chance
from bibench.algorithms.auto.machinery.search import Search
from bibench.algorithms.toolkit.mixture import mixture_bytes, softened
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Size, Task
from bibench.core.memberships import UNASSIGNED
from bibench.core.plugin import parameter

# Below this many bits an edge, uneven degrees alone might have earned the saving.
_CLEAR_BITS = 0.1
_TESTABLE_ROWS = 30
_USUAL_COMMUNITIES = 32
_TOO_FEW_ROWS = f"With under {_TESTABLE_ROWS} rows, auto cannot tell these clusters from chance."
_NO_CLUSTERS = (
    "The data shows no clusters: its rows form groups no better than those of a shuffled copy, "
    "so auto returns one. Try the other side with dataset.transpose=true, or drop rows with few "
    "edges with dataset.min_row_degree."
)


class Auto(Algorithm):
    """The row partition to pick first. It finds the number of clusters, or keeps to at most k."""

    jobs = ("partition",)
    warm_up = True
    finds_k = True

    resolution: float = parameter(1.0, "Higher values give more, smaller clusters.", above=0)
    neighbours: int = parameter(
        30, "Links from each row; at most a fifth of the rows.", at_least=1, at_most=256
    )

    def dense_bytes(self, size: Size, task: Task) -> int:
        # It holds arrays for the communities that it finds, however large k is.
        links = 40 * self.neighbours * size.rows
        return links + mixture_bytes(size.rows, size.columns, _USUAL_COMMUNITIES)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        has_edges = np.diff(matrix.indptr) > 0
        is_used = np.bincount(matrix.indices, minlength=matrix.shape[1]) > 0
        if not (has_edges.all() and is_used.all()):
            matrix = matrix[has_edges][:, is_used]
        # One BLAS thread, as the order of its sums could otherwise flip a tie.
        with threadpool_limits(1):
            found, details = self._partition(softened(matrix), task)
        largest_first = np.argsort(-np.bincount(found), kind="stable")
        labels = np.full(len(has_edges), UNASSIGNED)
        labels[has_edges] = np.argsort(largest_first)[found]
        return Clustering.from_labels(labels, details=details)

    def _partition(self, matrix: sparse.csr_array, task: Task) -> tuple[np.ndarray, dict[str, Any]]:
        search = Search(matrix, self.neighbours, self.resolution, task)
        labels = search.within(task.k) if task.k_is_given else search.natural()
        details: dict[str, Any] = {"choices": search.choices(labels)}
        if max(each["bits_saved"] for each in details["choices"]) >= _CLEAR_BITS:
            details["has_clusters"] = True
        elif len(labels) < _TESTABLE_ROWS:
            details |= {"has_clusters": None, "notes": [_TOO_FEW_ROWS]}
        else:
            test = against_chance(matrix, search.likeness, self.neighbours, task)
            has_clusters = any(each["own"] > each["needed"] for each in test.values())
            details |= {"has_clusters": has_clusters, "against_chance": test}
            if not has_clusters:
                labels, details["notes"] = np.zeros_like(labels), [_NO_CLUSTERS]
        return labels, {"clusters": int(labels.max()) + 1, **details}
