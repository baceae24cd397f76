"""KONECT networks: an `out.*` file of edges, with names in the `ent.*` files beside it."""

import difflib
import re
from itertools import dropwhile

import numpy as np

from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges.edge_list import EdgeList, Part
from bibench.datasets.reading.edges.fields import EdgeFields
from bibench.datasets.reading.edges.from_table import read_edges
from bibench.datasets.reading.format_match import Format, FormatMatch
from bibench.datasets.reading.notes import LeftOut
from bibench.datasets.reading.source.text import TextFile, clean
from bibench.datasets.reading.tables.delimited import TextTable

_HEADER = re.compile(
    r"%\s*(bip|sym|asym)\s+(unweighted|positive|(?:multi)?(?:posweighted|signed|weighted)|dynamic)\b"
)
"""The first line of a network, with a group for its structure and one for its kind of weights."""
_NAME_ATTRIBUTES = ("name", "title", "label", "word", "code", "url", "id")
"""The attributes that can serve as the vertices' names, from the most to the least preferred."""


def match(document: Document) -> FormatMatch | None:
    """Match a file that starts with KONECT's header, such as `% bip unweighted`."""
    is_overruled = document.is_signed and document.options.names_fields()
    is_own = _HEADER.match("".join(document.lines[:1])) and not is_overruled
    return FormatMatch.CERTAIN if is_own else None


def read(document: Document) -> EdgeList:
    """Read the network's edges, with names for a bipartite graph's vertices if there are any.

    A dynamic network gives its updates in order of time if it is read as a signed graph, and
    otherwise the edges that are present at its end.
    """
    text = document.text
    table = TextTable(text, None if document.is_signed else "space", has_header=False, decimal=".")
    header = _HEADER.match(text.first_lines[0])
    if header is None or table.width < 2:
        raise text.error(
            1,
            "a KONECT file starts with a line such as `% bip unweighted`, and has an edge a line. "
            "For other edge lists use dataset=file without dataset.format.",
        )
    structure, weights = header.groups()
    # An unweighted network has a third field only as a place holder before its timestamps.
    third = 2 if weights != "unweighted" and table.width > 2 else None
    fields = EdgeFields(0, 1, third, are_signed=document.is_signed)
    if weights == "dynamic" and third:
        fields.weight, fields.change, fields.time = None, third, 3 if table.width > 3 else None
    edges = read_edges(table, fields, may_start_with_shape=False)
    edges.reading, edges.is_two_mode = (
        f"KONECT network ({structure}, {weights})",
        structure == "bip",
    )
    # The one or two header lines look like comments, but are part of the format.
    on_header = [LeftOut(table.name).notice("comment lines", 1, count) for count in (1, 2)]
    edges.notices = [each for each in edges.notices if each not in on_header]
    if fields.change:
        events = edges.whole()
        events = (
            events if events.times is None else events.take(events.times.argsort(kind="stable"))
        )
        edges = edges.with_only(events if document.is_signed else _final_edges(events))
    if not document.is_signed:
        if fields.change:
            edges.notices.append("This network is dynamic. The edges present at its end are used.")
        if structure != "bip":
            listed = ", each edge in the direction in which it is listed" * (structure == "sym")
            edges.notices.append(
                f"This network is unipartite. It is read as source x target{listed}."
            )
        _add_names(document, edges)
    return edges


def _final_edges(events: Part) -> Part:
    """Return the edges whose last event is an addition (+1) rather than a removal (-1)."""
    rows, columns, _, changes, *_ = events.take(np.lexsort((events.columns, events.rows)))
    is_last = np.append((rows[1:] != rows[:-1]) | (columns[1:] != columns[:-1]), True)
    return Part(rows, columns).take(is_last & (changes == 1))


def _add_names(document: Document, edges: EdgeList) -> None:
    """Set the names of the rows and columns of `edges` from the `ent.*` files, in place.

    Line i of `ent.NETWORK.ENTITY.ATTRIBUTE` or `ent.ATTRIBUTE.NETWORK` describes vertex i.
    """
    entities = [
        name.strip().lower()
        for meta in document.find(r"meta\..*")
        for _, line in TextFile(meta).lines()
        if line.startswith("entity-names:")
        for name in line.partition(":")[2].split(",")
    ]
    sides = edges.rows, edges.columns
    largest = [side.largest() for side in sides]
    for word in _NAME_ATTRIBUTES:
        for source in document.find(rf"ent\.(.*\.{word}|{word}\.[^.]*)"):
            lines = (clean(line) for _, line in TextFile(source).lines())
            names = list(dropwhile(lambda line: line == "%" or line.startswith("% "), lines))
            entity = difflib.get_close_matches(source.name.split(".")[-2].lower(), entities, n=1)
            if not edges.is_two_mode:
                owners = [0, 1]
            elif entity and len(set(entities)) == 2 and source.suffix == f".{word}":
                owners = [entities.index(entity[0])]
            else:  # Only a length that fits one side alone tells whose they are.
                owners = [largest.index(len(names))] if largest.count(len(names)) == 1 else []
            for at in owners:
                if sides[at].names is None and 0 < largest[at] <= len(names):
                    sides[at].names = {str(number): name for number, name in enumerate(names, 1)}


FORMAT = Format(
    "konect", "a KONECT network", match, read, signed=True, companions=r"(meta|ent|rel)\..*"
)
