"""An .xlsx sheet, as delimited text whose lines are its rows."""

import csv
import io
import warnings
from typing import Any

from bibench.core.errors import BibenchError, unknown_name
from bibench.datasets.formats.source import Source
from bibench.datasets.store.spill import scratch_file


def sheet_as_text(source: Source, sheet: str | None) -> tuple[Source, str]:
    """Tab-separated UTF-8, and the sheet's name. Formulas give their stored values."""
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
        for row in chosen.iter_rows(values_only=True):
            writer.writerow([*map(_text, row), *[""] * (width - len(row))])
        text.detach()
    return Source.of_scratch(source.name, copy), chosen.title


def _choose(sheets: list[Any], wanted: str | None, name: str) -> Any:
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
    rows = sheet.iter_rows(max_row=100, values_only=True)
    return sum(sum(cell is not None for cell in row) > 1 for row in rows) > 1


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, float) and value >= 1e15:
        return f"{value:.14E}"  # Spreadsheets keep 15 digits; this form draws a notice in an id.
    return "" if value is None else str(value)
