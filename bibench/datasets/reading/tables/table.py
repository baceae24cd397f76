"""A table of fields, be it delimited text, a sheet, Parquet or a DataFrame."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import compute

from bibench.core.errors import BibenchError
from bibench.datasets.reading.source.text import SPACE, clean
from bibench.datasets.reading.tables.dialect import Row
from bibench.datasets.reading.tables.numbers import BadNumber, NumberReader
from bibench.datasets.reading.tables.spellings import Texts

SAMPLE_ROWS = 2000


class Field:
    """One column of some rows: text without nulls, or lists of such."""

    def __init__(self, column: Any) -> None:
        if isinstance(column, list):
            column = pa.array(column, pa.string())
        if isinstance(column, pa.ChunkedArray):
            column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
        self.column = column
        self.integers = self._plain_integers() if column.type == pa.string() else None
        """The values, if all are plain integers from 0 up."""

    def encoded(self) -> tuple[np.ndarray, np.ndarray]:
        """The bytes of all values, and where each starts; the last start is their end."""
        _, offsets, text = self.column.buffers()
        starts = np.frombuffer(offsets, np.int32, len(self.column) + 1, 4 * self.column.offset)
        return np.frombuffer(text or b"", np.uint8), starts

    def distinct(self) -> tuple[pa.Array, np.ndarray]:
        """The values in order of first appearance, and each row's place among them."""
        encoded = self.column.dictionary_encode()
        return encoded.dictionary, encoded.indices.to_numpy()

    def texts(self) -> tuple[list[str], np.ndarray]:
        """`distinct`, cleaned."""
        values, index = self.distinct()
        return [clean(text) for text in values.to_pylist()], index

    def blanks(self, words: Collection[str] = ()) -> np.ndarray:
        """Which rows are empty or, in lower case, among `words`."""
        if self.integers is None and self.column.type == pa.string():
            text, starts = self.encoded()
            firsts = text.take(starts[:-1]) if np.diff(starts).all() else np.zeros(1)
            if words or ((firsts <= ord(" ")) | (firsts > ord("~"))).any():
                values = compute.utf8_trim(self.column, SPACE)
                values = compute.ascii_lower(values) if words else values
                return compute.is_in(values, pa.array(["", *words])).to_numpy(False)
        return np.zeros(len(self.column), bool)

    def _plain_integers(self) -> np.ndarray | None:
        text, starts = self.encoded()
        digits, lengths = text[starts[0] : starts[-1]], np.diff(starts)
        if not (
            len(digits)
            and b"0"[0] <= digits.min() <= digits.max() <= b"9"[0]
            and 1 <= lengths.min() <= lengths.max() <= 18
        ):
            return None
        if ((text.take(starts[:-1]) == b"0"[0]) & (lengths > 1)).any():  # 007 is not 7.
            return None
        return self.column.cast(pa.int64()).to_numpy()


@dataclass(frozen=True)
class Batch:
    """Some rows of a table: the fields that were asked for, and where each row stands."""

    table: "Table"
    fields: list[Field]
    lines: np.ndarray

    def take(self, rows: np.ndarray) -> "Batch":
        return Batch(
            self.table, [Field(f.column.take(rows)) for f in self.fields], self.lines[rows]
        )

    def error(self, is_wrong: np.ndarray, problem: str) -> BibenchError:
        return self.table.error(int(self.lines[np.argmax(is_wrong)]), problem)

    def numbers(
        self, field: int, remedy: str = "Mend or remove the line.", missing: Collection[str] = ()
    ) -> np.ndarray:
        """The field as float64, with NaN for the words in `missing`."""
        if (integers := self.fields[field].integers) is not None:
            return integers.astype(np.float64)
        values, index = self.fields[field].distinct()
        try:
            return self.table.numbers.read(values, missing).take(index)
        except BadNumber as bad:
            raise self.error(index == bad.position, f"{bad.problem}. {remedy}") from None


class PlainEdges(NamedTuple):
    """Edges that are parsed already. A side's ids are plain integers from 0 up, or text."""

    rows: np.ndarray | Texts
    columns: np.ndarray | Texts
    weights: np.ndarray


class Table(ABC):
    name: str
    header: list[str] | None
    sample: list[Row]
    """The first rows of data."""
    width: int
    numbers: NumberReader
    unit = "row"
    """What a place in it is called."""
    shape: Row | None = None
    """Numbers above the data that may count its rows, columns and edges."""
    lists: Collection[int] = ()
    """The fields whose type is a list. The sample shows them as JSON."""

    @abstractmethod
    def rows(self) -> Iterator[Row]:
        """Every row of data, one at a time."""

    @abstractmethod
    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        """Every row of data, fast, with only the fields at these positions."""

    @abstractmethod
    def error(self, line: int, problem: str) -> BibenchError:
        """An error that names and shows a row."""

    @abstractmethod
    def description(self) -> str:
        """How the table was read, such as `comma-separated, header`."""

    def edge_batches(self, positions: Sequence[int]) -> Iterator[Batch | PlainEdges]:
        """`batches` for the fields of row, column and perhaps weight, with a short cut."""
        return self.batches(positions)

    def notices(self) -> list[str]:
        return []

    def originals(self, position: int) -> dict[str, Any]:
        """For data from Python, the value that each text of a field stands for."""
        return {}

    def column(self, position: int) -> list[str]:
        """The sample's values at a position."""
        return [row.fields[position] for row in self.sample if position < len(row.fields)]

    @cached_property
    def filled(self) -> list[int]:
        """The fields that hold anything in the sample."""
        return [at for at in range(self.width) if any(self.column(at))]

    def title(self, position: int) -> str:
        name = self.header[position] if self.header else ""
        return repr(name) if name else f"field {position + 1}"
