"""One table in many files, as Spark, Dask, DuckDB and Arrow write it."""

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
_NULL = "__HIVE_DEFAULT_PARTITION__"
_SAMPLED_PARTS = 10


def are_parts(sources: list[Source]) -> bool:
    if sources and all(map(_partition, sources)):
        return len({source.suffix for source in sources}) == 1
    # `train-0-of-1` and `test-0-of-1` are two tables.
    stems = {(source.folders, re.split(r"[\da-f-]{32,}|\d", source.name)[0]) for source in sources}
    return len(sources) > len(stems) == 1 and all(_PART_NAME.fullmatch(s.name) for s in sources)


def _partition(source: Source) -> dict[str, str]:
    """The fields that the names of its folders hold, such as `day=3`."""
    pairs = (unquote(folder).partition("=") for folder in source.folders if "=" in folder)
    return {key: value * (value != _NULL) for key, _, value in pairs}


class PartsTable(Table):
    def __init__(
        self, name: str, sources: list[Source], open_part: Callable[[Source, Table | None], Table]
    ) -> None:
        """`open_part` is given the first part, whose delimiter the others share."""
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
            self._whole(row, table, values)
            for table, values in islice(self._parts(), _SAMPLED_PARTS)
            for row in table.sample[: SAMPLE_ROWS // min(len(sources), _SAMPLED_PARTS)]
        ]

    def _parts(self) -> Iterator[tuple[Table, dict[str, str]]]:
        self._notices = []
        for source in self._sources:
            table = None
            with suppress(NoRows):
                table = self._open(source, self._first)
            if table is None:
                continue
            if table.shape:
                raise table.error(table.shape.line, "it is no row like the others. Remove it.")
            if first := self._first:
                names, wanted = (sorted(each.header or []) for each in (table, first))
                if table.width != first.width or (names and names != wanted):
                    raise BibenchError(
                        f"{table.name} has other fields than {first.name}, so they are not parts "
                        "of one table. Move one away, or pick a file with dataset.member."
                    )
                table.numbers = first.numbers
            self._current = table
            yield table, _partition(source)
            self._notices += table.notices()

    def _places(self, table: Table) -> Sequence[int]:
        """Where a part has each field of the first."""
        assert self._first is not None
        if table.header in (None, self._first.header):
            return range(table.width)
        return [(table.header or []).index(name) for name in self._first.header or []]

    def _whole(self, row: Row, table: Table, values: dict[str, str]) -> Row:
        fields = row.fields + [""] * (table.width - len(row.fields))
        own = [fields[at] for at in self._places(table)]
        return Row(row.line, own + [values.get(key, "") for key in self._keys])

    def rows(self) -> Iterator[Row]:
        for table, values in self._parts():
            yield from (self._whole(row, table, values) for row in table.rows())

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        for table, values in self._parts():
            own = [at for at in positions if at < table.width] or [0]
            for batch in table.batches([self._places(table)[at] for at in own]):
                fields = dict(zip(own, batch.fields, strict=True))
                for at, key in enumerate(self._keys, table.width):
                    if at in positions:
                        fields[at] = Field(pa.repeat(values.get(key, ""), len(batch.lines)))
                yield Batch(table, [fields[at] for at in positions], batch.lines)

    def error(self, line: int, problem: str) -> BibenchError:
        return self._current.error(line, problem)

    def description(self) -> str:
        return f"{len(self._sources):,} parts, {self._current.description()}"

    def notices(self) -> list[str]:
        more = len(self._notices) - _SAMPLED_PARTS
        return self._notices[:_SAMPLED_PARTS] + [f"The parts have {more:,} more notes."] * (
            more > 0
        )


def _natural_order(source: Source) -> list[str]:
    return [piece.zfill(20) for piece in re.split(r"(\d+)", source.path)]
