"""Lines that each list the columns of one row: what speaks for them, and how they are read."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bibench.core.errors import BibenchError
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges import evidence
from bibench.datasets.reading.edges.edge_list import EdgeList, Part
from bibench.datasets.reading.edges.fields import names_an_edge
from bibench.datasets.reading.notes import Doubt, LeftOut
from bibench.datasets.reading.tables import vocabulary
from bibench.datasets.reading.tables.delimited import TextTable
from bibench.datasets.reading.tables.dialect import Dialect, Row
from bibench.datasets.reading.tables.numbers import is_whole
from bibench.datasets.reading.tables.table import Field, Table

WIDEST_PLAIN_EDGE = 4
"""Row, column, weight and time."""
UNLIKELY, LIKELY = 0.001, 0.2
_JUDGED_LINES = 500
_AFTER_ID = re.compile(r":\s*|\s+")
_DESCRIPTION = re.compile(r"https?://.*|na", re.IGNORECASE)


def is_ragged(table: Table) -> bool:
    """A few odd lines are faults in a table; many make lists."""
    lengths = Counter(len(row.fields) for row in table.sample)
    # A spreadsheet pads short lines, so that the gaps are all at their ends.
    is_padded = len(lengths) == 1 and all(all(row.fields[: row.width]) for row in table.sample)
    if is_padded and not table.header and table.width > WIDEST_PLAIN_EDGE:
        lengths = Counter(row.width for row in table.sample)
    odd = len(table.sample) - lengths.most_common(1)[0][1]
    return odd >= max(2, 0.25 * len(table.sample)) and (
        len(lengths) > 2 or max(lengths) > WIDEST_PLAIN_EDGE
    )


class _AnyWidth(Dialect):
    """Lines differ in width here, so among text ids `#python` is an item whatever follows it."""

    def is_comment(self, line: str, number: int) -> bool:
        if self.marked_width is not None and line[:1] in "#%" and line[1:2].isalnum():
            return False
        return super().is_comment(line, 0)


class Baskets:
    def __init__(self, document: Document) -> None:
        if not isinstance(table := document.table, TextTable):
            raise BibenchError(
                f"{table.name} is not one text file or sheet, so its rows are no lists. "
                "Leave out dataset.format."
            )
        self.table, self._document = table, document
        self._dialect = _AnyWidth(table.dialect.delimiter, table.dialect.marked_width)
        rows = self._dialect.rows(table.text.first_lines[:_JUDGED_LINES], 1)
        sample = [Row(row.line, list(filter(None, row.fields))) for row in rows if row.fields]
        sample = sample or table.sample[:_JUDGED_LINES]
        self.headings = sample[: _count_headings(sample, document.options.header)]
        sample = sample[len(self.headings) :] or sample
        self._first_line, lines = sample[0].line, [row.fields for row in sample]
        self.is_glued = _have_glued_ids(lines)
        self.lines = list(map(self._unglued, lines))
        self.firsts = [line[0] for line in self.lines]
        self._others = Counter(each for line in self.lines for each in line[1:])

    @classmethod
    def if_possible(cls, document: Document) -> "Baskets | None":
        table = document.table
        if not isinstance(table, TextTable) or document.options.names_fields():
            return None
        return cls(document) if is_ragged(table) or not names_an_edge(table) else None

    def _unglued(self, line: list[str]) -> list[str]:
        return [*filter(None, _AFTER_ID.split(line[0], 1)), *line[1:]] if self.is_glued else line

    @cached_property
    def is_series(self) -> bool:
        """Whether they are lists below a header such as `item 1, item 2, item 3`."""
        has_series = any(_is_series(row.fields) for row in self.headings)
        return has_series and len(set(map(len, self.lines))) > 1 and self.are_lists(1)

    @property
    def has_plain_header(self) -> bool:
        """Whether a header such as `user, items` tells the first field from the others."""
        names = self.headings[-1].fields if self.headings else []
        return any(map(vocabulary.is_column_name, names)) and not vocabulary.are_a_series(names)

    def are_lists(self, start: int) -> bool:
        """Whether the fields from `start` on are alike, and not columns with meanings."""
        lines = [line[start:] for line in self.lines]
        lengths, longest = set(map(len, lines)), max(map(len, lines))
        if sum(map(evidence.are_distinct, lines)) < 0.9 * len(lines) or longest < 2:
            return False
        if longest > 2 and all(map(evidence.ascend, lines)):
            return True
        # With two lengths, some lines have a field too many or too few.
        if (self.table.header and not self.headings) or len(lengths) == 2 or lengths == {2}:
            return False
        if (
            longest <= WIDEST_PLAIN_EDGE
            and len(lengths) < 3
            and evidence.are_numbers(lines[0][-1:])
        ):
            return False
        places = [{line[at] for line in lines if at < len(line)} for at in range(longest)]
        counts = Counter(each for place in places for each in place)
        judged = places[: max(2, min(lengths))][:10]
        return all(any(counts[each] > 1 for each in place) for place in judged)

    @cached_property
    def chance_of_firsts(self) -> float:
        """How likely first fields like these are, if they are columns like the others."""
        if evidence.are_running(self.firsts):
            return 0.25 ** len(self.firsts)
        are_sorted = all(line == sorted(line) or evidence.ascend(line) for line in self.lines)
        if len(self.firsts) >= 10 and evidence.ascend(self.firsts) and not are_sorted:
            return 0
        is_apart = self._others.keys().isdisjoint(self.firsts)
        if not is_apart or (are_sorted and not evidence.are_distinct(self.firsts)):
            return 1
        once = sum(count == 1 for count in self._others.values())
        return ((1 + once) / (2 + self._others.total())) ** len(set(self.firsts))

    def doubt(self, are_named: bool) -> str | None:
        """What speaks against reading the fields as ids."""
        items = list(self._others.elements())[: 20 * _JUDGED_LINES]
        if found := evidence.not_ids(items) or (are_named and evidence.not_ids(self.firsts)):
            return f"its fields look like {found}"
        for at in range(3):
            is_count = all(line[at : at + 1] == [str(len(line) - at - 1)] for line in self.lines)
            if is_count and len(set(map(len, self.lines))) > 1 and len(self.lines) > 2:
                return f"field {at + 1} counts the fields after it"
        marks = [each for line in self.lines for each in line[1:] if not is_whole(each)]
        if 2 * len(marks) > len(self.lines) > 2 and not any(map(str.isalpha, "".join(marks))):
            is_mixed = len(marks) < 0.8 * self._others.total()
            return f"they mix numbers with fields such as {marks[0]!r}" if is_mixed else None
        return None

    def read(self, are_named: bool) -> EdgeList:
        is_detected = self._document.options.format is None
        if is_detected and (doubt := self.doubt(are_named)):
            raise self._question(doubt)
        edges, left_out, count = EdgeList(), LeftOut(self.table.name), 0
        seconds = [each for line in self.lines for each in line[1:2]]
        # Gene sets have a description between the name and the genes.
        is_described = self._document.suffix == ".gmt" or evidence.share(_DESCRIPTION, seconds) == 1
        for lines in self._lines(left_out):
            if are_named:
                lines = list(filter(None, lines))
                rows = edges.rows.of_field(Field([line[0] for line in lines]))
                lines = [line[1 + is_described :] for line in lines]
                left_out.add("descriptions in the second field", 1, is_described * len(lines))
            else:
                rows = edges.rows.integer_codes(np.arange(count, count + len(lines)))
            columns = edges.columns.of_field(Field([each for line in lines for each in line]))
            edges.add(Part(np.repeat(rows, list(map(len, lines))), columns))
            count += len(lines)
        first = self.lines[0]
        is_counts = len(first) <= 3 and all(map(is_whole, first)) and count > 4
        if is_detected and is_counts and str(count - 1) in first[: 1 + (count > 20)]:
            raise self._question("the first line counts the others")
        ids = "its first field" if are_named else "its position, from 0"
        kind = "adjacency lists" if are_named else "transactions"
        edges.reading = f"{kind} ({self._dialect.name}-separated): a row a line, named by {ids}"
        edges.notices += self.table.text.notices() + left_out.notices()
        edges.notices += edges.columns.notices("column")
        return edges

    def _question(self, doubt: str) -> Doubt:
        return Doubt(
            f"The lines of {self.table.name} differ like lists of ids, but {doubt}. Remove what "
            "is no id, or save the data as an edge list."
        )

    def _lines(self, left_out: LeftOut) -> Iterator[list[list[str]]]:
        """Blank lines count once another follows, so not at the end of the file."""
        blanks, start = 0, self._first_line if self.headings else 1
        left_out.add("headings", 1, len(self.headings))
        for chunk in (each.from_line(start) for each in self.table.text.chunks()):
            lines: list[list[str]] = []
            for row in self._dialect.rows(chunk.lines(), chunk.first_line, left_out):
                if row.fields:
                    lines += [*[[]] * blanks, self._unglued(list(filter(None, row.fields)))]
                blanks = 0 if row.fields else blanks + 1
            yield lines


def _is_series(names: list[str]) -> bool:
    if names == list(map(str, range(max(3, len(names))))):  # As pandas numbers its columns.
        return True
    is_series = any(vocabulary.are_a_series(names[at:]) for at in (0, 1))
    return is_series and vocabulary.role_of(names[-1]) == "id"


def _is_title(fields: list[str], below: list[Row]) -> bool:
    """Whether it is one text that is unlike the ids: they have no spaces, or they have digits."""
    if len(fields) > 1 or any(fields[0] in row.fields for row in below):
        return False
    has_space = " " in fields[0] and not any(" " in each for row in below for each in row.fields)
    have_digits = all(any(map(str.isdigit, row.fields[0])) for row in below)
    return has_space or (have_digits and not any(map(str.isdigit, fields[0])))


def _count_headings(rows: list[Row], has_header: bool | None) -> int:
    """The lines above the lists: titles and a header."""
    top = int(rows[0].fields[0].startswith("sep="))
    if has_header is not None:
        return top + has_header
    if all(is_whole(each) for row in rows[len(rows) // 2 :] for each in row.fields):
        top = next(at for at, row in enumerate(rows) if evidence.are_numbers(row.fields))
        return top if top <= 3 and top < len(rows) - top else 0
    while top < min(3, len(rows) - 3) and _is_title(rows[top].fields, rows[3:]):
        top += 1
    for at, (_, names) in enumerate(rows[top : min(top + 3, len(rows) - 1)], top):
        others = {each for row in rows[at + 1 :] for each in row.fields}
        are_names = at == top and len(names) > 1 and all(map(vocabulary.is_column_name, names))
        is_widest = all(len(row.fields) <= len(names) for row in rows)
        if (are_names or (is_widest and _is_series(names))) and others.isdisjoint(names):
            return at + 1
    return top


def _have_glued_ids(lines: list[list[str]]) -> bool:
    """Whether another mark ends the id, as in `ann: tea, rye`."""
    pieces = [_AFTER_ID.split(line[0], 1) for line in lines]
    if min(map(len, pieces)) < 2 or not evidence.are_distinct([each[0] for each in pieces]):
        return False
    others = {each for line in lines for each in line[1:]}
    is_marked = all(": " in line[0] or line[0].endswith(":") for line in lines)
    is_glued = is_marked or sum(tail in others for _, tail in pieces) > 0.5 * len(lines)
    return is_glued and len(set(map(len, lines))) > 1
