"""What a plugin can declare of itself."""

import enum
from typing import Literal

JobName = Literal["partition", "cover", "balance", "signed"]
"""What a method is for: a partition of the rows, overlapping biclusters that reproduce the matrix,
parts that each touch few columns, or the clusters of a signed graph."""


class Input(enum.Enum):
    """The forms in which an algorithm can be handed its data."""

    ROW_STREAM = "row stream"
    """A `RowStream` of a bipartite graph."""
    MATRIX = "matrix"
    """A bipartite graph as a float32 `csr_array`. A stored 0 is an edge of weight 0."""
    UPDATE_STREAM = "update stream"
    """An `UpdateStream` of insertions and deletions of signed edges."""
    SIGNED_GRAPH = "signed graph"
    """A `SignedGraph`, the net result of all updates."""


class Need(enum.Enum):
    """What a metric can require. Each value is the reason recorded when it is not met."""

    BIPARTITE = "the data is not bipartite"
    SIGNED = "the data is not a signed graph"
    ROW_TRUTH = "the rows have no labels"
    COLUMN_TRUTH = "the columns have no labels"
    DISJOINT_ROWS = "the row clusters overlap"
    DISJOINT_ROW_TRUTH = "the true row clusters overlap"
