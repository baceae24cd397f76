"""Lines of `column:value` pairs after a head, as svmlight and LDA-C have them."""

import re
from dataclasses import dataclass

import numpy as np

from bibench.datasets.reading.edges.edge_list import EdgeList, Part
from bibench.datasets.reading.notes import LeftOut
from bibench.datasets.reading.source.text import TextFile
from bibench.datasets.reading.tables.table import Field

_PAIR = r"[^\s:]+:[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_LINE = re.compile(
    rf"\s*(?:([^\s:,]+(?:, ?[^\s:,]+)*)(?=\s|$))?(\s*qid:\d+)?((?:\s*(?<!\S){_PAIR})*+)\s*(?:#.*)?"
)


@dataclass
class SparseLine:
    head: str
    words: list[str]
    """A column, its value, the next column, and so on."""
    has_query: bool

    @classmethod
    def parse(cls, line: str) -> "SparseLine | None":
        match = _LINE.fullmatch(line)
        return match and cls(match[1] or "", match[3].replace(":", " ").split(), bool(match[2]))

    def is_counted(self) -> bool:
        return self.head == str(len(self.words) // 2)


def is_data(line: str) -> bool:
    return line.strip()[:1] not in ("", "#", "%")


def sample_of(lines: list[str]) -> list[SparseLine]:
    """The first lines parsed, if nearly all are of this form and most have pairs; else none."""
    lines = list(filter(is_data, lines[:300]))
    if sum(":" in line for line in lines) * 2 <= len(lines):
        return []
    parsed = list(filter(None, map(SparseLine.parse, lines)))
    return parsed if len(parsed) >= min(0.9 * len(lines), max(2, len(lines) - 1)) else []


def are_numbered(sample: list[SparseLine]) -> bool:
    """Whether the columns are numbers. `7 12:30` and `1:500 2:700` on each line are edges."""
    is_long = any(len(line.words) + bool(line.head) > 4 for line in sample)
    return is_long and all(word.isdigit() for line in sample for word in line.words[::2])


def read_sparse_lines(
    text: TextFile, *, are_named: bool = False, are_counted: bool = False, start: int = 1
) -> tuple[EdgeList, list[str]]:
    """The edges, and each line's head unless it is the row's id or the count of its pairs."""
    edges, left_out, heads, count = EdgeList(), LeftOut(text.name), list[str](), 0
    for chunk in (each.from_line(start) for each in text.chunks()):
        lines = []
        for number, line in enumerate(chunk.lines(), chunk.first_line):
            if not is_data(line):
                left_out.add("comment lines", number, bool(line.strip()))
                continue
            parsed = SparseLine.parse(line)
            if parsed is None or (are_named and not parsed.head):
                raise text.error(number, "a line is a head, then `column:value` pairs. Mend it.")
            if are_counted and not parsed.is_counted():
                raise text.error(number, "its first number is not the count of its pairs. Mend it.")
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
            Part(rows[kept], edges.columns.of_field(Field(words.take(2 * kept))), weights[kept])
        )
    edges.notices += text.notices() + left_out.notices()
    return edges, heads
