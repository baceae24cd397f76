"""LDA-C: a document a line, as the number of its words and then `word:count` for each."""

from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges import sparse_lines
from bibench.datasets.reading.edges.edge_list import EdgeList
from bibench.datasets.reading.format_match import Format, FormatMatch
from bibench.datasets.reading.source.text import TextFile, clean

_VOCABULARY = r"vocab(ulary)?(\..*)?|.*\.(vocab|tokens)"
"""The name of the file that lists the words, one on each line."""


def match(document: Document) -> FormatMatch | None:
    """Match an LDA-C suffix, or lines of pairs that start with the number of their pairs."""
    sample = sparse_lines.sample_of(document.lines)
    counted = [line for line in sample if line.is_counted()]
    # A few wrong counts are faults; labels that equal the count by chance do not vary with it.
    is_varied = len({line.head for line in counted}) > 2 and len(counted) > 0.7 * len(sample)
    is_own = sparse_lines.are_numbered(sample) and (is_varied or len(counted) == len(sample))
    return FormatMatch.CERTAIN if is_own or document.suffix in (".ldac", ".lda-c") else None


def read(document: Document) -> EdgeList:
    """Read documents × words, with the words' names from the vocabulary file if there is one."""
    edges, _ = sparse_lines.read_sparse_lines(document.text, are_counted=True)
    edges.reading = "LDA-C: a document a line, numbered from 0"
    for source in document.find(_VOCABULARY)[:1]:
        edges.columns.names = {str(at - 1): clean(word) for at, word in TextFile(source).lines()}
    return edges


FORMAT = Format("ldac", "a count, then `column:value` pairs", match, read, companions=_VOCABULARY)
