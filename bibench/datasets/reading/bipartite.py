"""Builds a bipartite graph from what a format read, and attaches the labels."""

from bibench.core.data import RawGraph
from bibench.datasets.reading.edges.edge_list import EdgeList
from bibench.datasets.reading.format_match import Reading
from bibench.datasets.reading.labels import LabelFile


def bipartite_graph(
    read: Reading, label_file: LabelFile | None = None, on_columns: bool = False
) -> RawGraph:
    """Build the bipartite graph, and attach the labels in `label_file`.

    The labels go to the rows, or to the columns if `on_columns` is true. If `read` is an edge list,
    ids that occur only in `label_file` become vertices without edges.
    """
    if label_file is None:
        return read.graph() if isinstance(read, EdgeList) else read
    side = "columns" if on_columns else "rows"
    if isinstance(read, EdgeList):
        labels, raw = label_file.read_adding_ids(getattr(read, side)), read.graph()
    else:
        labels, raw = label_file.read(set(map(str, getattr(read, side).ids.tolist()))), read
    setattr(raw, side, labels.applied_to(getattr(raw, side)))
    raw.notices = [*raw.notices, *labels.notices]
    return raw
