"""Delimited text. A chunk goes through a kernel for plain lines, pyarrow, or else line by line."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast

import numpy as np
import pyarrow as pa
from pyarrow import compute, csv

from bibench.core.errors import BibenchError
from bibench.core.threads import map_ahead
from bibench.datasets.reading.notes import Doubt, LeftOut, NoRows
from bibench.datasets.reading.source.text import Chunk, TextFile
from bibench.datasets.reading.tables.dialect import Row, sniff_dialect
from bibench.datasets.reading.tables.numbers import BLANK, NumberReader, doubtful_point, is_number
from bibench.datasets.reading.tables.plain_lines import plain_edges
from bibench.datasets.reading.tables.preamble import Preamble, find_preamble
from bibench.datasets.reading.tables.table import Batch, Field, PlainEdges, Table
from bibench.datasets.reading.tables.vocabulary import TOTAL, is_column_name, is_total

_LEAST_BYTES_FOR_NUMBA = 3 << 20  # Less is not worth loading it.
_LINE_FEED, _SPACE, _QUOTE = b'\n "'


class TextTable(Table):
    unit = "line"

    def __init__(
        self,
        text: TextFile,
        delimiter: str | None = None,
        has_header: bool | None = None,
        decimal: str | None = None,
        kind: str = "",
    ) -> None:
        self.text, self.name, self._kind, self._decimal = text, text.name, kind, decimal
        lines = text.first_lines
        dialect = sniff_dialect(lines, delimiter)
        self.dialect = dialect
        rows = [row for row in dialect.rows(lines, 1) if row.fields]
        if not rows:
            raise NoRows(f"{self.name} is empty or holds only comments. Check the path.")
        self.preamble = preamble = find_preamble(rows, has_header)
        if has_header is not False and (marked := self._marked_header(rows, has_header)):
            self.preamble, rows = preamble, rows = marked
        self.width, self.sample, self.shape = preamble.width, rows[preamble.start :], preamble.shape
        self.header = None
        if preamble.header:
            self.header = [name.lstrip("#% ") or name for name in preamble.header.fields]
            self.header = (self.header + [""] * self.width)[: self.width]
        if not self.sample:
            raise NoRows(f"{self.name} has a header but no data below it. Check the export.")
        ids = frozenset(self.column(0))
        self.dialect = replace(dialect, data_line=rows[0].line, ids=ids)
        self.numbers = NumberReader(decimal, {";": ",", ",": None}.get(dialect.delimiter))
        self._left_out = LeftOut(self.name)

    def _marked_header(
        self, rows: list[Row], has_header: bool | None
    ) -> tuple[Preamble, list[Row]] | None:
        """The rows again, if the comment right above them is a header such as `#OTU ID,S1,S2`."""
        above = (n for n in range(rows[0].line - 1, 0, -1) if self.text.first_lines[n - 1].strip())
        number = next(above, 0)
        fields = self.dialect.split(self.text.first_lines[number - 1]) if number else [""]
        is_glued = fields[0][:1] == "#" and (fields[0][1:2].isalpha() or fields[0] == "#")
        is_taken = self.preamble.header and not has_header
        if not is_glued or is_taken or len(fields) != len(rows[0].fields) or not fields[-1]:
            return None
        if self.dialect.delimiter == " " and not (has_header or is_column_name(fields[0])):
            return None
        rows = [Row(number, fields), *rows]
        preamble = find_preamble(rows, has_header or fields[0] == "#" or None)
        return (preamble, rows) if preamble.header == rows[0] else None

    def rows(self) -> Iterator[Row]:
        for chunk in self._chunks():
            yield from self._checked_rows(chunk)

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        return cast(Iterator[Batch], self._parsed(positions, as_edges=False))

    def edge_batches(self, positions: Sequence[int]) -> Iterator[Batch | PlainEdges]:
        return self._parsed(positions, as_edges=True)

    def _parsed(self, positions: Sequence[int], as_edges: bool) -> Iterator[Batch | PlainEdges]:
        def parse(chunk: Chunk) -> tuple[Chunk, Batch | PlainEdges | None]:
            plain = self._plain_edges(chunk, positions) if as_edges else None
            return chunk, plain or self._regular_batch(chunk, positions)

        for chunk, parsed in map_ahead(parse, self._chunks()):
            if isinstance(parsed, PlainEdges) and len(positions) > 2 and b"." in chunk.data:
                if self.numbers.decimal == ",":  # Then 1.200 is a whole number, and 1.5 a fault.
                    parsed = self._regular_batch(chunk, positions)
                elif not self.numbers.decimal and (parsed.weights % 1).any():
                    self.numbers.decimal = "."
            if batch := parsed or self._any_batch(chunk, positions):
                yield batch

    def _plain_edges(self, chunk: Chunk, positions: Sequence[int]) -> PlainEdges | None:
        delimiter, first = self.dialect.delimiter, self.sample[0].fields
        if delimiter not in (",", ";", "\t", " ", "|") or len(chunk.data) < _LEAST_BYTES_FOR_NUMBA:
            return None
        # Among numbers, these words would mean more than an id.
        if len(first) != self.width or any(e.lower() in BLANK or is_total(e) for e in first):
            return None
        are_words = [not is_number(each) for each in first]
        if header := self.preamble.header:
            cells = zip(header.fields, are_words, strict=False)
            would_pass = all(is_word or is_number(name) for name, is_word in cells)
            if would_pass and all(name.encode() in chunk.data for name in header.fields):
                return None
        return plain_edges(chunk.data, chunk.line_count, delimiter, list(positions), are_words)

    def _chunks(self) -> Iterator[Chunk]:
        start, self._left_out = self.sample[0].line, LeftOut(self.name)
        header = self.preamble.header.line if self.preamble.header else 0
        for number, line in enumerate(self.text.first_lines[: start - 1], 1):
            if number != header and self.dialect.is_comment(line, 0):
                self._left_out.add("comment lines", number)
        chunks = (chunk.from_line(start) for chunk in self.text.chunks())
        return (chunk for chunk in chunks if chunk.data and not chunk.data.isspace())

    def _checked_rows(self, chunk: Chunk) -> Iterator[Row]:
        header = self.preamble.header
        for row in self.dialect.rows(chunk.lines(), chunk.first_line, self._left_out):
            if not row.fields:
                continue
            if header and row.fields == header.fields:  # As in files that were joined.
                self._left_out.add("repeats of the header", row.line)
                continue
            if len(row.fields) < self.width or row.width > self.width:
                problem = f"it has {row.width} fields where the others have {self.width}."
                raise Doubt(self.error(row.line, f"{problem} Mend or remove the line."))
            yield row

    def _any_batch(self, chunk: Chunk, positions: Sequence[int]) -> Batch | None:
        lines: list[int] = []
        columns: list[list[str]] = [[] for _ in positions]
        for row in self._checked_rows(chunk):
            cells = [row.fields[position] for position in positions]
            if self._is_total_row(row, cells):
                self._left_out.add("totals", row.line)
                continue
            lines.append(row.line)
            for column, cell in zip(columns, cells, strict=True):
                column.append(cell)
        return Batch(self, list(map(Field, columns)), np.array(lines)) if lines else None

    def _is_total_row(self, row: Row, cells: list[str]) -> bool:
        """`Total` may be an id too, but not where the ids are numbers or its partner is missing."""
        first = next(at for at, cell in enumerate(row.fields) if cell)
        if not is_total(row.fields[first]):
            return False
        return "" in cells[:2] or all(
            is_number(cell) or is_total(cell) for cell in self.column(first)
        )

    def _regular_batch(self, chunk: Chunk, positions: Sequence[int]) -> Batch | None:
        """None unless every line is a plain record, so that both ways give the same result."""
        data, delimiter = chunk.data, self.dialect.delimiter
        if TOTAL.search(data[data.rfind(b"\n", 0, -1) + 1 :].decode()):
            return None
        if any(
            mark[:1] in data
            and (data.startswith(mark) or b"\n" + mark in data or b" " + mark in data)
            for mark in (b"#", b"%", b"//")
        ):
            return None
        if len(delimiter.encode()) > 1 or delimiter == " ":
            if b'"' in data or b"\x1f" in data:
                return None
            if delimiter == " ":
                data = _single_spaced(data)
            else:
                data, delimiter = data.replace(delimiter.encode(), b"\x1f"), "\x1f"
        elif b'"' in data and not _quotes_are_regular(data, ord(delimiter)):
            return None
        count = max(self.width, len(self.sample[0].fields))
        names = [str(position) for position in range(count)]
        wanted = [names[position] for position in positions] + names[self.width :]
        as_text = dict.fromkeys(wanted, pa.string())
        try:
            table = csv.read_csv(
                pa.BufferReader(data),
                csv.ReadOptions(column_names=names, block_size=len(data) + 1, use_threads=False),
                csv.ParseOptions(delimiter=delimiter),
                csv.ConvertOptions(include_columns=wanted, column_types=as_text, check_utf8=False),
            )
        except pa.ArrowInvalid:
            return None
        fields = [Field(column) for column in table.columns]
        fields, spare = fields[: len(positions)], fields[len(positions) :]
        if len(table) != chunk.line_count or not all(field.blanks().all() for field in spare):
            return None
        if (header := self.preamble.header) and fields[0].integers is None:
            is_heading = compute.equal(fields[0].column, header.fields[positions[0]])
            line = self.text.first_lines[header.line - 1].lstrip("\ufeff").encode()
            if compute.any(is_heading).as_py() or line + b"\n" in chunk.data:
                return None
        return Batch(self, fields, np.arange(chunk.line_count) + chunk.first_line)

    def error(self, line: int, problem: str) -> BibenchError:
        return self.text.error(line, problem)

    def description(self) -> str:
        parts = [self._kind or f"{self.dialect.name}-separated", self.text.encoding_note()]
        return ", ".join([*filter(None, parts), "header" if self.header else "no header"])

    def notices(self) -> list[str]:
        notices = self.text.notices() + self._left_out.notices()
        if titles := [row for row in self.preamble.skipped if not row.fields[0].startswith("sep=")]:
            shown = "; ".join(
                f"line {row.line} ({' '.join(filter(None, row.fields))[:40]!r})"
                for row in titles[:5]
            )
            notices.append(f"Left out of {self.name} as not data ({len(titles)}): {shown}.")
        cells = [cell for row in self.sample for cell in row.fields if cell[:1].isdigit()]
        if not self._decimal and self.numbers.decimal != "," and (text := doubtful_point(cells)):
            notices.append(
                f"The point in {text} was read as a decimal mark. If it marks thousands, set "
                "dataset.decimal=comma."
            )
        if self.preamble.is_unsure:
            notices.append(
                f"Line {self.sample[0].line} of {self.name} was read as data. "
                "If it is a header, set dataset.header=true."
            )
        return notices


def _single_spaced(data: bytes) -> bytes:
    """With one space between fields and none at either end of a line."""
    codes = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
    for neighbour in (1, -1):  # First keep the last space of each run, then drop a leading one.
        beside = np.roll(codes, -neighbour)
        spare = (codes == _SPACE) & ((beside == _SPACE) | (beside == _LINE_FEED))
        codes = codes[~spare] if spare.any() else codes
    return codes.tobytes()


def _quotes_are_regular(data: bytes, delimiter: int) -> bool:
    """Whether each quote opens a field, closes one or is doubled."""
    codes = np.frombuffer(data, np.uint8)
    quotes = np.flatnonzero(codes == _QUOTE)
    outside = np.concatenate([codes[quotes[0::2] - 1], codes[quotes[1::2] + 1]])
    return len(quotes) % 2 == 0 and bool(np.isin(outside, (delimiter, _LINE_FEED, _QUOTE)).all())
