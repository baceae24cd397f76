"""Builds a bipartite graph from what a format read, and attaches the labels."""

from bibench.core.data import RawGraph
from bibench.datasets.reading.edges.edge_list import EdgeList
from bibench.datasets.reading.format_match import Reading
from bibench.datasets.reading.labels import read_labels, with_labelled_ids
from bibench.datasets.reading.tables.table import Table


def bipartite_graph(
    read: Reading, table: Table | None = None, on_columns: bool = False
) -> RawGraph:
    """Build the bipartite graph, and attach the labels in `table`.

    The labels go to the rows, or to the columns if `on_columns` is true. If `read` is an edge list,
    ids that occur only in `table` become vertices without edges.
    """
    if table is None:
        return read.graph() if isinstance(read, EdgeList) else read
    side = "columns" if on_columns else "rows"
    if isinstance(read, EdgeList):
        labels, raw = with_labelled_ids(table, getattr(read, side)), read.graph()
    else:
        labels, raw = read_labels(table, set(map(str, getattr(read, side).ids.tolist()))), read
    setattr(raw, side, labels.applied_to(getattr(raw, side)))
    raw.notices = [*raw.notices, *labels.notices]
    return raw
