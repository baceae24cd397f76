"""The reduction plugin, which turns an in-memory (static) method into a streaming one."""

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
    """Runs any in-memory method on a sample, to cluster a stream in two passes.

    The first pass samples rows. The chosen method clusters them on their most frequent columns, and
    the sample's other columns join the nearest column cluster. The second pass assigns all rows to
    the column clusters as `sofa` does.

    Neumann and Miettinen, "Biclustering and Boolean Matrix Factorization in Data Streams", PVLDB
    2020: section 5.5.
    """

    is_baseline = True

    static: str = parameter("dhillon", "The name of the in-memory method that clusters the sample.")
    static_parameters: dict[str, Any] = parameter({}, "The parameters of that method.")
    sample_rows: int = parameter(5000, "The number of rows to sample at random.", at_least=1)
    sample_columns: int = parameter(
        5000, "How many of the sample's most frequent columns the method is given.", at_least=1
    )

    def check(self) -> None:
        """Raise `BibenchError` unless `static` names a method that takes a bipartite matrix."""
        if Input.MATRIX not in self._static().takes:
            raise BibenchError(
                f"algo.static = {self.static} does not take a whole bipartite matrix. "
                "Name a method that does, such as dhillon."
            )

    def files(self) -> list[Path]:
        """Return the files that the static method's parameters point to."""
        return self._static().files()

    def _static(self) -> Algorithm:
        """Create the static method from its name and parameters."""
        try:
            return ALGORITHMS.create(self.static, self.static_parameters)
        except BibenchError as error:
            raise BibenchError(f"In algo.static or algo.static_parameters: {error}") from None

    def fit(self, stream: RowStream, task: Task) -> Clustering:
        """Find column clusters on a sample with the static method, then assign all rows."""
        if self.sample_rows < task.k:
            raise BibenchError(
                f"algo.sample_rows = {self.sample_rows} is below k = {task.k}. "
                "Raise algo.sample_rows or lower k."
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
    """Return the result's column clusters, as columns × clusters.

    If it has only row clusters, each gets the columns that at least half of its rows have.
    """
    if found.columns is not None:
        return found.columns
    counts = column_counts([subgraph], found.rows, subgraph.columns)
    return frequent_columns(counts, memberships.sizes(found.rows) / 2)


def nearest_clusters(
    sample: sparse.csr_array, clusters: sparse.csr_array, columns: np.ndarray
) -> np.ndarray:
    """Return, for each of `columns`, the non-empty cluster whose mean column is nearest.

    A column is a 0/1 vector over the rows of `sample`, and the distance is L1. `clusters` is
    columns × clusters. Ties go to the first cluster.
    """
    edges = pattern(sample, np.float64)
    sizes = memberships.sizes(clusters)
    non_empty = np.flatnonzero(sizes)
    sums = edges @ clusters[:, non_empty].astype(np.float64)
    totals, neighbours = sums.sum(axis=0), edges.T.tocsr()[columns]
    nearest = np.empty(len(columns), np.int32)
    step = max(1, BLOCK_EDGES // len(non_empty))
    for start in range(0, len(columns), step):
        shared = (neighbours[start : start + step] @ sums).toarray()
        # The distance less the column's own degree, which is the same for every cluster.
        nearest[start : start + step] = ((totals - 2 * shared) / sizes[non_empty]).argmin(axis=1)
    return non_empty[nearest]
