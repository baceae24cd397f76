"""Reads one table that is split over many files, as Spark, Dask, DuckDB and Arrow write it."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from urllib.parse import unquote

import pyarrow as pa

from bibench.core.errors import BibenchError
from bibench.datasets.reading.notes import NoRows
from bibench.datasets.reading.source.files import Source
from bibench.datasets.reading.tables.dialect import Row
from bibench.datasets.reading.tables.table import SAMPLE_ROWS, Batch, Field, Table

_PART_NAME = re.compile(
    r"(.*[-_.])?(part|chunk|shard)[-_.]?\d.*|data_\d+\..*|\d+(_\d+|\.part).*|.*-\d+-of-\d+.*"
    r"|[\da-f-]{32,}[-_.].*|.*[-_.]0{4,}\d*(\..*)?",
    re.IGNORECASE,
)
"""The names that such tools give to parts, such as `part-0001.csv` or `data_0.parquet`."""
_NULL = "__HIVE_DEFAULT_PARTITION__"
"""What stands for a missing value in the name of a partition folder."""
_SAMPLED_PARTS = 10
"""The most parts that the sample is taken from, and the most notes that are shown."""


def are_parts(sources: list[Source]) -> bool:
    """Return whether the files' names and folders show them to be parts of one table."""
    if sources and all(map(_partition, sources)):
        return len({source.suffix for source in sources}) == 1
    # `train-0-of-1` and `test-0-of-1` are two tables.
    stems = {(source.folders, re.split(r"[\da-f-]{32,}|\d", source.name)[0]) for source in sources}
    return len(sources) > len(stems) == 1 and all(_PART_NAME.fullmatch(s.name) for s in sources)


def _partition(source: Source) -> dict[str, str]:
    """Return the fields that a file's partition folders hold, such as {"day": "3"} for `day=3`."""
    pairs = (unquote(folder).partition("=") for folder in source.folders if "=" in folder)
    return {key: value * (value != _NULL) for key, _, value in pairs}


class PartsTable(Table):
    """The rows of several files as one table, with the keys of partition folders as last fields.

    `open_part(source, first)` opens one file as a table. `first` is the first part, whose delimiter
    the others share, or None while that part itself is opened.
    """

    def __init__(
        self, name: str, sources: list[Source], open_part: Callable[[Source, Table | None], Table]
    ) -> None:
        """Open the first parts, to learn the fields and take a sample."""
        self.name, self._open, self._first = name, open_part, None
        self._sources = sorted(sources, key=_natural_order)
        first = next((table for table, _ in self._parts()), None)
        if first is None:
            raise NoRows(f"No part of {name} has rows. Check the export.")
        self._first = self._current = first
        self._keys = [key for key in _partition(sources[0]) if key not in (first.header or [])]
        self.header = first.header and first.header + self._keys
        self.width = first.width + len(self._keys)
        self.numbers, self.unit, self.lists = first.numbers, first.unit, first.lists
        self._notices: list[str] = []
        self.sample = [
            self._aligned_row(row, table, values)
            for table, values in islice(self._parts(), _SAMPLED_PARTS)
            for row in table.sample[: SAMPLE_ROWS // min(len(sources), _SAMPLED_PARTS)]
        ]

    def _parts(self) -> Iterator[tuple[Table, dict[str, str]]]:
        """Yield each part that has rows, with its partition values, and collect its notes.

        Raise `BibenchError` if a part does not have the fields of the first.
        """
        self._notices = []
        for source in self._sources:
            table = None
            with suppress(NoRows):
                table = self._open(source, self._first)
            if table is None:
                continue
            if table.shape:
                raise table.error(
                    table.shape.line,
                    "it has fewer or more fields than the other rows. Remove the line.",
                )
            if first := self._first:
                names, wanted = (sorted(each.header or []) for each in (table, first))
                if table.width != first.width or (names and names != wanted):
                    raise BibenchError(
                        f"{table.name} and {first.name} have different fields, so they are not "
                        "parts of one table. Move one away, or pick a file with dataset.member."
                    )
                table.numbers = first.numbers
            self._current = table
            yield table, _partition(source)
            self._notices += table.notices()

    def _field_positions(self, table: Table) -> Sequence[int]:
        """Return for each field of the first part its position in this part."""
        assert self._first is not None
        if table.header in (None, self._first.header):
            return range(table.width)
        return [(table.header or []).index(name) for name in self._first.header or []]

    def _aligned_row(self, row: Row, table: Table, values: dict[str, str]) -> Row:
        """Return a part's row in the first part's field order, followed by the partition values."""
        fields = row.fields + [""] * (table.width - len(row.fields))
        own = [fields[at] for at in self._field_positions(table)]
        return Row(row.line, own + [values.get(key, "") for key in self._keys])

    def rows(self) -> Iterator[Row]:
        """Yield every row of every part. Line numbers count within each part."""
        for table, values in self._parts():
            yield from (self._aligned_row(row, table, values) for row in table.rows())

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        """Yield the fields at `positions` for all rows, part by part."""
        for table, values in self._parts():
            own = [at for at in positions if at < table.width] or [0]
            for batch in table.batches([self._field_positions(table)[at] for at in own]):
                fields = dict(zip(own, batch.fields, strict=True))
                for at, key in enumerate(self._keys, table.width):
                    if at in positions:
                        fields[at] = Field(pa.repeat(values.get(key, ""), len(batch.lines)))
                yield Batch(table, [fields[at] for at in positions], batch.lines)

    def error(self, line: int, problem: str) -> BibenchError:
        """Return an error about a line of the part that is being read."""
        return self._current.error(line, problem)

    def description(self) -> str:
        """Return the number of parts, and how the latest one was read."""
        return f"{len(self._sources):,} parts, {self._current.description()}"

    def notices(self) -> list[str]:
        """Return the first few notes of the parts, and the number of the remaining ones."""
        more = len(self._notices) - _SAMPLED_PARTS
        return self._notices[:_SAMPLED_PARTS] + [f"The parts have {more:,} more notes."] * (
            more > 0
        )


def _natural_order(source: Source) -> list[str]:
    """Return a sort key under which `part-2` comes before `part-10`."""
    return [piece.zfill(20) for piece in re.split(r"(\d+)", source.path)]
