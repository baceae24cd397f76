"""Lines that each list the columns of one row: what speaks for them, and how they are read."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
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
from bibench.datasets.reading.tables.numbers import is_cell, is_whole
from bibench.datasets.reading.tables.table import Field, Table

WIDEST_PLAIN_EDGE = 4
"""Row, column, weight and time."""
UNLIKELY, LIKELY = 0.001, 0.2
_JUDGED_LINES = 500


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


@dataclass
class Baskets:
    document: Document
    table: TextTable

    @classmethod
    def of(cls, document: Document) -> "Baskets":
        if not isinstance(document.table, TextTable):
            raise BibenchError(
                f"{document.table.name} is not one text file or sheet, so its rows are no lists. "
                "Leave out dataset.format."
            )
        return cls(document, document.table)

    @classmethod
    def if_possible(cls, document: Document) -> "Baskets | None":
        if not isinstance(document.table, TextTable) or document.options.names_fields():
            return None
        baskets = cls(document, document.table)
        return baskets if baskets.is_ragged or not names_an_edge(baskets.table) else None

    @cached_property
    def is_ragged(self) -> bool:
        """Lines that spreadsheets padded below a header such as `item 1, item 2` count too."""
        return is_ragged(self.table) or any(map(self.is_series, self.headings))

    @cached_property
    def has_plain_header(self) -> bool:
        """Whether a header such as `user, items` tells the first field from the others."""
        names = self.headings[-1].fields if self.headings else []
        is_named = any(map(vocabulary.is_column_name, names))
        return is_named and not vocabulary.are_a_series(names)

    @cached_property
    def _dialect(self) -> Dialect:
        return _AnyWidth(self.table.dialect.delimiter, self.table.dialect.marked_width)

    @cached_property
    def _sample(self) -> list[Row]:
        rows = self._dialect.rows(self.table.text.first_lines[:_JUDGED_LINES], 1)
        kept = [Row(row.line, list(filter(None, row.fields))) for row in rows if row.fields]
        return kept or self.table.sample[:_JUDGED_LINES]

    @cached_property
    def headings(self) -> list[Row]:
        """A header or titles above the lists."""
        rows, header = self._sample, self.document.options.header
        top = 1 if rows[0].fields[0].startswith("sep=") else 0
        if header is not None:
            return rows[: top + header]
        if all(is_whole(each) for row in rows[len(rows) // 2 :] for each in row.fields):
            top = next(at for at, row in enumerate(rows) if evidence.are_numbers(row.fields))
            return rows[:top] if top <= 3 < len(rows) - top else []
        for at, row in enumerate(rows[top : min(3, len(rows) - 1)], top):
            others = {each for other in rows[at + 1 :] for each in other.fields}
            are_names = all(map(vocabulary.is_column_name, row.fields)) and len(row.fields) > 1
            if (self.is_series(row) or (at == top and are_names)) and others.isdisjoint(row.fields):
                return rows[: at + 1]
        return rows[:top]

    @staticmethod
    def is_series(row: Row) -> bool:
        """Whether it is a header such as `user, item 1, item 2, item 3`."""
        is_series = any(vocabulary.are_a_series(row.fields[at:]) for at in (0, 1))
        return is_series and vocabulary.role_of(row.fields[-1]) == "id"

    @cached_property
    def lines(self) -> list[list[str]]:
        return [row.fields for row in self._sample[len(self.headings) :] or self._sample]

    @cached_property
    def firsts(self) -> list[str]:
        return [line[0] for line in self.lines]

    @cached_property
    def others(self) -> Counter[str]:
        """The values after the first field."""
        return Counter(each for line in self.lines for each in line[1:])

    def are_lists(self, start: int) -> bool:
        """Whether the fields from `start` on are alike, and not columns with meanings."""
        lines = [line[start:] for line in self.lines]
        if sum(map(evidence.are_distinct, lines)) < 0.9 * len(lines):
            return False
        if evidence.not_ids([each for line in lines for each in line[-1:]]):
            return False
        if max(map(len, lines)) > 2 and all(map(evidence.ascend, lines)):
            return True
        cells = [each for line in lines for each in line]
        if self.table.header and not self.headings:
            return False
        firsts = {line[0] for line in lines if line}
        is_shared = not firsts.isdisjoint(each for line in lines for each in line[1:])
        is_varied = len({len(line) for line in lines}) > 1
        are_counts = all(map(is_cell, cells)) and not (
            is_varied or len(lines[0]) > WIDEST_PLAIN_EDGE
        )
        return is_shared and not are_counts and (is_varied or len(lines[0]) > 2)

    def chance_of_firsts(self) -> float:
        """How likely it is that the first fields occur nowhere else, if they are columns too."""
        if evidence.are_running(self.firsts):
            return 0.25 ** (len(self.firsts) - 1) / 4
        if not self.others.keys().isdisjoint(self.firsts):
            return 1
        if not evidence.are_distinct(self.firsts) and all(
            a == sorted(a) or evidence.ascend(a) for a in self.lines
        ):
            return 1
        once = sum(count == 1 for count in self.others.values())
        return ((1 + once) / (2 + self.others.total())) ** len(set(self.firsts))

    def _doubt(self, are_named: bool) -> str | None:
        sides = [list(self.others.elements())] + [self.firsts] * are_named
        if found := next(filter(None, map(evidence.not_ids, sides)), None):
            return f"its fields look like {found}, not like ids"
        for at in range(3):
            is_count = all(line[at : at + 1] == [str(len(line) - at - 1)] for line in self.lines)
            if is_count and len(set(map(len, self.lines))) > 1 and len(self.lines) > 2:
                return f"field {at + 1} counts the fields after it"
        return None

    def read(self, are_named: bool) -> EdgeList:
        is_detected = self.document.options.format is None
        if is_detected and (doubt := self._doubt(are_named)):
            raise self._question(doubt)
        edges, left_out, count = EdgeList(), LeftOut(self.table.name), 0
        for lines in self._lines(left_out):
            lines = [line for line in lines if line or not are_named]
            if are_named:
                rows = edges.rows.of_field(Field([line.pop(0).rstrip(":") for line in lines]))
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
        edges.reading = (
            f"transactions ({self._dialect.name}-separated): a row a line, named by {ids}"
        )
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
        blanks, start = 0, self.headings[-1].line + 1 if self.headings else 1
        left_out.add("headings", 1, len(self.headings))
        for chunk in (each.from_line(start) for each in self.table.text.chunks()):
            lines: list[list[str]] = []
            for row in self._dialect.rows(chunk.lines(), chunk.first_line, left_out):
                if row.fields:
                    lines += [*[[]] * blanks, list(filter(None, row.fields))]
                blanks = 0 if row.fields else blanks + 1
            yield lines
