"""The `auto` plugin: its parameters, its choice between all rows and a sample, and its notes."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from bibench.algorithms.auto.machinery.fitting import MIN_TESTABLE_ROWS, FittedLevels, LevelFitter
from bibench.algorithms.auto.machinery.memory import affordable_edges, peak_bytes
from bibench.algorithms.auto.machinery.placing import TreePlacer
from bibench.algorithms.toolkit.reservoir import uniform_sample
from bibench.algorithms.toolkit.weighting import Weighting
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Input, Size, Task
from bibench.core.graph import RowStream
from bibench.core.memberships import UNASSIGNED
from bibench.core.plugin import parameter

_WEAK_CONFIDENCE = 0.9
"""Clusters are reported as weak if the rows' mean confidence is below this."""
_TOO_FEW_ROWS = (
    f"With fewer than {MIN_TESTABLE_ROWS} rows to fit, auto cannot tell these clusters from chance."
)
_NO_CLUSTERS = (
    "The data shows no clusters: its rows form groups no better than those of a shuffled copy, "
    "so auto returns one. Try the other side with dataset.transpose=true, or drop rows with few "
    "edges with dataset.min_row_degree."
)
_WEAK_CLUSTERS = (
    "The clusters are more than chance, but weak: about {:.0%} of the rows may belong to another "
    "cluster. Each row's confidence tells which, and is stored in levels.csv."
)
_FEWER_THAN_K = (
    "auto returns {:,} clusters instead of k = {:,}, because the {} supports no further split."
)
_SAMPLED = (
    "auto found its clusters in a sample of {:,} of the {:,} rows, and then placed all rows. "
    "algo.sample_edges={} repeats this; a larger sample takes more memory and can find more."
)


class Auto(Algorithm):
    """Nested row clusters, coarse to fine. The method to try first.

    It splits the rows recursively into the communities of a nearest-neighbour graph, corrects them
    with a probabilistic model, and keeps the splits that stand out from noise. The result has up to
    six `levels` and a `confidence` for each row. Without k it chooses the default level itself.
    With k, the default level has k clusters, unless the data supports fewer. On noise of at
    least 30 rows it returns one cluster, and says so.
    """

    jobs = ("partition",)
    takes = (Input.MATRIX, Input.ROW_STREAM)
    warm_up = True
    finds_k = True

    resolution: float = parameter(
        1.0, "Higher values give the default level more, smaller clusters.", above=0
    )
    neighbours: int = parameter(
        30,
        "The number of nearest rows that each row links to. Small data gets fewer.",
        at_least=1,
        at_most=256,
    )
    sample_edges: int | None = parameter(
        None,
        "Fit on a sample of this many edges, then place all rows. By default, a sample is taken "
        "only if memory is short.",
        at_least=1,
    )

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Return an upper estimate of the memory of the fit, on all rows or on its sample."""
        return peak_bytes(size, self._edges_to_fit(size, task), self.neighbours)

    def wants_stream(self, size: Size, task: Task) -> bool:
        """Return whether only a sample is fitted, so that the matrix need not be in memory."""
        return self._edges_to_fit(size, task) < size.edges

    def _edges_to_fit(self, size: Size, task: Task) -> int:
        """Return the number of edges to fit: all of them, or the size of the sample."""
        if self.sample_edges:
            return min(self.sample_edges, size.edges)
        return affordable_edges(size, self.neighbours, task)

    def fit(self, data: sparse.csr_array | RowStream, task: Task) -> Clustering:
        """Return the default level, with all levels, the confidence and notes attached."""
        # One BLAS thread, as the order of its sums could otherwise flip a tie.
        with threadpool_limits(1):
            if isinstance(data, RowStream):
                fitted = self._fit_sample(data, task)
            else:
                fitted = self._fit_matrix(data, task)
        levels, default = _numbered_by_size(fitted.levels, fitted.default)
        details = _with_verdict(fitted, int(levels[default].max()) + 1, task)
        return Clustering.from_levels(
            levels, default, confidence=fitted.confidence, details=details
        )

    def _fit_matrix(self, matrix: sparse.csr_array, task: Task) -> FittedLevels:
        """Fit all rows. Those without edges are in no cluster."""
        has_edges = np.diff(matrix.indptr) > 0
        matrix = matrix if has_edges.all() else matrix[has_edges]
        weighted = Weighting.fitted(matrix).transform(matrix)
        fitted = LevelFitter(weighted, self.neighbours, self.resolution, task).run()
        levels = np.full((len(fitted.levels), len(has_edges)), UNASSIGNED, np.int32)
        confidence = np.full(len(has_edges), np.nan, np.float32)
        levels[:, has_edges], confidence[has_edges] = fitted.levels, fitted.confidence
        return replace(fitted, levels=list(levels), confidence=confidence)

    def _fit_sample(self, stream: RowStream, task: Task) -> FittedLevels:
        """Fit a uniform sample of the rows, and place all rows in a second pass."""
        edges = self._edges_to_fit(Size(stream.rows, stream.columns, stream.edges), task)
        sample = uniform_sample(stream, task.seed, task.k if task.k_is_given else 1, edges)
        sample = sample[np.diff(sample.indptr) > 0]
        weighting = Weighting.fitted(sample)
        sample = weighting.transform(sample)
        fitted = LevelFitter(sample, self.neighbours, self.resolution, task).run()
        levels, confidence = TreePlacer.fitted(sample, weighting, fitted).place_stream(stream)
        details = fitted.details | {
            "sample_edges": edges,
            "sampled_rows": sample.shape[0],
            "notes": [_SAMPLED.format(sample.shape[0], stream.rows, edges)],
        }
        return replace(fitted, levels=levels, confidence=confidence, details=details)


def _numbered_by_size(levels: list[np.ndarray], default: int) -> tuple[list[np.ndarray], int]:
    """Renumber each level's clusters, largest first. Return the levels and the default's position.

    Placing rows can leave a cluster empty. If two levels become equal by that, one is dropped.
    """
    by_count, counts = {}, []
    for labels in levels:
        sizes = np.bincount(labels[labels != UNASSIGNED])
        numbers = np.append(np.argsort(np.argsort(-sizes, kind="stable")), UNASSIGNED)
        counts.append(np.count_nonzero(sizes))
        by_count[counts[-1]] = numbers.astype(labels.dtype)[labels]
    return list(by_count.values()), list(by_count).index(counts[default])


def _with_verdict(fitted: FittedLevels, clusters: int, task: Task) -> dict[str, Any]:
    """Return the result's details, with the notes that tell the user how far to trust it."""
    has_clusters, confidence = fitted.details["has_clusters"], np.nanmean(fitted.confidence)
    is_weak = bool(has_clusters and confidence < _WEAK_CONFIDENCE)
    notes = []
    if not has_clusters:
        notes.append(_TOO_FEW_ROWS if has_clusters is None else _NO_CLUSTERS)
    if is_weak:
        notes.append(_WEAK_CLUSTERS.format(1 - confidence))
    if has_clusters is not False and task.k_is_given and clusters < task.k:
        notes.append(
            _FEWER_THAN_K.format(
                clusters, task.k, "sample" if "sampled_rows" in fitted.details else "data"
            )
        )
    notes += fitted.details.get("notes", [])
    details = {"clusters": clusters, **fitted.details, "is_weak": is_weak}
    return details | {"notes": notes} if notes else details
