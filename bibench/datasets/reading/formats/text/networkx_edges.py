"""What networkx.write_edgelist writes: two ids, then the edge's attributes as a dictionary."""

import re

import numpy as np

from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges.edge_list import EdgeList, Part
from bibench.datasets.reading.edges.sparse_lines import is_data
from bibench.datasets.reading.format_match import Format, FormatMatch
from bibench.datasets.reading.notes import LeftOut
from bibench.datasets.reading.tables.table import Field

_EDGE = re.compile(r"\s*(.*?)([ \t,;])\s*(\{(?:'.*)?\})\s*")
"""A line, with a group each for the two ids, the delimiter and the dictionary."""
_NUMBER = r"(?:np\.\w+\()?([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\)?[,}]"
"""A number in the dictionary, perhaps written as `np.float64(2.0)`."""


def match(document: Document) -> FormatMatch | None:
    """Match a file in which most of the first lines end in a dictionary."""
    lines = list(filter(is_data, document.lines[:50]))
    is_own = sum(_EDGE.fullmatch(line) is not None for line in lines) > 0.75 * len(lines)
    return FormatMatch.CERTAIN if is_own else None


def read(document: Document) -> EdgeList:
    """Read each line as an edge. Its weight is the attribute `sign`, `weight` or the one chosen."""
    text, options = document.text, document.options
    key = "sign" if "'sign':" in "".join(text.first_lines) else "weight"
    key = str(options.weight_field or key)
    is_weighted = not options.has_no_weights() and f"'{key}':" in "".join(text.first_lines)
    weight = re.compile(rf"[{{ ]'{re.escape(key)}': (?:{_NUMBER})?")
    edges, left_out = EdgeList(), LeftOut(text.name)
    for chunk in text.chunks():
        rows, columns, weights = [], [], []
        for number, line in enumerate(chunk.lines(), chunk.first_line):
            if not is_data(line):
                left_out.add("comment lines", number, bool(line.strip()))
                continue
            edge = _EDGE.fullmatch(line)
            ends = edge[1].split(edge[2].strip(" ") or None) if edge else []
            value = weight.search(edge[3]) if edge and not options.has_no_weights() else None
            if edge is None or len(ends) != 2 or (value and not value[1]):
                raise text.error(
                    number,
                    "an edge must look like `u v {'weight': 2}`. Correct or remove the line.",
                )
            left_out.add("other attributes", number, edge[3].count("':") - bool(value))
            rows.append(ends[0])
            columns.append(ends[1])
            weights.append(float(value[1]) if value else 1.0)
            is_weighted = is_weighted or bool(value)
        codes = edges.rows.field_codes(Field(rows)), edges.columns.field_codes(Field(columns))
        edges.add(Part(*codes, np.array(weights) if is_weighted else None))
    edges.reading = "networkx edge list: " + (
        f"weights from {key!r}" if is_weighted else "no weights"
    )
    edges.notices += text.notices() + left_out.notices()
    if both := sum(each in edges.columns for each in edges.rows.texts()) * (not document.is_signed):
        edges.notices.append(
            f"{both:,} ids are both rows and columns. networkx writes an undirected edge either "
            "way round; if the graph has two sides, pass it to bibench in Python."
        )
    return edges


FORMAT = Format("networkx", "two ids, then a dictionary", match, read, signed=True)
