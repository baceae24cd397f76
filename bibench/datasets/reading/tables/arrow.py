"""Reads tables with typed columns through Arrow: Parquet files and data frames."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa
from pyarrow import compute, parquet

from bibench.core.errors import BibenchError
from bibench.datasets.reading.notes import NoRows, reading_as
from bibench.datasets.reading.source.files import Source
from bibench.datasets.reading.source.text import clean
from bibench.datasets.reading.tables.dialect import Row
from bibench.datasets.reading.tables.numbers import NumberReader
from bibench.datasets.reading.tables.table import SAMPLE_ROWS, Batch, Field, Table

_BATCH_ROWS = 1 << 19
"""The most rows in one batch."""
_SAMPLE_CELLS = 1 << 20
"""About the most cells in the sample, so that a wide table has fewer rows in it."""

Reader = Callable[[Sequence[int], int], Iterable[list[pa.Array]]]
"""A function that yields the columns at the given positions, in batches of at most a given size."""


class ArrowTable(Table):
    """A table whose columns come as Arrow arrays, and are handed on as text.

    `names` are the fields' names, `read` supplies their values, and `kind` is the description.
    """

    def __init__(self, name: str, kind: str, names: list[str], read: Reader) -> None:
        self.name, self._kind, self._read = name, kind, read
        self.header = [clean(each) for each in names]
        self.width = len(names)
        self.numbers = NumberReader()
        self.lists: set[int] = set()
        self._sample_rows = min(SAMPLE_ROWS, 10 + _SAMPLE_CELLS // max(1, self.width))
        self.sample = list(islice(self.rows(), self._sample_rows))
        if not self.filled:
            raise NoRows(f"{name} has no rows. Check the export.")

    def rows(self) -> Iterator[Row]:
        """Yield every row as text, and record in `lists` which fields hold lists."""
        line = 0
        for columns in self._read(range(self.width), self._sample_rows):
            self.lists |= {at for at, column in enumerate(columns) if is_list(column)}
            for fields in zip(*map(texts_of, columns), strict=True):
                line += 1
                yield Row(line, list(fields))

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        """Yield the fields at `positions` for all rows, in batches."""
        line = 1
        for columns in self._read(positions, _BATCH_ROWS):
            lines = np.arange(line, line := line + len(columns[0]))
            if len(lines):
                yield Batch(self, [Field(_as_text(column)) for column in columns], lines)

    def error(self, line: int, problem: str) -> BibenchError:
        """Return an error that names the row, counted from 1."""
        return BibenchError(f"{self.name}, row {line}: {problem}")

    def description(self) -> str:
        """Return the kind of table, such as "Parquet"."""
        return self._kind


class MemoryTable(ArrowTable):
    """A table of pandas or Arrow columns that are in memory."""

    def __init__(self, name: str, names: list[str], columns: list[Any]) -> None:
        """Convert the columns to Arrow, and keep the given ones for `originals`."""
        self._given = columns
        self._columns = arrays = list(map(column_of, columns))

        def read(positions: Sequence[int], size: int) -> Iterator[list[pa.Array]]:
            for start in range(0, len(arrays[0]) if arrays else 0, size):
                yield [arrays[at][start : start + size] for at in positions]

        super().__init__(name, name.removeprefix("the "), names, read)

    def originals(self, position: int) -> dict[str, Any]:
        """Return the Python value behind each text of a field, or {} for a field of integers.

        If several values have the same text, the first is returned.
        """
        column, given = self._columns[position], self._given[position]
        column = compute.list_flatten(column) if is_list(column) else column
        if pa.types.is_integer(column.type):
            return {}
        if hasattr(given, "dropna") and position not in self.lists:
            values = given.dropna().unique()
            return dict(zip(texts_of(column_of(values))[::-1], list(values)[::-1], strict=True))
        column = column_of(column.dictionary if pa.types.is_dictionary(column.type) else column)
        index = _as_text(column).dictionary_encode().indices.to_numpy()
        column = column.take(np.unique(index, return_index=True)[1])
        return dict(zip(texts_of(column)[::-1], column.to_pylist()[::-1], strict=True))


def parquet_table(source: Source) -> ArrowTable:
    """Open a Parquet file as a table. A stored pandas index becomes its first fields."""
    source = source.seekable()
    with reading_as("Parquet", source.name), source.open() as file:
        schema = parquet.read_schema(file)
    index = [
        n for n in (schema.pandas_metadata or {}).get("index_columns", []) if n in schema.names
    ]
    names = [*index, *(name for name in schema.names if name not in index)]
    unnamed = {name for name in index if name.startswith("__index_level_")}
    # An unnamed index of integers is only pandas' row numbering, so it is dropped.
    names = [n for n in names if not (n in unnamed and pa.types.is_integer(schema.field(n).type))]

    def read(positions: Sequence[int], size: int) -> Iterator[list[pa.Array]]:
        wanted = [names[at] for at in positions]
        with reading_as("Parquet", source.name), source.open() as file:
            for batch in parquet.ParquetFile(file).iter_batches(size, columns=wanted):
                yield [batch[name] for name in wanted]

    return ArrowTable(source.name, "Parquet", [n * (n not in unnamed) for n in names], read)


def column_of(values: Any) -> pa.Array:
    """Return a pandas column, an Arrow column or a list as one Arrow array.

    Values for which Arrow has no type become text.
    """
    column = values if isinstance(values, pa.Array | pa.ChunkedArray) else _converted(values)
    column = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    return column.cast(pa.large_string()) if column.type == pa.string_view() else column


def _converted(values: Any) -> Any:
    """Convert Python or pandas values to Arrow, falling back to text or lists of text."""
    # Tuples of one length are ids, and Arrow would turn periods and intervals into numbers.
    are_numbers = getattr(getattr(values, "dtype", None), "kind", "O") in "biuf"
    first = [] if are_numbers else list(islice(values, SAMPLE_ROWS))
    are_ids = {type(each) for each in first} == {tuple} and len(set(map(len, first))) == 1
    with suppress(pa.ArrowException, OverflowError, TypeError):
        column = pa.array(values, from_pandas=True)
        if not are_ids and "pandas." not in str(column.type):
            return column
    if any(isinstance(each, list | set) for each in values):
        lists = (each if isinstance(each, list | set) else [each] for each in values)
        return pa.array([list(map(_text, each)) for each in lists])
    return pa.array(map(_text, values), pa.string())


def is_list(column: pa.Array) -> bool:
    """Return whether each value of the column is a list."""
    return isinstance(column.type, pa.ListType | pa.LargeListType | pa.FixedSizeListType)


def texts_of(column: pa.Array) -> list[str]:
    """Return a column's values as cleaned strings, with lists written as JSON."""
    values: list[Any] = _as_text(column).to_pylist()
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return values
    return [json.dumps(value) if isinstance(value, list) else clean(value) for value in values]


def _as_text(column: pa.Array) -> pa.Array:
    """Cast a column to strings, or a column of lists to lists of strings.

    A float column whose values are all whole is written as integers. Null and NaN become "".
    """
    if is_list(column):
        lengths = compute.list_value_length(column).fill_null(0).to_numpy()
        starts = pa.array(np.append(0, np.cumsum(lengths)), pa.int32())
        items = compute.list_flatten(column)
        items = pa.array(texts_of(items), pa.string()) if is_list(items) else _as_text(items)
        return pa.ListArray.from_arrays(starts, items)
    if pa.types.is_dictionary(column.type):
        return _as_text(column.dictionary).take(column.indices).fill_null("")
    if pa.types.is_floating(column.type):
        column = compute.if_else(compute.is_nan(column), None, column)
        with suppress(pa.ArrowException):
            column = column.cast(pa.int64())
    if not isinstance(column.type, pa.BaseExtensionType) and column.type != pa.binary(16):
        with suppress(pa.ArrowException):
            return column.cast(pa.string()).fill_null("")
    return pa.array(map(_text, column.to_pylist()), pa.string())


def _text(value: Any) -> str:
    """Return one Python value as text: "" if it is missing, and a UUID or hex digits for bytes."""
    if isinstance(value, bytes):
        return str(UUID(bytes=value)) if len(value) == 16 else value.hex()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    is_missing = not isinstance(value, str) and str(value) in ("None", "nan", "<NA>", "NaT")
    return "" if is_missing else str(value)
