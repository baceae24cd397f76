"""How much memory a fit needs, and how large a sample fits in the memory that is free."""

from bibench.algorithms.auto.machinery.belief_propagation import MAX_GROUPS, MAX_MESSAGE_CELLS
from bibench.algorithms.auto.machinery.refinement import MAX_CLUSTERS_AT_ONCE
from bibench.algorithms.auto.machinery.rows import LONG_ROW_EDGES
from bibench.core.contracts import Size, Task

MIN_SAMPLE_EDGES = 1 << 16
"""A sample is never made smaller than this for lack of memory."""
_MAX_SAMPLE_EDGES = 1 << 25
"""The largest sample that is taken for lack of memory. A larger one finds little more."""
_BYTES_PER_EDGE = 56
"""For the matrix, its weighted copies and their layouts for fast products. Measured."""
_BYTES_PER_ROW = 1000
"""For the embedding and the mixture's posteriors. Measured."""
_BYTES_PER_NEIGHBOUR = 100
"""For each row's links in the neighbour graph, and their copies in the search. Measured."""
_BYTES_PER_COLUMN = 36 * MAX_CLUSTERS_AT_ONCE
"""For the mixture's profiles, as in `mixture_bytes`."""
_BYTES_PER_MESSAGE_CELL = 16
"""For belief propagation's arrays of edges × clusters. Measured."""


def peak_bytes(size: Size, edges: int, neighbours: int) -> int:
    """Return an upper estimate of the memory that a fit to a sample of `edges` edges needs.

    Identical rows are fitted once, so data with many of them needs less.
    """
    rows, columns = size.rows * edges // max(size.edges, 1), min(size.columns, edges)
    has_long_rows = edges > LONG_ROW_EDGES * rows
    message_cells = 0 if has_long_rows else min(MAX_MESSAGE_CELLS, MAX_GROUPS * edges)
    return (
        _BYTES_PER_EDGE * edges
        + (_BYTES_PER_ROW + _BYTES_PER_NEIGHBOUR * neighbours) * min(rows, edges)
        + _BYTES_PER_COLUMN * columns
        + _BYTES_PER_MESSAGE_CELL * message_cells
    )


def affordable_edges(size: Size, neighbours: int, task: Task) -> int:
    """Return the number of edges that a fit can use within the free memory: all, if they fit."""
    edges = size.edges
    while edges > MIN_SAMPLE_EDGES and not task.has_room_for(peak_bytes(size, edges, neighbours)):
        # Powers of two, so that a little more or less free memory seldom changes the result.
        edges = min(_MAX_SAMPLE_EDGES, 1 << (edges - 1).bit_length() - 1)
    return edges
