"""JSON Lines: a record a line. The field `b` inside the field `a` is named `a.b`."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import pyarrow as pa

from bibench.datasets.reading.source.text import TextFile
from bibench.datasets.reading.tables.arrow import ArrowTable, column_of
from bibench.datasets.reading.tables.table import SAMPLE_ROWS
from bibench.datasets.reading.tables.vocabulary import names_the_rows

_BATCH_RECORDS = 1 << 14


def is_json_lines(lines: list[str], is_declared: bool) -> bool:
    """A single line is more likely a whole document."""
    first = list(islice((line for line in lines if line.strip()[:1] not in ("", *"#/`")), 2))
    is_enough = len(first) == 2 or (bool(first) and is_declared)
    return is_enough and _record(first[0]) is not None


def json_table(text: TextFile) -> ArrowTable:
    sample = list(islice(_records(text), SAMPLE_ROWS))
    names = list({name: None for record in sample for name in record})
    names.sort(key=lambda name: not names_the_rows(str(name)))  # Keys come in any order.
    is_bare = not any(isinstance(name, str) for name in names)
    are_baskets = is_bare and len(set(map(len, sample))) > 1

    def read(positions: Sequence[int], size: int) -> Iterator[list[pa.Array]]:
        records = ({0: list(r.values())} if are_baskets else r for r in _records(text))
        while batch := list(islice(records, min(size, _BATCH_RECORDS))):
            yield [column_of([record.get(names[at]) for record in batch]) for at in positions]

    header = list(map(str, names[:1] if are_baskets else names))
    table = ArrowTable(text.name, "JSON Lines", header, read)
    table.header = None if is_bare else table.header
    return table


def _records(text: TextFile) -> Iterator[dict[Any, Any]]:
    for number, line in text.lines():
        if (record := _record(line)) is not None:
            yield record
        elif line.strip():
            raise text.error(number, "it is not a JSON record. Mend or remove the line.")


def _record(line: str) -> dict[Any, Any] | None:
    with suppress(ValueError, RecursionError):
        value = json.loads(line)
        if isinstance(value, dict):
            return _flat(value)
        if isinstance(value, list):
            return dict(enumerate(value))
    return None


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    if dict not in map(type, record.values()):
        return record
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{inner}": each for inner, each in _flat(value).items()}
        else:
            flat[key] = value
    return flat
