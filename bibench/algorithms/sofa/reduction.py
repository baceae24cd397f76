"""The reduction plugin: any static method as a streaming one."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from bibench.algorithms.sofa.machinery.base import TwoPassMethod
from bibench.algorithms.toolkit.reservoir import uniform_sample
from bibench.algorithms.toolkit.tiles.factors import heaviest
from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Input, Task
from bibench.core.errors import BibenchError
from bibench.core.graph import BLOCK_EDGES, RowBlock, RowStream, pattern
from bibench.core.plugin import parameter
from bibench.core.registry import ALGORITHMS
from bibench.core.statistics.cells import frequent_columns
from bibench.core.statistics.counts import column_counts


class Reduction(TwoPassMethod):
    """Runs any whole-matrix method on a sample, to cluster a stream in two passes.

    Neumann and Miettinen, "Biclustering and Boolean Matrix Factorization in Data Streams",
    PVLDB 2020: section 5.5.
    """

    is_baseline = True

    static: str = parameter("dhillon", "The whole-matrix method, by name.")
    static_parameters: dict[str, Any] = parameter({}, "Its parameters.")
    sample_rows: int = parameter(5000, "Rows drawn at random.", at_least=1)
    sample_columns: int = parameter(5000, "Their heaviest columns that it sees.", at_least=1)

    def check(self) -> None:
        if Input.MATRIX not in self._static().takes:
            raise BibenchError(
                f"algo.static = {self.static} does not take a whole bipartite matrix. "
                "Name a method that does, such as dhillon."
            )

    def files(self) -> list[Path]:
        return self._static().files()

    def _static(self) -> Algorithm:
        try:
            return ALGORITHMS.create(self.static, self.static_parameters)
        except BibenchError as error:
            raise BibenchError(f"In algo.static or algo.static_parameters: {error}") from None

    def fit(self, stream: RowStream, task: Task) -> Clustering:
        if self.sample_rows < task.k:
            raise BibenchError(
                f"algo.sample_rows = {self.sample_rows} is below k = {task.k}. Raise it."
            )
        sample = uniform_sample(stream, task.seed, self.sample_rows)
        degrees = np.bincount(sample.indices, minlength=stream.columns)
        by_degree = heaviest(degrees, stream.columns)
        heavy, light = map(np.sort, np.split(by_degree, [self.sample_columns]))
        overlap = self.overlaps(task)
        subgraph = RowBlock.of(sample[:, heavy])
        found = self._static().fit(subgraph.matrix(), replace(task, wants_partition=not overlap))
        members = _column_clusters(found, subgraph).tocoo()
        shape = stream.columns, members.shape[1]
        clusters = memberships.from_pairs(heavy[members.row], members.col, shape)
        if members.nnz:
            clusters += memberships.from_pairs(
                light, nearest_clusters(sample, clusters, light), shape
            )

        details = {"overlap": overlap, "sampled_rows": len(subgraph), "sampled_columns": len(heavy)}
        clustering = self.second_pass(stream, [clusters.T.tocsr()], task).clustering
        return replace(clustering, details={**details, "static": dict(found.details)})


def _column_clusters(found: Clustering, subgraph: RowBlock) -> sparse.csr_array:
    """The method's own or, if it clusters only rows, those of the majority."""
    if found.columns is not None:
        return found.columns
    counts = column_counts([subgraph], found.rows, subgraph.columns)
    return frequent_columns(counts, memberships.sizes(found.rows) / 2)


def nearest_clusters(
    sample: sparse.csr_array, clusters: sparse.csr_array, columns: np.ndarray
) -> np.ndarray:
    """For each of the columns, the first non-empty cluster whose mean column is nearest in L1."""
    edges = pattern(sample, np.float64)
    sizes = memberships.sizes(clusters)
    filled = np.flatnonzero(sizes)
    sums = edges @ clusters[:, filled].astype(np.float64)
    totals, neighbours = sums.sum(axis=0), edges.T.tocsr()[columns]
    nearest = np.empty(len(columns), np.int32)
    step = max(1, BLOCK_EDGES // len(filled))
    for start in range(0, len(columns), step):
        shared = (neighbours[start : start + step] @ sums).toarray()
        # The distance less the column's own degree, which is the same for every cluster.
        nearest[start : start + step] = ((totals - 2 * shared) / sizes[filled]).argmin(axis=1)
    return filled[nearest]
