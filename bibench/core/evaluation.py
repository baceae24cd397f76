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
from bibench.core.graph import BipartiteGraph
from bibench.core.tallies.counts import column_counts

T = TypeVar("T")


@dataclass(frozen=True)
class Evaluation:
    """A clustering, its data with the truth, and a memo of the work that metrics share."""

    data: Data
    clustering: Clustering
    seed: int = 0
    _memo: dict[Any, Any] = field(default_factory=dict, repr=False)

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

    def column_counts(self) -> sparse.csr_array:
        """Clusters × columns: the number of a cluster's rows that have an edge to a column."""
        return self.shared(_column_counts)

    def column_degrees(self) -> np.ndarray:
        return self.shared(_column_degrees)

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


def _column_counts(evaluation: Evaluation) -> sparse.csr_array:
    graph = evaluation.graph
    return column_counts(graph.blocks(), evaluation.clustering.rows, graph.shape[1])


def _column_degrees(evaluation: Evaluation) -> np.ndarray:
    return evaluation.graph.column_degrees()
