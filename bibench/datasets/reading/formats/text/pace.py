"""PACE 2021 cluster-editing files: `p cep NODES EDGES`, then a positive edge a line."""

import re

import numpy as np

from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError
from bibench.core.vertices import Vertices
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges.edge_list import Entries
from bibench.datasets.reading.edges.matrices import check_declared_shape
from bibench.datasets.reading.edges.numbered import comment_notices
from bibench.datasets.reading.format_match import Format, FormatMatch
from bibench.datasets.reading.source.text import Chunk, TextFile

_GAP = r"[ \t,;\"\u00a0]"
"""What separates words. A file that has been through a spreadsheet has commas or semicolons."""
_IGNORED = re.compile(rf"{_GAP}*(?:[c#%].*)?")
"""A blank line or a comment."""
_PROBLEM = re.compile(rf"{_GAP}*p{_GAP}+cep{_GAP}+(\d{{1,18}}){_GAP}+(\d{{1,18}}){_GAP}*", re.I)
"""The first line, with a group for the number of nodes and one for the number of edges."""
_EDGE = re.compile(rf"{_GAP}*(\d{{1,18}}){_GAP}+(\d{{1,18}}){_GAP}*", re.ASCII)
"""A line with the two nodes of an edge."""
_PLAIN_EDGES = re.compile(rb"(?:\d{1,18} \d{1,18}\n)*+")
"""Lines of exactly `u v`, which NumPy can parse at once."""


def _first_line(text: TextFile) -> tuple[int, str]:
    """Return the number and text of the first line that is neither blank nor a comment."""
    return next((each for each in text.lines() if not _IGNORED.fullmatch(each[1])), (1, ""))


def match(document: Document) -> FormatMatch | None:
    """Match a file that starts with `p cep`, or a .gr file that is read as a signed graph."""
    first = next((line for line in document.lines if not _IGNORED.fullmatch(line)), "")
    is_named = document.is_signed and document.suffix == ".gr"
    return FormatMatch.CERTAIN if is_named or _PROBLEM.fullmatch(first) else None


def read(document: Document) -> RawGraph:
    """Read the positive edges as nodes × nodes, and check their number against the first line."""
    text = document.text
    number, line = _first_line(text)
    problem = _PROBLEM.fullmatch(line)
    if problem is None:
        raise text.error(
            number,
            "a PACE file starts with `p cep NODES EDGES`. If this is an edge list, set "
            "dataset.format=edges.",
        )
    count, promised, entries = int(problem[1]), int(problem[2]), Entries()
    check_declared_shape(text.name, promised, count)
    for chunk in text.chunks():
        starts, ends = _ends(text, chunk.from_line(number + 1), count).T - 1
        entries.add(starts, ends)
    if len(entries) != promised:
        raise BibenchError(
            f"{text.name} has {len(entries):,} edges below a first line that promises "
            f"{promised:,}. Fetch or save it again."
        )
    nodes = Vertices.numbered(count, first=1)
    reading = "PACE cluster editing; ids count from 1"
    return RawGraph(nodes, nodes, entries, reading, comment_notices(text, b"c#%"))


def _ends(text: TextFile, chunk: Chunk, nodes: int) -> np.ndarray:
    """Return the two nodes, counted from 1, of each edge in a chunk, as an edges × 2 array."""
    if _PLAIN_EDGES.fullmatch(chunk.data):
        ends = np.fromstring(chunk.data, np.int64, sep=" ").reshape(-1, 2)
        if ((ends >= 1) & (ends <= nodes)).all():
            return ends
    pairs = []
    for number, line in enumerate(chunk.lines(), chunk.first_line):
        edge = _EDGE.fullmatch(line)
        if edge and all(1 <= int(end) <= nodes for end in edge.groups()):
            pairs.append((int(edge[1]), int(edge[2])))
        elif not _IGNORED.fullmatch(line):
            raise text.error(
                number, f"an edge must be two nodes from 1 to {nodes}. Correct the line."
            )
    return np.array(pairs, np.int64).reshape(-1, 2)


FORMAT = Format("pace", "a PACE cluster-editing file", match, read, bipartite=False, signed=True)
