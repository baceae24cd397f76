"""A hypergraph as two lists of numbers, the format of Benson's temporal higher-order networks.

`NAME-nverts.txt` has the size of each simplex (hyperedge), and `NAME-simplices.txt` has the nodes
of one simplex after the other. The nodes are the rows, and the simplices are the columns.
"""

import re
from collections.abc import Iterator

import numpy as np

from bibench.core.data import Edges, RawGraph
from bibench.core.errors import BibenchError
from bibench.core.vertices import Vertices
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges.edge_list import Entries
from bibench.datasets.reading.edges.ids import IdTable
from bibench.datasets.reading.format_match import Format, FormatMatch
from bibench.datasets.reading.formats.samples import Samples
from bibench.datasets.reading.formats.vertex_fields import add_fields
from bibench.datasets.reading.source.files import Source
from bibench.datasets.reading.source.text import TextFile, clean

_FILE = r"(.*[-_.])?{}(\.txt|\.csv|\.tsv)?"
"""The name of one of the files. The gap takes its role."""
_ROLE_WORDS = ("nverts", "simplices", "times", "node", "simplex", "labels", "names")
"""The words in which the names of one data set's files differ."""
_WHOLE = rb"\d{1,18}+"
"""A size or a node."""
_TIME = rb"-?+\d++(?:\.\d++)?+(?:[eE][-+]?+\d++)?+"
"""A time, which is any number."""
_NUMBERED = re.compile(r"(\d{1,18})(?:\s+(.*))?")
"""A line of a file of labels that starts with the number of a node or simplex."""


def _samples(document: Document) -> Samples:
    return Samples(document, _FILE.format("simplices"), _ROLE_WORDS)


def match(document: Document) -> FormatMatch | None:
    """Match a folder or archive with both lists, and either list alone, to ask for the other."""
    samples = _samples(document)
    if any(samples.beside(each, _FILE.format("nverts")) for each in samples.main_files()):
        return FormatMatch.CERTAIN
    is_alone = len(document.sources) == 1 and document.find(_FILE.format("(nverts|simplices)"))
    is_list = is_alone and all(len(re.findall(r"\w+", line)) < 2 for line in document.lines)
    return FormatMatch.CERTAIN if is_list else None


def read(document: Document) -> RawGraph:
    """Read nodes × simplices, with the names and times in the optional files."""
    samples = _samples(document)
    members = samples.main_file()
    if members is None or (counts := samples.beside(members, _FILE.format("nverts"))) is None:
        raise BibenchError(
            f"{document.name} is only a part of a hypergraph, which needs both NAME-nverts.txt and "
            "NAME-simplices.txt. Point dataset.path at the folder or archive that holds them."
        )
    ends = np.cumsum(np.concatenate(list(_numbers(counts, _WHOLE))))
    nodes, entries, total = IdTable(), Entries(), 0
    for batch in _numbers(members, _WHOLE):
        places = np.arange(total, total := total + len(batch))
        entries.add(nodes.integer_codes(batch), np.searchsorted(ends, places, "right"))
    if total != (expected := int(ends[-1]) if len(ends) else 0):
        raise BibenchError(
            f"{members.name} lists {total:,} nodes, but the sizes in {counts.name} add up to "
            f"{expected:,}. One of them is cut short: fetch or save both again."
        )
    rows, row_at = nodes.vertices()
    raw = RawGraph(
        rows,
        Vertices.numbered(len(ends), first=1),
        (Edges(row_at.take(each.rows), each.columns) for each in entries),
        "nverts and simplices: nodes are rows, and simplices are columns, which count from 1",
    )
    row_fields, column_fields = {}, {}
    if source := samples.beside(members, _FILE.format("node[-_](labels|names)")):
        names = _node_names(_lines(source))
        row_fields["name"] = np.array([names.get(each, "") for each in rows.ids.tolist()], object)
    for key, role in (("name", "simplex[-_](labels|names)"), ("time", "times")):
        if source := samples.beside(members, _FILE.format(role)):
            is_time = key == "time"
            values = np.concatenate([*_numbers(source, _TIME)]) if is_time else _names(source)
            if len(values) == len(ends):
                column_fields[key] = values
            else:
                raw.notices.append(
                    f"{source.name} was ignored, because it has {len(values):,} lines for "
                    f"{len(ends):,} simplices."
                )
    return add_fields(raw, row_fields, column_fields, document.options)


def _numbers(source: Source, number: bytes) -> Iterator[np.ndarray]:
    """Yield the numbers of a file that has one on each line, in at least one batch."""
    text, kind = TextFile(source), np.int64 if number == _WHOLE else np.float64
    lines = re.compile(rb"(?:[ \t]*+(?:%b[ \t]*+)?+\n)*+" % number)
    yield np.empty(0, kind)
    for chunk in text.chunks():
        if (valid := lines.match(chunk.data)) and valid.end() < len(chunk.data):
            raise text.error(
                chunk.first_line + chunk.data.count(b"\n", 0, valid.end()),
                "each line must be one number. Correct or remove the line.",
            )
        if chunk.data.strip():
            yield np.fromstring(chunk.data, kind, sep=" ")


def _lines(source: Source) -> list[str]:
    """Return the lines of a file, without the blank ones at its end."""
    lines = [clean(line) for _, line in TextFile(source).lines()]
    while lines and not lines[-1]:
        lines.pop()
    return lines


def _node_names(lines: list[str]) -> dict[int, str]:
    """Return the name of each node, from `node name` lines or else one name a line from node 1."""
    numbered = [found for line in lines if (found := _NUMBERED.fullmatch(line))]
    if 2 * sum(bool(each[2]) for each in numbered) > sum(map(bool, lines)):
        return {int(each[1]): each[2] or "" for each in numbered}
    return dict(enumerate(lines, 1))


def _names(source: Source) -> np.ndarray:
    """Return the name of each simplex, without its number if the lines are numbered from 1."""
    lines = _lines(source)
    parts = [line.split(None, 1) for line in lines]
    if all(each[:1] == [str(at)] for at, each in enumerate(parts, 1)):
        lines = [each[-1] for each in parts]
    return np.array(lines, object)


FORMAT = Format("simplices", "a folder with nverts and simplices", match, read)
