"""Converts a sheet of an .xlsx workbook to delimited text, with one record for each row."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from functools import reduce
from typing import Any

from bibench.core.errors import BibenchError, unknown_name
from bibench.datasets.reading.source.files import Source
from bibench.datasets.store.spill import scratch_file

_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]+(\d+)"')
"""A merged range in a sheet's XML. The groups are its first column, first row and last row."""


def sheet_as_text(source: Source, sheet: str | None) -> tuple[Source, str]:
    """Return a sheet as a source of tab-separated UTF-8, together with the sheet's name.

    `sheet` is the name of the sheet to read, or None to find it. Formulas give their stored values.
    """
    import openpyxl

    copy = scratch_file()
    with source.seekable().open() as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        for each in book.worksheets:
            each.reset_dimensions()  # Some programs store a wrong size.
        chosen = _choose(book.worksheets, sheet, source.name)
        width = max(
            (len(row) for row in chosen.iter_rows(max_row=2000, values_only=True)), default=0
        )
        text = io.TextIOWrapper(copy, "utf-8", newline="")
        writer = csv.writer(text, delimiter="\t", lineterminator="\n")
        for row in _unmerged_rows(chosen):
            writer.writerow([*map(_text, row), *[""] * (width - len(row))])
        text.detach()
    return Source.of_scratch(source.name, copy), chosen.title


def _unmerged_rows(sheet: Any) -> Iterator[list[Any]]:
    """Yield the values of each row, repeating a vertically merged cell in all of its rows."""
    last_rows: dict[int, dict[int, int]] = {}
    # In read-only mode openpyxl does not report merged cells, so they are read from the XML.
    with sheet._get_source() as xml:
        rest = b""
        while piece := xml.read(1 << 20):
            for letters, top, bottom in _MERGED.findall(rest + piece):
                column = reduce(lambda at, letter: 26 * at + letter - 64, letters, 0) - 1
                last_rows.setdefault(int(top), {})[column] = int(bottom)
            rest = piece[-100:]
    held: dict[int, tuple[int, Any]] = {}
    for number, cells in enumerate(sheet.iter_rows(values_only=True), 1):
        row = dict(enumerate(cells))
        held |= {at: (last, row.get(at)) for at, last in last_rows.get(number, {}).items()}
        row |= {at: value for at, (last, value) in held.items() if number <= last}
        yield [row.get(at) for at in range(max(row, default=-1) + 1)]


def _choose(sheets: list[Any], wanted: str | None, name: str) -> Any:
    """Return the `wanted` sheet, or else the only visible one with a table, or else the first.

    Raise `BibenchError` if several hold a table. `name` is the file's name, for that message.
    """
    by_title = {sheet.title: sheet for sheet in sheets}
    if wanted is not None:
        if wanted not in by_title:
            raise unknown_name("sheet", wanted, by_title)
        return by_title[wanted]
    tables = [sheet for sheet in sheets if sheet.sheet_state == "visible" and _holds_a_table(sheet)]
    if len(tables) > 1:
        titles = ", ".join(sheet.title for sheet in tables)
        raise BibenchError(
            f"{name} has several sheets with data: {titles}. Pick one with dataset.member."
        )
    return (tables or sheets)[0]


def _holds_a_table(sheet: Any) -> bool:
    """Return whether at least two of the first 100 rows have two or more values."""
    rows = sheet.iter_rows(max_row=100, values_only=True)
    return sum(sum(cell is not None for cell in row) > 1 for row in rows) > 1


def _text(value: Any) -> str:
    """Return a cell's value as text, with whole numbers written as integers."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, float) and value >= 1e15:
        return f"{value:.14E}"  # Only 15 digits were kept. An id of this form gets a note.
    return "" if value is None else str(value)
