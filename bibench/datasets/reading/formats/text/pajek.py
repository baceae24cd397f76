"""Pajek networks. `*Vertices N R` makes the first R vertices rows and the others columns."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from bibench.core.data import RawGraph
from bibench.core.errors import unknown_name
from bibench.core.vertices import Vertices, check_shape
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges import numbered
from bibench.datasets.reading.edges.edge_list import Entries
from bibench.datasets.reading.edges.matrices import check_declared_shape
from bibench.datasets.reading.format_match import Format, FormatMatch
from bibench.datasets.reading.notes import LeftOut
from bibench.datasets.reading.source.text import TextFile, clean
from bibench.datasets.reading.tables.numbers import is_number

_VERTICES = re.compile(r"\s*\*vertices\s+(\d{1,18})(?:\s+(\d{1,18}))?\s*", re.IGNORECASE)
"""The header, with a group for the number of vertices and one for the number of rows."""
_VERTEX = re.compile(r'\s*(\d{1,18})(?:\s+(?:"([^"]*)"|(\S+)).*|\s*)')
"""A line that describes a vertex: its number, and perhaps its name with or without quotes."""
_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
"""The headings of the sections that hold links."""
_NOT_NETWORKS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
"""The headings of the other parts of a project file."""
_RELATION = re.compile(r'\*\w+\s*:\s*(\d+)\s*(?:"([^"]*)"|(\S+))?')
"""A heading such as `*Arcs :2 "likes"`, with the number and the name of its relation."""
_RELATION_PREFIX = re.compile(r"\s*(\d+)\s*:")
"""The number of a link's relation in front of it, as in `2: 1 5`."""
_BATCH_EDGES = 1 << 16
"""How many links are parsed at a time, which bounds the memory."""


def match(document: Document) -> FormatMatch | None:
    """Match a file that has `*Vertices` in one of its first three lines, not counting comments."""
    starts = [words[0].lower().lstrip('"') for words in numbered.first_words(document.lines[:99])]
    return FormatMatch.CERTAIN if any(each.startswith("*vertices") for each in starts[:3]) else None


class _Network:
    """Parses the first network of a Pajek file.

    `count` is the number of vertices. The first `rows` of them are the rows of a two-mode network;
    `rows` is 0 if the network has one mode. If `chosen` is the number or the name of a relation,
    only the links of that relation are read.
    """

    def __init__(self, text: TextFile, chosen: str | None) -> None:
        self.text, self.left_out, self._chosen = text, LeftOut(text.name), chosen
        self.relations: dict[str, str] = {}
        """The name of each relation that has links, by its number. The number "" is for none."""
        self._relation_names: dict[str, str] = {}
        self.names: dict[int, str] = {}
        self._lines, self.lines_in_front = text.lines(), 0
        number, line = self._header()
        if (header := _VERTICES.fullmatch(line)) is None or int(header[2] or 0) >= int(header[1]):
            raise text.error(
                number, "a Pajek file starts with `*Vertices N` or `*Vertices N ROWS`."
            )
        self.count, self.rows = int(header[1]), int(header[2] or 0)
        check_shape(self.count)

    def _header(self) -> tuple[int, str]:
        """Move to the `*Vertices` line of the first network, and return its number and text.

        In a project file, partitions and vectors may come first, and they have such a line too.
        """
        is_network = True
        for number, line in self._lines:
            heading = line.strip().lower()
            if "*vertices" in heading and is_network:
                return number, line
            if heading.startswith("*") and "*vertices" not in heading:
                is_network = not heading.startswith(_NOT_NETWORKS)
            self.lines_in_front += bool(heading) and not is_network
        return 1, ""

    def links(self) -> Iterator[tuple[int, int, float, bool]]:
        """Yield each link's two vertices (from 1), its weight, and whether it is undirected.

        This also fills `names` and `relations`, and can be run only once.
        """
        section, start, relation = "*vertices", 0, ""
        for number, line in self._lines:
            words = line.split()
            if not words or words[0][0] in "%#":
                self.left_out.add("comment lines", number, bool(words))
            elif (heading := words[0].lower().partition(":")[0]) in _SECTIONS and section != "rest":
                section, start, relation = heading, 0, ""
                if found := _RELATION.match(line.strip()):
                    relation = found[1]
                    self._relation_names.setdefault(relation, found[2] or found[3] or relation)
            elif words[0][0] == "*" or section == "rest":
                section = "rest"
                self.left_out.add("lines after the first network", number)
            else:
                prefix = _RELATION_PREFIX.match(line) if ":" in line else None
                line = line[prefix.end() :] if prefix else line
                if section != "*vertices" and not self._is_read(prefix[1] if prefix else relation):
                    continue
                try:
                    for u, v, weight in self._links_in(section, line, start := start + 1):
                        u, v = sorted((u, v)) if self.rows else (u, v)
                        is_across = not self.rows or u <= self.rows < v
                        if not (is_across and 1 <= min(u, v) <= max(u, v) <= self.count):
                            raise ValueError
                        yield u, v, weight, section.startswith("*edges")
                except (ValueError, IndexError):
                    sides = f", one of them up to {self.rows}" * bool(self.rows)
                    problem = (
                        f"it does not fit {section}. Vertices go from 1 to {self.count}{sides}."
                    )
                    raise self.text.error(number, f"{problem} Correct the line.") from None

    def _is_read(self, relation: str) -> bool:
        """Record that the relation with this number has links, and return whether to read them."""
        name = self.relations.setdefault(relation, self._relation_names.get(relation, relation))
        return self._chosen in (None, relation, name) or not (relation or self._relation_names)

    def relation_notices(self) -> list[str]:
        """Return a note if there are several relations. Raise an error for an unknown choice."""
        names = [name for name in self.relations.values() if name]
        if names and self._chosen not in (None, *self.relations, *names):
            raise unknown_name("relation", str(self._chosen), names)
        if len(self.relations) < 2:
            return []
        subject = f"{self.text.name} has {len(self.relations):,} relations"
        if self._chosen:
            return [f"{subject}, of which only {self._chosen!r} was read."]
        return [
            f"{subject} ({', '.join(map(repr, names[:8]))}), which were merged. To read only one, "
            "give its name or number in dataset.member."
        ]

    def _links_in(self, section: str, line: str, place: int) -> list[tuple[int, int, float]]:
        """Return the (u, v, weight) links on a line, or record the name that it gives a vertex.

        `place` is the line's number within its section, from 1.
        """
        words = line.split()
        if section == "*vertices":
            if (vertex := _VERTEX.fullmatch(line)) is None:
                raise ValueError
            self.names[int(vertex[1])] = clean(vertex[2] or vertex[3] or "")
            return []
        if section == "*matrix":
            if len(words) != self.count - self.rows:
                raise ValueError
            cells = enumerate(map(float, words), self.rows + 1)
            return [(place, at, weight) for at, weight in cells if weight]
        if section.endswith("list"):
            return [(int(words[0]), int(word), 1.0) for word in words[1:]]
        weight = float(words[2]) if len(words) > 2 and is_number(words[2]) else 1.0
        return [(int(words[0]), int(words[1]), weight)]

    def side(self, first: int, last: int) -> Vertices:
        """Return the vertices numbered from `first` to `last`, with any names that they have."""
        ids = np.arange(first, last + 1)
        names = [self.names.get(each, "") for each in ids.tolist()] if self.names else None
        return Vertices(ids, names and np.array(names, object))  # type: ignore[arg-type]


def read(document: Document) -> RawGraph:
    """Read a two-mode network as rows × columns, and a one-mode network as vertices × vertices."""
    network, entries = _Network(document.text, document.member), Entries()
    links, is_mirrored = network.links(), not (network.rows or document.is_signed)
    while batch := list(islice(links, _BATCH_EDGES)):
        if is_mirrored:
            batch += [(v, u, weight, True) for u, v, weight, both in batch if both and u != v]
        starts, ends, weights, _ = np.array(batch, float).T
        entries.add(starts - 1, ends - 1 - network.rows, weights)
    check_declared_shape(network.text.name, len(entries), network.count)
    notices = network.text.notices() + network.left_out.notices() + network.relation_notices()
    if network.lines_in_front:
        notices.append(
            f"{network.lines_in_front:,} lines of {network.text.name} were ignored, because they "
            "are partitions or vectors in front of the first network."
        )
    notices += ["This network has one mode. It is read as vertices x vertices."] * is_mirrored
    return RawGraph(
        network.side(1, network.rows or network.count),
        network.side(network.rows + 1, network.count),
        entries,
        f"Pajek network ({'two modes' if network.rows else 'one mode'}); ids are its numbers",
        notices,
    )


FORMAT = Format("pajek", "a Pajek network", match, read, signed=True)
