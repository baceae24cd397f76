"""UCI bags of words: three lines that count documents, words and entries, then the entries."""

import numpy as np

from bibench.core.data import Edges, RawGraph
from bibench.core.errors import BibenchError
from bibench.core.vertices import Vertices
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges import numbered, shape
from bibench.datasets.reading.edges.fields import EdgeFields
from bibench.datasets.reading.edges.from_table import read_edges
from bibench.datasets.reading.edges.matrices import check_declared_shape
from bibench.datasets.reading.format_match import Format, FormatMatch
from bibench.datasets.reading.tables.numbers import is_whole

_VOCABULARY = r"vocab\..*"
"""The name of the file that lists the words, one on each line."""


def match(document: Document) -> FormatMatch | None:
    """Match three lines of one count each, above lines of `document word count` with ids from 1."""
    table, counts = document.table, shape.counts_in(document.table.shape)
    if (
        len(counts) != 3
        or table.width != 3
        or table.shape is None
        or document.options.names_fields()
    ):
        return None
    is_stacked = [len(words) for words in numbered.first_words(document.lines)[:3]] == [1, 1, 1]
    ids = table.column(0) + table.column(1)
    return (
        FormatMatch.CERTAIN if is_stacked and all(map(is_whole, ids)) and "0" not in ids else None
    )


def read(document: Document) -> RawGraph:
    """Read documents × words, with the words' names from the vocabulary file if there is one."""
    table = document.table
    if len(counts := shape.counts_in(table.shape)) != 3 or table.width != 3:
        raise table.error(
            table.sample[0].line,
            "a docword file has three lines of counts, then `document word count` on each line. "
            "Check dataset.format.",
        )
    check_declared_shape(table.name, counts[2], *counts[:2])
    raw = read_edges(table, EdgeFields(0, 1, 2)).graph()
    rows, columns = raw.rows.ids, raw.columns.ids
    for ids, count in ((rows, counts[0]), (columns, counts[1])):
        if ids.dtype == object or ids.min() < 1 or ids.max() > count:
            raise BibenchError(
                f"{table.name} has ids outside the range 1 to {count:,} that its header gives. "
                "Correct the ids or the header."
            )
    names = numbered.names_in(document.find(_VOCABULARY), counts[1])
    return RawGraph(
        Vertices.numbered(counts[0], first=1),
        Vertices(np.arange(1, counts[1] + 1), names),
        (Edges(rows[each.rows] - 1, columns[each.columns] - 1, each.weights) for each in raw.edges),
        "UCI bag of words: documents x words; ids count from 1",
        [notice for notice in raw.notices if "as the shape" not in notice],
        is_sorted=raw.is_sorted,
    )


FORMAT = Format("docword", "a UCI bag of words", match, read, companions=_VOCABULARY)
