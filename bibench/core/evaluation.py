"""What a metric is given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.data import Data
from bibench.core.declarations import Need
from bibench.core.errors import NotApplicable
from bibench.core.graph import BLOCK_EDGES, BLOCK_ROWS, BipartiteGraph, RowStream
from bibench.core.statistics.cells import margins
from bibench.core.statistics.counts import stream_counts
from bibench.core.statistics.markers import Enrichment, enrichment
from bibench.core.threads import Threads

T = TypeVar("T")


@dataclass(frozen=True)
class Evaluation:
    """A clustering, its data with the truth, and a memo of the work that metrics share."""

    data: Data
    clustering: Clustering
    seed: int = 0
    _memo: dict[Any, Any] = field(default_factory=dict, repr=False)
    threads: int = 1

    @property
    def graph(self) -> BipartiteGraph:
        if not isinstance(self.data.graph, BipartiteGraph):
            raise NotApplicable(Need.BIPARTITE.value)
        return self.data.graph

    def shared(self, compute: Callable[["Evaluation"], T]) -> T:
        """`compute(self)`, worked out once however many metrics ask."""
        if compute not in self._memo:
            self._memo[compute] = compute(self)
        return self._memo[compute]

    def stream(self) -> RowStream:
        """For a pass on the run's threads."""
        return RowStream(
            self.graph, BLOCK_EDGES, Threads(self.threads), "a pass for scores and output"
        )

    def column_counts(self) -> sparse.csr_array:
        """Clusters × columns: the number of a cluster's rows that have an edge to a column."""
        return self.shared(_counts_and_degrees)[0]

    def column_degrees(self) -> np.ndarray:
        return self.shared(_counts_and_degrees)[1]

    def unassigned_counts(self) -> np.ndarray:
        """For each column, its edges to rows in no cluster. Needs disjoint row clusters."""
        assigned = margins(self.column_counts())[1]
        return np.subtract(self.column_degrees(), assigned, out=assigned)

    def filled_sizes(self) -> np.ndarray:
        """The rows that have an edge: in each cluster, and last in none."""
        return self.shared(_filled_sizes)

    def enrichment(self) -> Enrichment:
        return self.shared(_enrichment)

    def meets(self, need: Need) -> bool:
        rows = self.data.rows
        match need:
            case Need.BIPARTITE:
                return not self.data.is_signed
            case Need.SIGNED:
                return self.data.is_signed
            case Need.ROW_TRUTH:
                return rows.true_clusters() > 0
            case Need.COLUMN_TRUTH:
                return not self.data.is_signed and self.data.columns.true_clusters() > 0
            case Need.DISJOINT_ROWS:
                return memberships.is_disjoint(self.clustering.rows)
            case Need.DISJOINT_ROW_TRUTH:
                return rows.truth is not None and memberships.is_disjoint(rows.truth)


def _counts_and_degrees(evaluation: Evaluation) -> tuple[sparse.csr_array, np.ndarray]:
    return stream_counts(evaluation.stream(), evaluation.clustering.rows)


def _filled_sizes(evaluation: Evaluation) -> np.ndarray:
    rows, indptr = evaluation.clustering.rows, evaluation.graph.indptr
    sizes = np.zeros(rows.shape[1] + 1, np.int64)
    for start in range(0, rows.shape[0], BLOCK_ROWS):
        filled = rows[start : start + BLOCK_ROWS][
            np.diff(indptr[start : start + BLOCK_ROWS + 1]) > 0
        ]
        sizes += np.append(memberships.sizes(filled), np.count_nonzero(np.diff(filled.indptr) == 0))
    return sizes


def _enrichment(evaluation: Evaluation) -> Enrichment:
    return enrichment(evaluation.column_counts(), evaluation.column_degrees())
