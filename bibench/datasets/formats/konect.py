"""KONECT networks: an `out.*` file of edges, with names in the `ent.*` files beside it."""

import difflib
import re
from dataclasses import dataclass, replace

import numpy as np

from bibench.core.data import RawGraph
from bibench.core.vertices import Vertices
from bibench.datasets.formats.edge_list import EdgeList, read_edge_list
from bibench.datasets.formats.fields import EdgeFields
from bibench.datasets.formats.ids import clean
from bibench.datasets.formats.source import Source
from bibench.datasets.formats.text import TextFile
from bibench.datasets.formats.text_table import TextTable

_HEADER = re.compile(r"%\s*(bip|sym|asym)\s+(\w+)")
_WEIGHT_KINDS = (
    *("unweighted", "positive", "posweighted", "multiposweighted", "signed", "multisigned"),
    *("weighted", "multiweighted", "dynamic"),
)
_NAME_ATTRIBUTES = ("name", "title", "label", "word", "code", "url", "id")


@dataclass(frozen=True)
class Header:
    """The first line of an `out.*` file."""

    structure: str
    """bip, sym or asym."""
    weights: str

    @classmethod
    def parse(cls, line: str) -> "Header | None":
        match = _HEADER.match(line)
        return cls(match[1], match[2]) if match and match[2] in _WEIGHT_KINDS else None


def read_konect(text: TextFile) -> EdgeList:
    table = TextTable(text, "space", has_header=False, decimal=".")
    header = Header.parse(table.first_lines[0])
    if header is None or table.width < 2:
        raise text.error(
            1,
            "a KONECT file starts with a line such as `% bip unweighted`, and has an edge a line. "
            "For other edge lists use dataset=file without dataset.format.",
        )
    # An unweighted network has a third field only as a place holder before its timestamps.
    fields = EdgeFields(0, 1, 2 if header.weights != "unweighted" and table.width > 2 else None)
    is_dynamic = header.weights == "dynamic" and table.width > 2
    edges = (
        _present_edges(table)
        if is_dynamic
        else read_edge_list(table, fields, may_start_with_shape=False)
    )
    edges.reading = f"KONECT network ({header.structure}, {header.weights})"
    if header.structure != "bip":
        listed = ", each edge in the direction in which it is listed" * (header.structure == "sym")
        edges.notices.append(f"This network is unipartite. It is read as source x target{listed}.")
    return edges


def _present_edges(table: TextTable) -> EdgeList:
    """A dynamic network lists additions (+1) and removals (-1); the last event of a pair counts."""
    edges = EdgeList(notices=["This network is dynamic. The edges present at its end are used."])
    parts = []
    for batch in table.batches(range(min(table.width, 4))):
        times = batch.numbers(3) if table.width > 3 else np.array(batch.lines)
        parts.append(
            (batch.codes(0, edges.rows), batch.codes(1, edges.columns), batch.numbers(2), times)
        )
    rows, columns, changes, times = map(np.concatenate, zip(*parts, strict=True))
    order = np.lexsort((times, columns, rows))
    rows, columns = rows[order], columns[order]
    is_last = np.append((rows[1:] != rows[:-1]) | (columns[1:] != columns[:-1]), True)
    present = is_last & (changes[order] > 0)
    edges.add(rows[present], columns[present])
    return edges


def add_names(raw: RawGraph, siblings: list[Source]) -> None:
    """Line i of `ent.NETWORK.ENTITY.ATTRIBUTE` describes vertex i of that entity."""
    entities: list[str] = []
    for meta in (each for each in siblings if each.name.startswith("meta.")):
        for _, line in TextFile(meta).lines():
            if line.startswith("entity-names:"):
                entities = [name.strip().lower() for name in line.partition(":")[2].split(",")]
    files = [each for each in siblings if each.name.startswith("ent.")]
    files = [each for each in files if each.suffix[1:] in _NAME_ATTRIBUTES]
    sides = [raw.rows, raw.columns]
    is_unipartite = "bip" not in raw.reading
    for source in sorted(files, key=lambda each: _NAME_ATTRIBUTES.index(each.suffix[1:])):
        names = [clean(line) for _, line in TextFile(source).lines()]
        largest = [
            int(side.ids.max(initial=0)) if side.ids.dtype != object else -1 for side in sides
        ]
        entity = difflib.get_close_matches(source.name.split(".")[-2].lower(), entities, n=1)
        if is_unipartite:
            owners = [0, 1]
        elif entity and len(set(entities)) == 2:
            owners = [entities.index(entity[0])]
        else:  # Without the meta file, only a length that fits one side alone tells whose they are.
            owners = [largest.index(len(names))] if largest.count(len(names)) == 1 else []
        for at in owners:
            if sides[at].names is None and 0 < largest[at] <= len(names):
                sides[at] = _named(sides[at], names)
    raw.rows, raw.columns = sides


def _named(side: Vertices, names: list[str]) -> Vertices:
    return replace(side, names=np.array(["", *names], object)[np.maximum(side.ids, 0)])
