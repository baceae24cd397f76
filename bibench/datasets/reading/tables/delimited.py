"""Reads delimited text, such as CSV, as a table.

Each chunk of the file goes to the fastest parser that can handle it: a numba kernel for plain edge
lists, pyarrow for regular CSV, or else Python, line by line. All three give the same result.
"""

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

_LEAST_BYTES_FOR_NUMBA = 3 << 20
"""A smaller chunk than this does not repay the time to load numba."""
# The byte values of three characters.
_LINE_FEED = ord("\n")
_SPACE = ord(" ")
_QUOTE = ord('"')


class TextTable(Table):
    """A table in delimited text.

    The delimiter, the header and the decimal mark ("." or ",") are detected unless they are given.
    `kind` replaces "comma-separated" and the like in the description, as for a sheet.
    """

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
        if has_header is not False and (commented := self._commented_header(rows, has_header)):
            self.preamble, rows = preamble, rows = commented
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

    def _commented_header(
        self, rows: list[Row], has_header: bool | None
    ) -> tuple[Preamble, list[Row]] | None:
        """Look for a header in the comment right above the rows, such as `#OTU ID,S1,S2`.

        Return the new preamble and the rows with that header in front, or None if there is none.
        """
        above = (n for n in range(rows[0].line - 1, 0, -1) if self.text.first_lines[n - 1].strip())
        number = next(above, 0)
        fields = self.dialect.split(self.text.first_lines[number - 1]) if number else [""]
        is_marked_name = fields[0][:1] == "#" and (fields[0][1:2].isalpha() or fields[0] == "#")
        # `# Gene Family` above names is a heading too, if the line has the tabs of a wide table.
        is_wide = self.dialect.delimiter == "\t" and len(fields) > 2
        is_marked_name |= is_wide and fields[0][:2] == "# " and not is_number(rows[0].fields[0])
        has_other_header = self.preamble.header and not has_header
        if (
            not is_marked_name
            or has_other_header
            or len(fields) != len(rows[0].fields)
            or not fields[-1]
        ):
            return None
        if self.dialect.delimiter == " " and not (has_header or is_column_name(fields[0])):
            return None
        rows = [Row(number, fields), *rows]
        preamble = find_preamble(rows, has_header or fields[0] == "#" or None)
        return (preamble, rows) if preamble.header == rows[0] else None

    def rows(self) -> Iterator[Row]:
        """Yield every row of data, without comments, blank lines and repeats of the header."""
        for chunk in self._chunks():
            yield from self._checked_rows(chunk)

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        """Yield the fields at `positions` for all rows, one batch for each chunk of the file."""
        return cast(Iterator[Batch], self._parsed(positions, as_edges=False))

    def edge_batches(self, positions: Sequence[int]) -> Iterator[Batch | PlainEdges]:
        """Yield what `batches` does, but `PlainEdges` for chunks that the kernel can parse."""
        return self._parsed(positions, as_edges=True)

    def _parsed(self, positions: Sequence[int], as_edges: bool) -> Iterator[Batch | PlainEdges]:
        """Parse each chunk with the fastest parser that accepts it, and yield the results.

        The two fast parsers run ahead in threads. The kernel is tried only if `as_edges` is true.
        """

        def parse(chunk: Chunk) -> tuple[Chunk, Batch | PlainEdges | None]:
            plain = self._plain_edges(chunk, positions) if as_edges else None
            return chunk, plain or self._arrow_batch(chunk, positions)

        for chunk, parsed in map_ahead(parse, self._chunks()):
            if isinstance(parsed, PlainEdges) and len(positions) > 2 and b"." in chunk.data:
                if self.numbers.decimal == ",":  # Then 1.200 means 1200, and 1.5 is an error.
                    parsed = self._arrow_batch(chunk, positions)
                elif not self.numbers.decimal and (parsed.weights % 1).any():
                    self.numbers.decimal = "."
            if batch := parsed or self._line_by_line_batch(chunk, positions):
                yield batch

    def _plain_edges(self, chunk: Chunk, positions: Sequence[int]) -> PlainEdges | None:
        """Parse a chunk with the numba kernel, or return None if it is small or not plain."""
        delimiter, first = self.dialect.delimiter, self.sample[0].fields
        if delimiter not in (",", ";", "\t", " ", "|") or len(chunk.data) < _LEAST_BYTES_FOR_NUMBA:
            return None
        # A blank or "Total" in a numeric field is no id, and only the slower parsers handle it.
        if len(first) != self.width or any(e.lower() in BLANK or is_total(e) for e in first):
            return None
        are_words = [not is_number(each) for each in first]
        if header := self.preamble.header:
            # The kernel would take a repeated header for an edge, if its names fit the fields.
            cells = zip(header.fields, are_words, strict=False)
            would_pass = all(is_word or is_number(name) for name, is_word in cells)
            if would_pass and all(name.encode() in chunk.data for name in header.fields):
                return None
        return plain_edges(chunk.data, chunk.line_count, delimiter, list(positions), are_words)

    def _chunks(self) -> Iterator[Chunk]:
        """Return the chunks from the first row of data on, and reset the count of ignored lines."""
        start, self._left_out = self.sample[0].line, LeftOut(self.name)
        header = self.preamble.header.line if self.preamble.header else 0
        for number, line in enumerate(self.text.first_lines[: start - 1], 1):
            if number != header and self.dialect.is_comment(line, 0):
                self._left_out.add("comment lines", number)
        chunks = (chunk.from_line(start) for chunk in self.text.chunks())
        return (chunk for chunk in chunks if chunk.data and not chunk.data.isspace())

    def _checked_rows(self, chunk: Chunk) -> Iterator[Row]:
        """Yield the rows of data in a chunk, and raise `Doubt` at one of the wrong width."""
        header = self.preamble.header
        for row in self.dialect.rows(chunk.lines(), chunk.first_line, self._left_out):
            if not row.fields:
                continue
            if header and row.fields == header.fields:  # As in concatenated files.
                self._left_out.add("repeats of the header", row.line)
                continue
            if len(row.fields) < self.width or row.width > self.width:
                problem = f"it has {row.width} fields where the others have {self.width}."
                raise Doubt(self.error(row.line, f"{problem} Correct or remove the line."))
            yield row

    def _line_by_line_batch(self, chunk: Chunk, positions: Sequence[int]) -> Batch | None:
        """Parse any chunk in Python, leaving out rows of totals. Return None if no row is left."""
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
        """Return whether the row is a line of totals. `cells` are its fields that are read.

        A word such as `Total` may also be an id. It marks totals only if one of the first two cells
        is empty, or if the other values of its field are numbers.
        """
        first = next(at for at, cell in enumerate(row.fields) if cell)
        if not is_total(row.fields[first]):
            return False
        return "" in cells[:2] or all(
            is_number(cell) or is_total(cell) for cell in self.column(first)
        )

    def _arrow_batch(self, chunk: Chunk, positions: Sequence[int]) -> Batch | None:
        """Parse a chunk with pyarrow, or return None unless every line is an ordinary record.

        Chunks with comments, totals, stray quotes or a repeated header are left to the line-by-line
        parser, so that the result does not depend on which parser is used.
        """
        data, delimiter = chunk.data, self.dialect.delimiter
        if TOTAL.search(data[data.rfind(b"\n", 0, -1) + 1 :].decode()):
            return None
        if _may_have_comments(data) or (standard := _as_standard_csv(data, delimiter)) is None:
            return None
        data, delimiter = standard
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
        """Return an error that names and quotes the line."""
        return self.text.error(line, problem)

    def description(self) -> str:
        """Return how the text was read, such as "comma-separated, cp1252, header"."""
        parts = [self._kind or f"{self.dialect.name}-separated", self.text.encoding_note()]
        return ", ".join([*filter(None, parts), "header" if self.header else "no header"])

    def notices(self) -> list[str]:
        """Return notes on the skipped lines, and on doubts about encoding, numbers and header."""
        notices = self.text.notices() + self._left_out.notices()
        if titles := [row for row in self.preamble.skipped if not row.fields[0].startswith("sep=")]:
            shown = "; ".join(
                f"line {row.line} ({' '.join(filter(None, row.fields))[:40]!r})"
                for row in titles[:5]
            )
            if len(titles) == 1:
                lines = f"1 line above the data of {self.name} was ignored, because it does"
            else:
                lines = (
                    f"{len(titles)} lines above the data of {self.name} were ignored, "
                    "because they do"
                )
            notices.append(f"{lines} not look like data. See {shown}.")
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


def _may_have_comments(data: bytes) -> bool:
    """Return whether a comment mark starts a line or follows a space."""
    return any(
        mark[:1] in data and (data.startswith(mark) or b"\n" + mark in data or b" " + mark in data)
        for mark in (b"#", b"%", b"//")
    )


def _as_standard_csv(data: bytes, delimiter: str) -> tuple[bytes, str] | None:
    """Return the lines and a one-byte delimiter for pyarrow, or None if it might misread them."""
    if len(delimiter.encode()) > 1 or delimiter == " ":
        if b'"' in data or b"\x1f" in data:
            return None
        if delimiter == " ":
            return _single_spaced(data), delimiter
        return data.replace(delimiter.encode(), b"\x1f"), "\x1f"
    if b'"' in data and not _quotes_are_regular(data, ord(delimiter)):
        return None
    return data, delimiter


def _single_spaced(data: bytes) -> bytes:
    """Return the lines with one space between fields and none at either end."""
    codes = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
    for neighbour in (1, -1):  # First keep the last space of each run, then drop a leading one.
        beside = np.roll(codes, -neighbour)
        spare = (codes == _SPACE) & ((beside == _SPACE) | (beside == _LINE_FEED))
        codes = codes[~spare] if spare.any() else codes
    return codes.tobytes()


def _quotes_are_regular(data: bytes, delimiter: int) -> bool:
    """Return whether each quote opens a field, closes one or is doubled, as in standard CSV."""
    codes = np.frombuffer(data, np.uint8)
    quotes = np.flatnonzero(codes == _QUOTE)
    outside = np.concatenate([codes[quotes[0::2] - 1], codes[quotes[1::2] + 1]])
    return len(quotes) % 2 == 0 and bool(np.isin(outside, (delimiter, _LINE_FEED, _QUOTE)).all())
