"""CLUTO's sparse matrices: `rows columns entries`, then a row a line as `column value ...`."""

from dataclasses import replace

import numpy as np

from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError
from bibench.core.vertices import Vertices
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges import numbered
from bibench.datasets.reading.edges.edge_list import Entries
from bibench.datasets.reading.edges.matrices import check_declared_shape
from bibench.datasets.reading.format_match import Format, FormatMatch
from bibench.datasets.reading.tables.numbers import is_whole


def _counts(words: list[str]) -> list[int]:
    """Return a header's numbers of rows, columns and entries; empty if it is not such a header."""
    return list(map(int, words)) if len(words) == 3 and all(map(is_whole, words)) else []


def _pairs(words: list[str], columns: int) -> np.ndarray | None:
    """Return a line's (column, value) pairs as an n × 2 array, or None if they are not valid."""
    try:
        pairs = np.array(words, float).reshape(-1, 2)
    except ValueError:
        return None
    places = pairs[:, 0]
    return pairs if ((places >= 1) & (places <= columns) & (places % 1 == 0)).all() else None


def match(document: Document) -> FormatMatch | None:
    """Match a header of three counts above lines of `column value` pairs that fit it."""
    header, *lines = numbered.first_words(document.lines) or [[]]
    if not (counts := _counts(header)) or len(lines) > counts[0] or not lines:
        return None
    lengths, is_named = list(map(len, lines)), document.suffix == ".mat"
    if max(lengths) == 2 and not is_named:  # An edge list below its shape.
        return None
    fitting = sum(_pairs(words, counts[1]) is not None for words in lines)
    is_exact = sum(lengths) == 2 * counts[2] and fitting == len(lines)
    is_alike = len(lines) >= 8 and len(set(lengths)) > 1 and fitting >= 0.9 * len(lines)
    return FormatMatch.CERTAIN if is_exact or is_alike or (is_named and fitting) else None


def read(document: Document) -> RawGraph:
    """Read the matrix, with names and classes from any .rlabel, .clabel and .rclass files."""
    text = document.text
    number, header = next(numbered.split_lines(text), (1, []))
    if not (counts := _counts(header)):
        raise text.error(
            number, "a CLUTO file starts with `rows columns entries`. Check dataset.format."
        )
    rows, columns, promised = counts
    check_declared_shape(text.name, promised, rows, columns)
    entries, count = Entries(), 0
    for batch in numbered.batches(numbered.counted_lines(text, rows)):
        found = []
        for number, words in batch:
            if (pairs := _pairs(words, columns)) is None:
                raise text.error(
                    number,
                    f"a row must consist of `column value` pairs, with columns from 1 up to "
                    f"{columns}. Correct the line.",
                )
            found.append(pairs)
        places, weights = np.concatenate(found).T
        starts = np.repeat(np.arange(count, count := count + len(batch)), list(map(len, found)))
        entries.add(starts, places - 1, weights)
    if len(entries) != promised:
        raise BibenchError(
            f"{text.name} has {len(entries):,} entries below a header that promises {promised:,}. "
            "Fetch or save it again."
        )
    classes = numbered.names_in(document.find(r".*\.rclass"), rows)
    sides = [Vertices.numbered(rows, classes, first=1), Vertices.numbered(columns, first=1)]
    row_side, column_side = (
        replace(side, names=numbered.names_in(document.find(pattern), len(side)))
        for side, pattern in zip(sides, (r".*\.rlabel", r".*\.clabel"), strict=True)
    )
    reading = "CLUTO matrix; ids count from 1"
    return RawGraph(row_side, column_side, entries, reading, numbered.comment_notices(text))


FORMAT = Format(
    "cluto", "a CLUTO sparse matrix", match, read, companions=r".*\.(rlabel|clabel|rclass)"
)
