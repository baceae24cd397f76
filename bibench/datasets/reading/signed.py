"""Builds a signed graph from what a format read. Rows and columns become one set of nodes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from bibench.core.data import Edges, RawGraph
from bibench.core.errors import BibenchError
from bibench.core.signed import UPDATE, RawSignedGraph, net_updates
from bibench.core.vertices import Vertices
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges.arcs import ARC, by_first_node, live_copies
from bibench.datasets.reading.edges.edge_list import EdgeList, Part
from bibench.datasets.reading.edges.ids import IdTable, typed_ids
from bibench.datasets.reading.format_match import Reading
from bibench.datasets.reading.labels import LabelFile
from bibench.datasets.reading.notes import counted
from bibench.datasets.reading.options import SignedOptions
from bibench.datasets.reading.tables.table import Table
from bibench.datasets.store.spill import Spill

_PREFIX_NOTICE = "The graph is bipartite, so its nodes are named row:ID and column:ID."
"""The note for a graph in which a row and a column with the same id are different nodes."""


@dataclass
class _NodeEdges:
    """Edges whose rows and columns have been merged into one set of nodes."""

    nodes: Vertices
    parts: Callable[[], Iterator[Part]]
    """Yields the edges anew on each call, with both ends as positions in `nodes`."""
    notices: list[str]

    def arcs(self, signs: bool = False) -> Iterator[np.ndarray]:
        """Yield the edges as arrays of `ARC` with u < v, so without self-loops.

        A missing weight or change is 1. With `signs`, each weight is replaced by its sign.
        """
        for part in self.parts():
            arcs = np.ones(len(part.rows), ARC)
            arcs["u"], arcs["v"] = np.minimum(*part[:2]), np.maximum(*part[:2])
            for name, values in zip(("weight", "change", "line"), part[2:], strict=False):
                if values is not None:
                    arcs[name] = np.sign(values) if signs and name == "weight" else values
            yield arcs[arcs["u"] != arcs["v"]]


def signed_graph(document: Document, read: Reading, labels: LabelFile | None) -> RawSignedGraph:
    """Build the signed graph, and attach the labels in the file `labels` to its nodes.

    An update stream is checked and keeps its order. Otherwise the weights of each pair are summed.
    """
    options = document.options
    assert isinstance(options, SignedOptions)
    if isinstance(read, EdgeList):
        graph = _merge_edge_list_sides(read, options.bipartite, labels)
    else:
        graph = _merge_matrix_sides(read, options.bipartite, labels)
    first = next(graph.parts(), Part(np.empty(0), np.empty(0)))
    is_unweighted = first.weights is None
    complete = is_unweighted if options.complete is None else options.complete
    options = replace(options, complete=complete, signs=options.signs or is_unweighted)
    if first.changes is None:
        updates = _summed_edges(document.name, graph, options)
    else:
        updates = _checked_updates(document.table, graph, options)
    keep = Spill().keep
    kept = [keep(part) for part in updates]

    notices = read.notices + graph.notices
    if loops := sum(np.count_nonzero(part.rows == part.columns) for part in graph.parts()):
        notices.append(
            f"{counted(int(loops), 'edge was', 'edges were')} ignored, because an edge of a signed "
            "graph must join two different nodes."
        )
    if not complete and not any((part[:]["weight"] < 0).any() for part in kept):
        notices.append(
            "No edge is negative. If pairs without an edge should count -1, set "
            "dataset.complete=true."
        )
    reading = f"{read.reading}; absent pairs count {-1 if complete else 0}"
    raw = RawSignedGraph(graph.nodes, (part[:] for part in kept), complete, reading, notices)
    raw.fields = read.fields
    return raw


def _merge_edge_list_sides(
    edges: EdgeList, bipartite: bool | None, label_file: LabelFile | None
) -> _NodeEdges:
    """Merge an edge list's row ids and column ids into one set of nodes, and attach the labels.

    Ids that are not integers are ordered by their first appearance at either end of an edge.
    """
    is_bipartite = edges.is_two_mode if bipartite is None else bipartite
    prefixes = ("row:", "column:") if is_bipartite else ("", "")
    texts = [prefixes[0] + text for text in edges.rows.texts()]
    texts += [prefixes[1] + text for text in edges.columns.texts()]
    firsts, count = np.full(len(texts), 2 * len(edges)), 0
    for part in edges.parts():
        ends = np.stack([part.rows, part.columns + len(edges.rows)], axis=1).ravel()
        np.minimum.at(firsts, ends, np.arange(count, count := count + len(ends)))
    order, ids, codes = np.argsort(firsts, kind="stable"), IdTable(), np.zeros(len(texts), np.int32)
    codes[order] = ids.codes(texts[at] for at in order)
    ids.originals = {} if is_bipartite else {**edges.columns.originals, **edges.rows.originals}

    notices = [_PREFIX_NOTICE] * is_bipartite + ids.notices("node")
    labels = label_file and label_file.read_adding_ids(ids)
    nodes, places = ids.vertices()
    row_at, column_at = np.split(places[codes], [len(edges.rows)])
    return _NodeEdges(
        labels.applied_to(nodes) if labels else nodes,
        lambda: (Part(row_at[p.rows], column_at[p.columns], *p[2:]) for p in edges.parts()),
        notices + (labels.notices if labels else []),
    )


def _merge_matrix_sides(
    raw: RawGraph, bipartite: bool | None, label_file: LabelFile | None
) -> _NodeEdges:
    """Merge a matrix's rows and columns into one set of nodes, and attach the labels.

    Of a symmetric matrix with weights, only one triangle is kept, so that each pair counts once.
    """
    notices: list[str] = []
    nodes, column_at = _nodes_of(raw, bipartite, notices)
    if label_file is not None:
        labels = label_file.read(set(map(str, nodes.ids.tolist())))
        nodes, notices = labels.applied_to(nodes), notices + labels.notices

    keep = Spill().keep
    kept = [[None if each is None else keep(each) for each in Edges(*e)] for e in raw.edges]

    def parts() -> Iterator[Part]:
        for starts, ends, weights in kept:
            assert starts is not None
            assert ends is not None
            yield Part(starts[:], column_at[ends[:]], None if weights is None else weights[:])

    graph = _NodeEdges(nodes, parts, notices)
    if not all(np.isfinite(arcs["weight"]).all() for arcs in graph.arcs()):
        raise BibenchError("The matrix holds NaN or infinity. Write 0 where there is no edge.")
    if kept and kept[0][2] is not None and _is_symmetric(graph):
        graph.parts = lambda: (part.take(part.rows <= part.columns) for part in parts())
    return graph


def _nodes_of(
    raw: RawGraph, bipartite: bool | None, notices: list[str]
) -> tuple[Vertices, np.ndarray]:
    """Return the nodes of a matrix, which start with its rows, and each column's node position.

    A square matrix is nodes × nodes unless `bipartite` is true. May add a note to `notices`.
    """
    in_order = np.arange(len(raw.columns), dtype=np.int32)
    if len(raw.rows) == len(raw.columns) and not bipartite:
        if np.array_equal(raw.rows.ids, raw.columns.ids):
            return raw.rows, in_order
        places = {each: at for at, each in enumerate(raw.rows.ids.tolist())}
        if all(each in places for each in raw.columns.ids.tolist()):
            return raw.rows, np.array([places[each] for each in raw.columns.ids.tolist()])
        if np.array_equal(raw.rows.ids, in_order):  # Only the header has the names.
            return raw.columns, in_order
        raise BibenchError(
            "The matrix is square, but its rows and columns have different names. Give them the "
            "same; if they are different things, set dataset.bipartite=true."
        )
    rows, columns = raw.rows.ids.tolist(), raw.columns.ids.tolist()
    if not set(rows).isdisjoint(columns):
        rows, columns = [f"row:{each}" for each in rows], [f"column:{each}" for each in columns]
        notices.append(_PREFIX_NOTICE)
    return Vertices(typed_ids(rows + columns)), in_order + len(rows)


def _is_symmetric(graph: _NodeEdges) -> bool:
    """Return whether the weight from u to v equals that from v to u, up to rounding."""

    def oriented() -> Iterator[np.ndarray]:
        for part, arcs in zip(graph.parts(), graph.arcs(), strict=True):
            arcs["change"] = np.sign(part.columns - part.rows)[part.rows != part.columns]
            yield arcs

    for arcs in by_first_node(oriented(), len(graph.nodes)):
        rest = np.abs(net_updates([arcs])["weight"]).max(initial=0)
        if rest > 1e-6 * np.abs(arcs["weight"]).max(initial=0):
            return False
    return True


def _summed_edges(name: str, graph: _NodeEdges, options: SignedOptions) -> Iterator[np.ndarray]:
    """Yield one update for each pair of nodes, with the sum of the pair's weights.

    If absent pairs count -1, every sum must be +1 or -1, and only the positive pairs are yielded.
    """
    for arcs in by_first_node(graph.arcs(), len(graph.nodes)):
        edges = net_updates([arcs])
        if options.signs:
            edges["weight"] = np.sign(edges["weight"])
        if options.complete and len(others := edges["weight"][np.abs(edges["weight"]) != 1]):
            raise BibenchError(
                f"With dataset.complete=true every pair counts +1 or -1, but one in {name} adds "
                f"up to {others[0]:g}. Keep only each pair's sign with dataset.signs=true."
            )
        yield edges[edges["weight"] > 0] if options.complete else edges


def _checked_updates(
    table: Table, graph: _NodeEdges, options: SignedOptions
) -> Iterator[np.ndarray]:
    """Check that an update stream is consistent, then yield its updates of non-zero weight.

    The error for an inconsistent stream names a line at which it goes wrong.
    """

    def refuse(signs: bool, is_wrong: Callable[[np.ndarray], np.ndarray], problem: str) -> None:
        groups = by_first_node(graph.arcs(signs), len(graph.nodes))
        if lines := [int(n.min()) for arcs in groups if len(n := arcs["line"][is_wrong(arcs)])]:
            raise table.error(min(lines), problem)

    refuse(
        False,
        lambda arcs: live_copies(arcs) < 0,
        "it deletes an edge that is not in the graph. A deletion must follow an insertion of the "
        "same pair and weight. If the file is not an update stream, set dataset.format=edges.",
    )
    if options.complete:
        refuse(
            options.signs,
            lambda arcs: arcs["weight"] != 1,
            "with dataset.complete=true a stream holds only edges of weight 1. Correct the line, "
            "or set dataset.complete=false.",
        )
        refuse(
            options.signs,
            lambda arcs: live_copies(arcs) > 1,
            "the edge is in the graph already, and where absent pairs count -1 it can be there "
            "only once. Remove the line, or set dataset.complete=false.",
        )
    for arcs in graph.arcs(options.signs):
        yield arcs[arcs["weight"] != 0][list(UPDATE.names or ())].astype(UPDATE)
