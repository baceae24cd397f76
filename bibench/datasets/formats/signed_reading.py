"""From a path to a signed graph: detects the format, checks the stream and attaches the labels."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from bibench.core.errors import BibenchError
from bibench.core.signed import RawSignedGraph, net_updates
from bibench.core.vertices import Vertices
from bibench.datasets.formats import konect, pace
from bibench.datasets.formats.labels import read_labels
from bibench.datasets.formats.options import FileOptions
from bibench.datasets.formats.reading import open_label_table, open_table, pick_source
from bibench.datasets.formats.signed_fields import SignedFields, choose_signed_fields
from bibench.datasets.formats.signed_options import SignedOptions
from bibench.datasets.formats.signed_table import Arcs, read_arcs
from bibench.datasets.formats.source import Source, sources_at
from bibench.datasets.formats.table import Table
from bibench.datasets.formats.text import TextFile
from bibench.datasets.formats.text_table import TextTable


def read_signed(path: Path, options: SignedOptions, labels_path: Path | None) -> RawSignedGraph:
    source, member = pick_source(sources_at(path), options.member, path)
    label_table = None if labels_path is None else open_label_table(labels_path, options.encoding)
    if not _is_pace(source, options):
        return _read_table(open_table(source, _for_tables(options), member), options, label_table)
    nodes, edges = pace.read_pace(TextFile(source, options.encoding))
    raw = RawSignedGraph(nodes, [_signs(net_updates([edges]))], options.complete is not False)
    raw.reading = f"PACE cluster editing; ids count from 1; {_absent_pairs(raw.complete)}"
    if label_table is not None:
        labels = read_labels(label_table, set(map(str, nodes.ids.tolist())))
        raw.nodes, raw.notices = labels.applied_to(nodes), labels.notices
    return raw


def _is_pace(source: Source, options: SignedOptions) -> bool:
    head = source.head()
    if head and (options.format is not None or source.suffix == ".gr"):
        return options.format in ("pace", None)
    # UTF-16 has zero bytes, but unlike a binary file not two in a row.
    is_text = bool(head) and b"\0\0" not in head
    return is_text and pace.is_pace(TextFile(source, options.encoding))


def _for_tables(options: SignedOptions) -> FileOptions:
    shared = (FileOptions.defaults().keys() & SignedOptions.defaults().keys()) - {"format"}
    return FileOptions(**{name: getattr(options, name) for name in shared})


def _absent_pairs(complete: bool) -> str:
    return f"absent pairs count {-1 if complete else 0}"


def _signs(edges: np.ndarray) -> np.ndarray:
    edges["weight"] = np.sign(edges["weight"])
    return edges


def _konect_fields(table: Table, header: konect.Header) -> SignedFields:
    third = 2 if table.width > 2 and header.weights != "unweighted" else None
    if header.weights == "dynamic":
        return SignedFields(0, 1, None, third, 3 if table.width > 3 else None)
    return SignedFields(0, 1, third)


def _read_table(table: Table, options: SignedOptions, label_table: Table | None) -> RawSignedGraph:
    first_line = table.first_lines[0] if isinstance(table, TextTable) else ""
    is_matrix_market = first_line.lower().startswith("%%matrixmarket")
    if is_matrix_market and ("coordinate" not in first_line.lower() or "skew" in first_line):
        raise BibenchError(f"{table.name} is not a list of edges. Save it as `u v weight` lines.")
    bipartite, kind = options.bipartite, table.description()
    header = konect.Header.parse(first_line)
    if header and bipartite is None:
        bipartite = header.structure == "bip"
    if header and table.width > 1 and not (options.weight_field or options.change_field):
        fields = _konect_fields(table, header)
        kind = f"KONECT, {header.structure}, {header.weights}"
    else:
        fields = choose_signed_fields(
            table, _for_tables(options), options.change_field, options.format
        )
    arcs = read_arcs(table, fields, bipartite, is_matrix_market)

    known = set(arcs.ids.texts())
    labels = None if label_table is None else read_labels(label_table, known)
    if labels and (unknown := dict.fromkeys(labels.unknown_ids(known))):
        arcs.ids.codes(unknown)
        arcs.notices.append(f"{len(unknown):,} ids in {labels.name} have no edge. They are kept.")
    ids, places = arcs.ids.ordered()
    nodes = labels.applied_to(Vertices(ids)) if labels else Vertices(ids)

    complete = fields.weight is None if options.complete is None else options.complete
    options = replace(options, complete=complete, signs=options.signs or fields.weight is None)
    if fields.change is None:
        updates = _edge_list(table.name, arcs, places, options)
    else:
        updates = _stream(table, arcs, places, options)
    if loops := np.count_nonzero(arcs.u == arcs.v):
        arcs.notices.append(f"Loops are dropped; there are {loops:,}.")
    if not complete and not (updates["weight"] < 0).any():
        arcs.notices.append(
            "No edge is negative. If pairs without an edge should count -1, set "
            "dataset.complete=true."
        )
    what = "signed edge list" if fields.change is None else "update stream"
    reading = f"{what} ({kind}): {fields.describe(table)}; {_absent_pairs(complete)}"
    notices = arcs.notices + (labels.notices if labels else [])
    return RawSignedGraph(nodes, [updates], complete, reading, notices)


def _edge_list(name: str, arcs: Arcs, places: np.ndarray, options: SignedOptions) -> np.ndarray:
    edges = net_updates([arcs.updates(places)])
    edges = _signs(edges) if options.signs else edges
    if not options.complete:
        return edges
    if len(others := edges["weight"][np.abs(edges["weight"]) != 1]):
        raise BibenchError(
            f"With dataset.complete=true every pair counts +1 or -1, but one in {name} adds up to "
            f"{others[0]:g}. Keep only each pair's sign with dataset.signs=true."
        )
    return edges[edges["weight"] > 0]


def _stream(table: Table, arcs: Arcs, places: np.ndarray, options: SignedOptions) -> np.ndarray:
    def refuse(is_wrong: np.ndarray, problem: str) -> None:
        is_wrong &= arcs.u != arcs.v
        if is_wrong.any():
            raise table.error(arcs.lines[np.argmax(is_wrong)], problem)

    refuse(
        arcs.live_copies() < 0,
        "it deletes an edge that is not in the graph. A deletion must follow an insertion of the "
        "same pair and weight. If the file is not an update stream, set dataset.format=edges.",
    )
    if options.signs:
        arcs.weights = np.sign(arcs.weights)
    if options.complete:
        refuse(
            arcs.weights != 1,
            "with dataset.complete=true a stream holds only edges of weight 1. Mend the line, or "
            "set dataset.complete=false.",
        )
        refuse(
            arcs.live_copies() > 1,
            "the edge is in the graph already, and where absent pairs count -1 it can be there "
            "only once. Remove the line, or set dataset.complete=false.",
        )
    return arcs.updates(places)
