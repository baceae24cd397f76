"""Reads lines of `column:value` pairs, as in svmlight and LDA-C.

A line's head is what stands before its pairs: labels, the row's id, or the number of pairs.
"""

import re
from dataclasses import dataclass

import numpy as np

from bibench.datasets.reading.edges.edge_list import EdgeList, Part
from bibench.datasets.reading.notes import LeftOut
from bibench.datasets.reading.source.text import TextFile
from bibench.datasets.reading.tables.table import Field

_PAIR = r"[^\s:]+:[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
"""A `column:value` pair whose value is a number."""
_LINE = re.compile(
    rf"\s*(?:([^\s:,]+(?:, ?[^\s:,]+)*)(?=\s|$))?(\s*qid:\d+)?((?:\s*(?<!\S){_PAIR})*+)\s*(?:#.*)?"
)
"""A whole line, with a group each for the head, svmlight's query id and the pairs."""

_NUMBERED_LINE = re.compile(
    r"\s*(?:[^\s:,]+|\d+(?:, ?\d+)+)?(?:\s+qid:\d+)?(?:\s+\d+:\S+)*\s*(?:#.*)?"
)
"""A line of a label or several numbers as labels, and perhaps pairs with numbered columns."""
_SAMPLE_LINES = 300
"""How many lines with pairs are inspected to recognise the format."""


@dataclass
class SparseLine:
    """One parsed line: its head, its pairs, and whether it has a query id such as `qid:3`."""

    head: str
    words: list[str]
    """A column, its value, the next column, and so on."""
    has_query: bool

    @classmethod
    def parse(cls, line: str) -> "SparseLine | None":
        """Return the parsed line, or None if it is not of this form."""
        match = _LINE.fullmatch(line)
        return match and cls(match[1] or "", match[3].replace(":", " ").split(), bool(match[2]))

    def is_counted(self) -> bool:
        """Return whether the head equals the number of pairs, as it does in LDA-C."""
        return self.head == str(len(self.words) // 2)


def is_data(line: str) -> bool:
    """Return whether the line is neither blank nor a comment."""
    return line.strip()[:1] not in ("", "#", "%")


def sample_of(lines: list[str]) -> list[SparseLine]:
    """Parse the first lines, or return an empty list unless nearly all fit and most have pairs.

    A line with only a label is an empty row. However many there are, they do not count against the
    format if the other lines have numbered columns.
    """
    lines = list(filter(is_data, lines))
    paired = [at for at, line in enumerate(lines) if ":" in line]
    if 2 * sum(at < _SAMPLE_LINES for at in paired) > min(len(lines), _SAMPLE_LINES):
        lines = lines[:_SAMPLE_LINES]
    elif not paired or not all(map(_NUMBERED_LINE.fullmatch, lines[1:])):
        return []
    else:
        lines = lines[: max(_SAMPLE_LINES, paired[:_SAMPLE_LINES][-1] + 1)]
    parsed = list(filter(None, map(SparseLine.parse, lines)))
    return parsed if len(parsed) >= min(0.9 * len(lines), max(2, len(lines) - 1)) else []


def are_numbered(sample: list[SparseLine]) -> bool:
    """Return whether all columns are numbers, and some line is too long to be an edge.

    Lines such as `7 12:30` and `1:500 2:700` are more likely edges between ids with colons, unless
    most lines are too short to be an edge.
    """
    is_long = any(len(line.words) + bool(line.head) > 4 for line in sample)
    is_long = is_long or 2 * sum(not line.words for line in sample) >= len(sample) > 3
    return is_long and all(word.isdigit() for line in sample for word in line.words[::2])


def read_sparse_lines(
    text: TextFile, *, are_named: bool = False, are_counted: bool = False, start: int = 1
) -> tuple[EdgeList, list[str]]:
    """Read each line from the number `start` on as one row, and return the edges and the heads.

    With `are_named`, the head is the row's id; otherwise rows are numbered from 0. With
    `are_counted`, the head must be the number of pairs. In both cases no heads are returned. Pairs
    whose value is 0 give no edge.
    """
    edges, left_out, heads, count = EdgeList(), LeftOut(text.name), list[str](), 0
    for chunk in (each.from_line(start) for each in text.chunks()):
        lines = []
        for number, line in enumerate(chunk.lines(), chunk.first_line):
            if not is_data(line):
                left_out.add("comment lines", number, bool(line.strip()))
                continue
            parsed = SparseLine.parse(line)
            if parsed is None or (are_named and not parsed.head):
                raise text.error(
                    number,
                    "a line must be a label or an id, then `column:value` pairs. Correct the line.",
                )
            if are_counted and not parsed.is_counted():
                raise text.error(
                    number, "its first number is not the count of its pairs. Correct the line."
                )
            left_out.add("query ids", number, parsed.has_query)
            lines.append(parsed)
        if are_named:
            rows = edges.rows.codes(line.head for line in lines)
        else:
            rows = edges.rows.integer_codes(np.arange(count, count := count + len(lines)))
            heads += [] if are_counted else [line.head for line in lines]
        words = Field([word for line in lines for word in line.words]).column
        weights = words[1::2].cast("float64").to_numpy()
        kept = np.flatnonzero(weights)
        rows = np.repeat(rows, [len(line.words) // 2 for line in lines])
        edges.add(
            Part(rows[kept], edges.columns.field_codes(Field(words.take(2 * kept))), weights[kept])
        )
    edges.notices += text.notices() + left_out.notices()
    return edges, heads
