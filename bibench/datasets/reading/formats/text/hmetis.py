"""hMETIS hypergraphs: each line is a net (a column) and lists its pins (the rows)."""

from itertools import islice

import numpy as np

from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError
from bibench.core.vertices import Vertices, check_shape
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges import numbered
from bibench.datasets.reading.edges.edge_list import Entries
from bibench.datasets.reading.edges.matrices import check_declared_shape
from bibench.datasets.reading.format_match import Format, FormatMatch
from bibench.datasets.reading.tables.numbers import is_whole
from bibench.datasets.reading.tables.table import SAMPLE_ROWS


def _is_header(words: list[str]) -> bool:
    """Return whether the words are `nets vertices`, perhaps with a code for the kind of weights."""
    is_kind = words[2:] in ([], ["0"], ["1"], ["10"], ["11"], ["00"], ["01"])
    return len(words) > 1 and is_kind and all(map(is_whole, words))


def match(document: Document) -> FormatMatch | None:
    """Match a .hgr file, or a header of two counts above lists of vertices that fit it."""
    if document.suffix == ".hgr":
        return FormatMatch.CERTAIN
    header, *nets = numbered.first_words(document.lines) or [[]]
    is_edge_list = set(map(len, nets)) in (set(), {2}, {3}, {4})
    if not _is_header(header) or len(header) > 2 or is_edge_list:
        return None
    pins = [int(pin) if is_whole(pin) else 0 for net in nets for pin in net]
    if min(pins) < 1 or max(pins) > int(header[1]):
        return None
    if (len(nets), max(pins)) == tuple(map(int, header)):
        return FormatMatch.EVIDENT
    is_cut = len(nets) >= SAMPLE_ROWS - 1 and int(header[0]) > len(nets)
    return FormatMatch.POSSIBLE if is_cut or int(header[0]) == len(nets) else None


def read(document: Document) -> RawGraph:
    """Read vertices × nets. Each edge has its net's weight, and vertex weights are ignored."""
    text = document.text
    number, header = next(numbered.split_lines(text), (0, []))
    if not header:
        raise BibenchError(f"{text.name} is empty. Check the path.")
    if not _is_header(header):
        raise text.error(
            number, "an hMETIS file starts with `nets vertices [0|1|10|11]`. Check dataset.format."
        )
    nets, vertices, kind = map(int, [*header, "0"][:3])
    net_weights, vertex_weights = kind % 10 == 1, kind >= 10
    lines = numbered.counted_lines(text, nets + vertices * vertex_weights)
    entries, count = Entries(), 0
    check_shape(vertices, nets)
    for batch in numbered.batches(islice(lines, nets)):
        pins, sizes, weights = list[int](), [], []
        for number, words in batch:
            numbers = [int(word) if is_whole(word) else -1 for word in words]
            weights.append(numbers.pop(0) if net_weights and numbers else 1)
            if weights[-1] < 0 or not all(1 <= pin <= vertices for pin in numbers):
                raise text.error(
                    number, f"a net must list vertices from 1 to {vertices}. Correct the line."
                )
            pins += numbers
            sizes.append(len(numbers))
        columns = np.repeat(np.arange(count, count := count + len(batch)), sizes)
        entries.add(np.array(pins) - 1, columns, np.repeat(np.array(weights, float), sizes))
    check_declared_shape(text.name, len(entries), vertices, nets)
    notices = numbered.comment_notices(text)
    if vertex_weights:
        notices.append(
            f"The vertex weights in {text.name} were ignored, because only edges have weights."
        )
    return RawGraph(
        Vertices.numbered(vertices, first=1),
        Vertices.numbered(nets, first=1),
        entries,
        "hMETIS: vertices are rows and nets columns; ids count from 1",
        notices,
    )


FORMAT = Format(
    "hmetis", "a first line of counts, then each line lists one column's rows", match, read
)
