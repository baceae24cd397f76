"""The one result type of every algorithm."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from scipy import sparse

from bibench.core import memberships
from bibench.core.errors import BibenchError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(eq=False, repr=False)
class Clustering:
    """Row and column memberships. Cluster i of the rows goes with cluster i of the columns.

    An algorithm fills the first four fields and may leave one side None; bibench adds the rest.
    """

    rows: sparse.csr_array
    """Boolean, rows × clusters."""
    columns: sparse.csr_array = None
    """Boolean, columns × clusters. None for a signed graph."""
    figures: Mapping[str, float] = field(default_factory=dict)
    """Numbers that only the method knows, such as `lower_bound`. They join the metrics."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """JSON values that record what the method chose, such as its threshold.

    A list of sentences under `notes` is shown to the user.
    """

    derived: Literal["rows", "columns"] | None = None
    """The side that the method left out and bibench derived from the other."""
    cost: Mapping[str, float] = field(default_factory=dict)
    """`fit_seconds`, `passes` and `peak_memory_mb`, where they were measured."""
    k: int | None = None
    """The number of clusters that the method was asked for."""
    row_ids: np.ndarray | None = None
    column_ids: np.ndarray | None = None

    def __post_init__(self) -> None:
        if self.rows is not None:
            self.rows = memberships.canonical(self.rows)
        if self.columns is not None:
            self.columns = memberships.canonical(self.columns)
        counts = {side.shape[1] for side in (self.rows, self.columns) if side is not None}
        if len(counts) != 1:
            raise BibenchError("A clustering needs equally many row and column clusters.")

    @classmethod
    def from_labels(
        cls,
        row_labels: Any = None,
        column_labels: Any = None,
        *,
        figures: Mapping[str, float] | None = None,
        details: Mapping[str, Any] | None = None,
    ) -> Clustering:
        """A partition of one side or both, from cluster numbers. -1 stands for no cluster."""
        rows, columns = (
            None if labels is None else memberships.from_labels(labels)
            for labels in (row_labels, column_labels)
        )
        if rows is not None and columns is not None:
            count = max(rows.shape[1], columns.shape[1])
            rows.resize(rows.shape[0], count)
            columns.resize(columns.shape[0], count)
        return cls(rows, columns, figures or {}, details or {})

    @property
    def row_labels(self) -> np.ndarray:
        """The cluster of each row, -1 for none. Needs disjoint row clusters."""
        return memberships.to_labels(self.rows)

    @property
    def column_labels(self) -> np.ndarray:
        """The cluster of each column, -1 for none. Needs disjoint column clusters."""
        return memberships.to_labels(self.columns)

    @property
    def row_clusters(self) -> list[np.ndarray]:
        """The row numbers of each cluster."""
        return memberships.to_sets(self.rows)

    @property
    def column_clusters(self) -> list[np.ndarray]:
        """The column numbers of each cluster."""
        return memberships.to_sets(self.columns)

    def to_frame(self, side: Literal["rows", "columns"] = "rows") -> pd.DataFrame:
        """`id` and `cluster`, a line per membership. A vertex in no cluster has <NA>."""
        import pandas as pd

        members, ids = {
            "rows": (self.rows, self.row_ids),
            "columns": (self.columns, self.column_ids),
        }[side]
        if members is None:
            raise BibenchError(
                f"This clustering has no {side}. A signed graph's nodes are in to_frame('rows')."
            )
        vertices, clusters = membership_lines(members)
        return pd.DataFrame(
            {
                "id": vertices if ids is None else ids[vertices],
                "cluster": pd.arrays.IntegerArray(clusters, clusters == memberships.UNASSIGNED),
            }
        )

    def __repr__(self) -> str:
        sides = {"rows": self.rows, "columns": self.columns}
        sizes = [f"{side.shape[0]:,} {name}" for name, side in sides.items() if side is not None]
        count = (self.columns if self.rows is None else self.rows).shape[1]
        left_out = 0 if self.rows is None else np.count_nonzero(np.diff(self.rows.indptr) == 0)
        remark = f"; {left_out:,} rows are in none" if left_out else ""
        return f"<Clustering of {' and '.join(sizes)} in {count:,} clusters{remark}>"


def membership_lines(members: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Vertex and cluster of each membership, with cluster -1 for a vertex that has none."""
    counts = np.diff(members.indptr)
    vertices = np.repeat(np.arange(len(counts)), np.maximum(counts, 1))
    clusters = np.full(len(vertices), memberships.UNASSIGNED, np.int64)
    clusters[counts[vertices] > 0] = members.indices
    return vertices, clusters
