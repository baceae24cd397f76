"""Rennie's 20 Newsgroups archive: train and test files that both number documents from 1."""

import numpy as np

from bibench.core.data import Edges, RawGraph
from bibench.core.errors import BibenchError
from bibench.core.vertices import Vertices
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.format_match import Format, FormatMatch
from bibench.datasets.reading.source.files import Source
from bibench.datasets.reading.source.text import TextFile
from bibench.datasets.reading.tables.delimited import TextTable

_PARTS = ("train", "test")
"""The parts of the archive, in the order in which their documents are numbered."""


def match(document: Document) -> FormatMatch | None:
    """Match a folder or archive that has .data and .label files for both train and test."""
    names = {source.name for source in document.sources}
    is_own = all(f"{part}.{kind}" in names for part in _PARTS for kind in ("data", "label"))
    return FormatMatch.CERTAIN if is_own and not document.picked else None


def _numbers(source: Source) -> np.ndarray:
    """Return the integers of a space-separated file, as an array of fields × lines."""
    table = TextTable(TextFile(source), "space", has_header=False)
    positions = range(table.width)
    batches = [[batch.numbers(at) for at in positions] for batch in table.batches(positions)]
    return np.concatenate(batches, axis=1).astype(np.int64)


def read(document: Document) -> RawGraph:
    """Read both parts as one labelled graph of documents × the words that occur in them."""
    if not match(document):
        raise BibenchError(f"{document.name} lacks train or test files. Check dataset.format.")
    by_name = {source.name: source for source in document.sources}
    labels = np.empty(0, np.int64)
    parts = []
    for part in _PARTS:
        documents, words, counts = _numbers(by_name[f"{part}.data"])
        parts.append((documents - 1 + len(labels), words, counts))
        labels = np.append(labels, _numbers(by_name[f"{part}.label"]))
    rows, words, counts = map(np.concatenate, zip(*parts, strict=True))
    word_ids, columns = np.unique(words, return_inverse=True)
    return RawGraph(
        Vertices.numbered(len(labels), labels, first=1),
        Vertices(word_ids),
        [Edges(rows, columns, counts)],
        "20 Newsgroups by date: the training documents, then the test documents, counted from 1",
    )


FORMAT = Format("news20", "the 20 Newsgroups archive", match, read)
