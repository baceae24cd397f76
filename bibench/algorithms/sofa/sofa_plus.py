"""The sofa_plus plugin."""

from dataclasses import replace
from typing import Any

import numpy as np

from bibench.algorithms.sofa.machinery.base import TwoPassMethod
from bibench.algorithms.sofa.machinery.cover import cover_stream
from bibench.algorithms.sofa.machinery.sample_mixture import (
    fit_profiles,
    likeliest_columns,
    refit_threads,
)
from bibench.algorithms.sofa.machinery.weighted_sample import sample_by_degree
from bibench.algorithms.toolkit.mixture import mixture_bytes
from bibench.algorithms.toolkit.placing import Placer
from bibench.algorithms.toolkit.reservoir import uniform_sample
from bibench.algorithms.toolkit.svd import svd_bytes
from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.contracts import Size, Task
from bibench.core.graph import RowStream, pattern
from bibench.core.plugin import parameter


class SofaPlus(TwoPassMethod):
    """Better clusters than sofa's, still in two passes. Pick it for data too large to hold."""

    sample_edges: int | None = parameter(
        None,
        "Edges kept in the first pass, which bound the memory. "
        "Default: a million, or 5,000 k if that is more.",
        at_least=1,
    )

    def _edges(self, task: Task) -> int:
        return self.sample_edges or max(1_000_000, 5000 * task.k)

    def dense_bytes(self, size: Size, task: Task) -> int:
        edges = self._edges(task)
        rows, columns = size.rows * min(edges, size.edges) // size.edges, min(size.columns, edges)
        if self.overlaps(task):
            return (rows + columns) * task.k // 4
        refining = refit_threads(rows, columns, task) * mixture_bytes(rows, columns, 2 * task.k)
        return max(svd_bytes(rows, columns, task.k), refining)

    def fit(self, stream: RowStream, task: Task) -> Clustering:
        edges, overlap = self._edges(task), self.overlaps(task)
        clustering = (_cover if overlap else _partition)(stream, edges, task)
        details = {"overlap": overlap, "sample_edges": edges, **clustering.details}
        return replace(clustering, details=details)


def _cover(stream: RowStream, edges: int, task: Task) -> Clustering:
    sample = sample_by_degree(stream, edges, task.k, task.seed)
    trivial = sample.trivial_clusters(task.k)
    families = [*sample.searched(trivial, task), trivial]
    details: dict[str, Any] = {
        "sampled_rows": len(sample.weights),
        "stored_entries": sample.matrix.nnz,
    }
    del sample
    best, clustering = cover_stream(stream, families, task)
    winner = ("search from nothing", "search from top_k", "top_k")[best]
    return replace(clustering, details=details | {"winner": winner})


def _partition(stream: RowStream, edges: int, task: Task) -> Clustering:
    sample = pattern(uniform_sample(stream, task.seed, task.k, edges))
    filled, seen = sample[np.diff(sample.indptr) > 0], np.unique(sample.indices)
    profiles, fitted = fit_profiles(filled[:, seen], task)
    labels = Placer(profiles, seen).place_stream(stream)
    columns = likeliest_columns(filled, memberships.from_labels(fitted, task.k))
    details = {"sampled_rows": sample.shape[0], "stored_entries": sample.nnz, "denoised": True}
    return Clustering(memberships.from_labels(labels, task.k), columns, details=details)
