"""Reads a table that describes rows or columns, from a file or from an object in Python."""

import re
from collections.abc import Mapping
from contextlib import suppress
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute

from bibench.core.errors import BibenchError
from bibench.core.vertices import as_attribute, factorize
from bibench.datasets.info.movielens_files import movielens_table
from bibench.datasets.info.table import Cells, InfoTable
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.notes import Doubt
from bibench.datasets.reading.options import FileOptions
from bibench.datasets.reading.source.text import clean
from bibench.datasets.reading.tables.arrow import is_list
from bibench.datasets.reading.tables.delimited import TextTable
from bibench.datasets.reading.tables.numbers import MISSING, BadNumber, NumberReader, is_number

_NO_VALUE = frozenset({"N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "\\N", "NaN", "nan"})
"""What stands for a missing value among words. NA and None may be real ones."""
_LEADING_ZERO = re.compile(r"0\d")
"""The start of a code, such as the postcode 01234, which is no number."""
_LARGEST_EXACT_FLOAT = 2**53
"""From here on, a float64 can stand for several whole numbers."""
_OPTION_OF_THE_DATA = re.compile(r"dataset\.(header|decimal|delimiter|format)\b")
"""An option that a reader may suggest, but which does not apply to these tables."""


def read_file(path: Path, options: FileOptions, side: str) -> InfoTable:
    """Read the table at `path`, which is the option `row_info` or `column_info` of this `side`."""
    try:
        return read_document(Document.at(path, options))
    except BibenchError as error:
        problem = str(error).replace("dataset.member", f"dataset.{side}_info_member")
        raise BibenchError(f"dataset.{side}_info cannot be read. {problem}") from None


def read_document(document: Document) -> InfoTable:
    """Read all fields of a document's table."""
    if document.lines and (known := movielens_table(document.text)):
        return known
    table = document.table
    try:
        batches = list(table.batches(range(table.width)))
    except Doubt:
        if document.options.delimiter or not isinstance(table, TextTable):
            raise
        if table.width > 1 and table.dialect.delimiter != " ":
            raise
        # The lines differ in their number of words, as those of a plain list of names do.
        return read_document(replace(document, options=replace(document.options, delimiter="tab")))
    if not batches:
        raise BibenchError(f"{table.name} has no data. Check the export.")
    fields = []
    for at, name in enumerate(table.header or [""] * table.width):
        parts = [batch.fields[at].column for batch in batches]
        parts = [compute.binary_join(each, "|") if is_list(each) else each for each in parts]
        encoded = pa.concat_arrays([p.cast(pa.large_string()) for p in parts]).dictionary_encode()
        texts = ["" if e in _NO_VALUE else e for e in map(clean, encoded.dictionary.to_pylist())]
        values, codes = factorize(np.array(texts, object))
        numbers = _numbers(values.tolist(), copy(table.numbers))
        fields.append(Cells(name, values, codes[encoded.indices.to_numpy()], numbers))
    notices = [each for each in table.notices() if not _OPTION_OF_THE_DATA.search(each)]
    return InfoTable(table.name, fields, notices, has_guessed_header=isinstance(table, TextTable))


def _numbers(texts: list[str], reader: NumberReader) -> np.ndarray | None:
    """Return the texts as numbers, with NaN for the missing, or None unless all are numbers."""
    given = (text for text in texts if text.lower() not in MISSING)
    if all(is_number(text) and not _LEADING_ZERO.match(text) for text in given):
        with suppress(BadNumber):
            return reader.read(pa.array(texts, pa.string()), MISSING)
    return None


def read_frame(frame: Any, name: str) -> InfoTable:
    """Read a pandas, polars or Arrow table, a Series, or a mapping from ids to names.

    The index becomes the first field, unless it is pandas' default numbering.
    """
    import pandas as pd

    if isinstance(frame, Mapping):
        frame = pd.Series(list(frame.values()), pd.Index(list(frame), name="id"), name="name")
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("name" if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        frame = pa.table(frame).to_pandas(integer_object_nulls=True)
    if not len(frame) or not frame.shape[1]:
        raise BibenchError(f"{name} is empty. Pass a table with a line for each id.")
    index = frame.index
    is_numbering = index.names == [None] and index.equals(pd.RangeIndex(len(frame)))
    levels = [] if is_numbering else map(index.get_level_values, range(index.nlevels))
    fields = [_cells("" if each.name is None else each.name, pd.Series(each)) for each in levels]
    fields += [_cells(title, column) for title, column in frame.items()]
    return InfoTable(name, fields, is_frame=True)


def _cells(name: Any, column: Any) -> Cells:
    """Return a pandas column as a field. Its whole numbers stay exact, as they may be ids."""
    values, title = as_attribute(column), clean(str(name))
    if values.dtype == object:
        return Cells(title, *factorize(values))
    if (np.abs(values) >= _LARGEST_EXACT_FLOAT).any() and column.dtype.kind != "f":
        texts, codes = factorize(column.astype(object).where(column.notna(), "").map(str).values)
        return Cells(title, texts, codes, np.array([float(each or "nan") for each in texts]))
    numbers, codes = factorize(values)
    return Cells(title, numbers, codes, numbers)
