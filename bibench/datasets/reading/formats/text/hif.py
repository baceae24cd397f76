"""The Hypergraph Interchange Format (HIF): the nodes are rows, and the hyperedges are columns."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError, unknown_name
from bibench.core.vertices import Vertices, as_text
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges.edge_list import EdgeList, Part
from bibench.datasets.reading.format_match import Format, FormatMatch
from bibench.datasets.reading.formats.vertex_fields import add_fields
from bibench.datasets.reading.json_files.cursor import Cursor
from bibench.datasets.reading.json_files.nesting import Record, flat, keys_of
from bibench.datasets.reading.options import FileOptions
from bibench.datasets.reading.source.text import clean

_BATCH_INCIDENCES = 1 << 14
"""The most incidences that are held as Python objects at a time."""


def match(document: Document) -> FormatMatch | None:
    """Match a JSON object whose key `incidences` lists records with an `edge` and a `node`."""
    outline = document.json.outline if document.json and not document.member else None
    if not isinstance(incidences := (outline or {}).get("incidences"), list):
        return None
    is_own = all(isinstance(each, dict) and {"edge", "node"} & each.keys() for each in incidences)
    return FormatMatch.CERTAIN if is_own else None


def read(document: Document) -> RawGraph:
    """Read an edge for each incidence. The `attrs` of nodes and hyperedges become their fields."""
    name, cursor, edges = document.text.name, Cursor(document.text), EdgeList()
    described: dict[str, dict[str, Record]] = {"node": {}, "edge": {}}
    for _ in cursor.follow(()):
        for key in cursor.keys():  # noqa: SIM118
            if key == "incidences":
                _read_incidences(cursor.values(), edges, name, document.options)
            elif key in ("nodes", "edges"):
                for record in cursor.values():
                    described[key[:-1]][_id(record, key[:-1], name)] = _fields(record)
            else:
                cursor.skip()
    if not len(edges):
        raise BibenchError(f"{name} has no incidences, so there is nothing to cluster.")
    edges.rows.codes(described["node"])
    edges.columns.codes(described["edge"])
    edges.reading = "HIF: nodes are rows, and hyperedges are columns"
    edges.notices += document.text.notices()
    if any(each.get("weight", 1) != 1 for each in described["edge"].values()):
        edges.notices.append(
            f"The weights of the hyperedges in {name} were kept as an attribute of the columns. "
            "Only the weights of the incidences are used as weights."
        )
    raw = edges.graph()
    rows, columns = _aligned(described["node"], raw.rows), _aligned(described["edge"], raw.columns)
    return add_fields(raw, rows, columns, document.options)


def _id(record: Any, key: str, name: str) -> str:
    """Return the id of a record's "node" or "edge" as text."""
    value = record.get(key) if isinstance(record, dict) else None
    if isinstance(value, int):
        return str(value)
    if isinstance(value, str):
        return clean(value)
    if not isinstance(value, float):
        raise BibenchError(
            f"In {name}, the record {str(record)[:80]} has no text or number as its {key!r}. "
            "Correct or remove the record."
        )
    return as_text(value)


def _fields(record: Record) -> Record:
    """Return the `attrs` of a record as flat fields, with its `weight` if it has one."""
    attrs = flat(record["attrs"]) if isinstance(record.get("attrs"), dict) else {}
    return attrs | ({"weight": record["weight"]} if record.get("weight") is not None else {})


def _read_incidences(
    records: Iterator[Any], edges: EdgeList, name: str, options: FileOptions
) -> None:
    """Add the incidences to `edges`, with notes on what else they hold.

    The weight is an incidence's `weight`, or the one of its `attrs` that dataset.weight_field
    names. It is 1 if it is missing.
    """
    key = None if options.has_no_weights() else str(options.weight_field or "weight")
    seen, directed = Counter[str](), 0
    while batch := list(islice(records, _BATCH_INCIDENCES)):
        rows = edges.rows.codes(_id(each, "node", name) for each in batch)
        columns = edges.columns.codes(_id(each, "edge", name) for each in batch)
        fields = [_fields(each) if len(each) > 2 else {} for each in batch]
        weights = [each.get(key or "", 1) for each in fields]
        if not set(map(type, weights)) <= {int, float}:
            wrong = next(each for each in weights if type(each) not in (int, float))
            raise BibenchError(
                f"In {name}, the {key} {wrong!r} of an incidence is not a number. Correct it, "
                "or ignore the weights with dataset.weight_field=none."
            )
        edges.add(Part(rows, columns, np.array(weights, float) if key else None))
        seen.update(each for record in fields for each in record)
        directed += sum("direction" in each for each in batch)
    if key and options.weight_field and key not in seen:
        raise unknown_name("dataset.weight_field", key, seen)
    if key and 0 < seen[key] < len(edges):
        missing = len(edges) - seen[key]
        edges.notices.append(f"{missing:,} incidences of {name} have no {key}, and were given 1.")
    if directed:
        edges.notices.append(
            f"The directions in {name} were ignored: heads and tails are both members of their "
            "hyperedge."
        )
    if others := [each for each in seen if each not in (key, "weight")]:
        edges.notices.append(
            f"The attrs of the incidences in {name} were ignored: {', '.join(others[:8])}. To use "
            "one as the weight, name it in dataset.weight_field."
        )


def _aligned(records: dict[str, Record], vertices: Vertices) -> dict[str, list[Any]]:
    """Return each field of the records in the order of the vertices, with None if it is missing."""
    ordered = [records.get(str(each), {}) for each in vertices.ids.tolist()] if records else []
    return {key: [each.get(key) for each in ordered] for key in keys_of(records.values())}


FORMAT = Format("hif", "a hypergraph in the Hypergraph Interchange Format", match, read)
