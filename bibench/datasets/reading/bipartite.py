"""Makes a bipartite graph of what a format read, and attaches the labels."""

from bibench.core.data import RawGraph
from bibench.datasets.reading.claims import Reading
from bibench.datasets.reading.edges.edge_list import EdgeList
from bibench.datasets.reading.labels import read_labels, with_labelled_ids
from bibench.datasets.reading.tables.table import Table


def bipartite_graph(
    read: Reading, table: Table | None = None, on_columns: bool = False
) -> RawGraph:
    """`table` holds labels."""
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
