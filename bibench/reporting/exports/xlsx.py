"""Writes tables into an Excel workbook, in which text stays text and nothing is a formula."""

import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from bibench.core.files.writing import atomically, overwrite_error
from bibench.core.progress import progress

SHEET_LINES = (1 << 20) - 1
"""The most lines that an Excel sheet holds below its header."""

_MOST_SHEETS = 3
"""The most sheets that one table takes. More would take too long to write and to open."""
_CELL_LENGTH = 32_767
"""The most characters that an Excel cell holds."""
_AUTHOR = "bibench report"
"""Recorded as the last to have saved the file. Excel replaces it, so an edited file is kept."""
_NEEDS_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
"""What XML cannot hold, and the start of text that Excel would take for an escape such as _x000D_.
"""
_MEASURED_LINES = 200
"""The number of lines from which the columns' widths are chosen."""
_WIDTHS = 10, 60
"""The least and the greatest width of a column, in characters."""


class Table(NamedTuple):
    """The content of a sheet, or of several if it is long."""

    name: str
    header: Sequence[str]
    lines: Iterable[Sequence[Any]]
    """Each value is text or a number. None and NaN leave the cell empty."""
    length: int
    """The number of lines."""
    source: str
    """Where a user finds all the lines, such as "rows.csv"."""


def check_workbook(path: Path) -> None:
    """Raise `BibenchError` if the file exists, and bibench was not the last to save it."""
    if not path.exists():
        return
    try:
        with zipfile.ZipFile(path) as archive, archive.open("docProps/core.xml") as file:
            is_ours = f"lastModifiedBy>{_AUTHOR}<".encode() in file.read(1 << 16)
    except (OSError, KeyError, zipfile.BadZipFile):
        is_ours = False
    if not is_ours:
        raise overwrite_error(path)


def write_xlsx(path: Path, tables: Iterable[Table], about: Sequence[tuple[str, str]]) -> list[str]:
    """Write the tables, and a last sheet with the topics and texts of `about`.

    Return notes on what did not fit into a sheet or a cell. That last sheet has them too.
    """
    check_workbook(path)
    writer = _Writer()
    for table in tables:
        writer.add(table)
    if writer.cut_cells:
        writer.notes.append(
            f"An Excel cell holds {_CELL_LENGTH:,} characters, so longer texts were cut "
            f"({writer.cut_cells:,} in all). The CSV files have them in full."
        )
    lines = [*about, *(("Note", note) for note in writer.notes)]
    writer.add(Table("about", ["topic", "text"], lines, len(lines), "result.json"))
    with atomically(path) as draft:
        writer.workbook.save(draft)
    return writer.notes


class _Writer:
    """Streams tables into a new workbook, and notes what Excel's limits do to them."""

    def __init__(self) -> None:
        self.workbook = Workbook(write_only=True)
        self.workbook.properties.creator = self.workbook.properties.lastModifiedBy = _AUTHOR
        self.notes: list[str] = []
        self.cut_cells = 0

    def add(self, table: Table) -> None:
        """Write a table to as many sheets as it needs, up to `_MOST_SHEETS`."""
        kept = min(table.length, _MOST_SHEETS * SHEET_LINES)
        starts, lines = range(0, max(kept, 1), SHEET_LINES), iter(table.lines)
        names = [table.name, *(f"{table.name} {part}" for part in range(2, len(starts) + 1))]
        with progress(f"writing the sheet {table.name}", kept) as advance:
            for name, start in zip(names, starts, strict=True):
                count = min(SHEET_LINES, kept - start)
                for written in self._fill(name, table.header, islice(lines, count), count):
                    advance(written)
        if len(names) > 1:
            self.notes.append(
                f"The table of {table.name} has {table.length:,} lines, and an Excel sheet holds "
                f"{SHEET_LINES:,}, so it continues on {' and '.join(map(repr, names[1:]))}."
                + f" Only the first {kept:,} are there; see {table.source} for all."
                * (kept < table.length)
            )

    def _fill(
        self, name: str, header: Sequence[str], lines: Iterator[Sequence[Any]], count: int
    ) -> Iterator[int]:
        """Write a sheet with a fixed header and a filter. Yield the size of each batch of lines."""
        sheet, first = self.workbook.create_sheet(name), list(islice(lines, _MEASURED_LINES))
        for at, values in enumerate(zip(header, *first, strict=True), 1):
            longest = max(len(each) for each in values if isinstance(each, str))
            width = min(max(longest + 4, _WIDTHS[0]), _WIDTHS[1])
            sheet.column_dimensions[get_column_letter(at)].width = width
        sheet.freeze_panes = "A2"
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(header))}{count + 1}"
        headings = [self._text_cell(sheet, self._escaped(each)) for each in header]
        for cell in headings:
            cell.font = Font(name="Calibri", size=11, bold=True)
        sheet.append(headings)
        remaining = chain(first, lines)
        while batch := list(islice(remaining, 10_000)):
            for line in batch:
                sheet.append([self._cell(sheet, value) for value in line])
            yield len(batch)

    def _cell(self, sheet: Any, value: Any) -> Any:
        """Return what openpyxl must be given to store a value as it is."""
        if isinstance(value, str):
            return self._text_cell(sheet, self._escaped(value)) if value else None
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else self._text_cell(sheet, str(value))
        return value

    def _escaped(self, text: str) -> str:
        """Return text with the format's own escapes, which Excel turns back into the characters."""
        escaped = _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
        # Excel counts a character outside the basic plane, such as an emoji, twice.
        if len(escaped) > _CELL_LENGTH // 2 and len(escaped.encode("utf-16-le")) > 2 * _CELL_LENGTH:
            self.cut_cells += 1
            kept = escaped.encode("utf-16-le")[: 2 * (_CELL_LENGTH - 1)]
            return kept.decode("utf-16-le", "ignore") + "…"
        return escaped

    @staticmethod
    def _text_cell(sheet: Any, text: str) -> Any:
        """Return a cell of text, in the format that keeps it text when a user edits the cell."""
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = "s"  # openpyxl takes "=1+1" for a formula, and "#N/A" for an error.
        cell.number_format = "@"
        return cell
