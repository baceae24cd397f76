"""The sofa_plus plugin: a model fitted to a sample in one pass, and applied in a second."""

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
    """A two-pass method for data too large for memory, more accurate than sofa.

    The first pass samples rows. For overlapping clusters, a local search then factorizes the
    sample; for a partition, a mixture of multinomials is fitted to it. The second pass assigns all
    rows to the clusters. Edge weights are ignored. This is bibench's own method.
    """

    sample_edges: int | None = parameter(
        None,
        "The number of edges to sample in the first pass, which bounds the memory. "
        "The default is a million, or 5,000 × k if that is more.",
        at_least=1,
    )

    def _sample_size(self, task: Task) -> int:
        """Return the number of edges to sample."""
        return self.sample_edges or max(1_000_000, 5000 * task.k)

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the memory of fitting the sample: bit sets for a cover, else the SVD or EM."""
        edges = self._sample_size(task)
        rows, columns = size.rows * min(edges, size.edges) // size.edges, min(size.columns, edges)
        if self.overlaps(task):
            return (rows + columns) * task.k // 4
        refining = refit_threads(rows, columns, task) * mixture_bytes(rows, columns, 2 * task.k)
        return max(svd_bytes(rows, columns, task.k), refining)

    def fit(self, stream: RowStream, task: Task) -> Clustering:
        """Return overlapping clusters or a partition of the rows, as `overlaps` decides."""
        edges, overlap = self._sample_size(task), self.overlaps(task)
        clustering = (_fit_cover if overlap else _fit_partition)(stream, edges, task)
        details = {"overlap": overlap, "sample_edges": edges, **clustering.details}
        return replace(clustering, details=details)


def _fit_cover(stream: RowStream, edges: int, task: Task) -> Clustering:
    """Find three families of column clusters on a sample, and cover all rows with the best."""
    sample = sample_by_degree(stream, edges, task.k, task.seed)
    trivial = sample.trivial_clusters(task.k)
    families = [*sample.search_clusters(trivial, task), trivial]
    details: dict[str, Any] = {
        "sampled_rows": len(sample.weights),
        "stored_entries": sample.matrix.nnz,
    }
    del sample
    best, clustering = cover_stream(stream, families, task)
    winner = ("search from nothing", "search from top_k", "top_k")[best]
    return replace(clustering, details=details | {"winner": winner})


def _fit_partition(stream: RowStream, edges: int, task: Task) -> Clustering:
    """Fit a mixture to a uniform sample, and assign each row to its most probable cluster."""
    sample = pattern(uniform_sample(stream, task.seed, task.k, edges))
    non_empty, seen = sample[np.diff(sample.indptr) > 0], np.unique(sample.indices)
    profiles, fitted = fit_profiles(non_empty[:, seen], task)
    labels = Placer(profiles, seen).place_stream(stream)
    columns = likeliest_columns(non_empty, memberships.from_labels(fitted, task.k))
    details = {"sampled_rows": sample.shape[0], "stored_entries": sample.nnz, "denoised": True}
    return Clustering(memberships.from_labels(labels, task.k), columns, details=details)
