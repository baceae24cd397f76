"""Reads JSON Lines, which has one record on each line, as a table.

A field `b` that is nested in the field `a` is named `a.b`.
"""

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
"""The most records that are held as Python objects at a time."""


def is_json_lines(lines: list[str], is_declared: bool) -> bool:
    """Return whether a file's first lines look like JSON Lines.

    A single line is more likely a whole JSON document. It counts only if the file's suffix or
    `dataset.format` declares JSON Lines (`is_declared`).
    """
    first = list(islice((line for line in lines if line.strip()[:1] not in ("", *"#/`")), 2))
    is_enough = len(first) == 2 or (bool(first) and is_declared)
    return is_enough and _record(first[0]) is not None


def json_table(text: TextFile) -> ArrowTable:
    """Open JSON Lines as a table, with the fields that occur in its first records.

    Records that are arrays give a table without a header. If their lengths vary, it has a single
    field of lists.
    """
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
    """Yield each line's record, and raise `BibenchError` at a non-blank line that is none."""
    for number, line in text.lines():
        if (record := _record(line)) is not None:
            yield record
        elif line.strip():
            raise text.error(number, "it is not a JSON record. Correct or remove the line.")


def _record(line: str) -> dict[Any, Any] | None:
    """Parse a line as a flat dict, or return None if it is no JSON object or array.

    The keys of an array are its positions.
    """
    with suppress(ValueError, RecursionError):
        value = json.loads(line)
        if isinstance(value, dict):
            return _flat(value)
        if isinstance(value, list):
            return dict(enumerate(value))
    return None


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """Return the record with its nested objects flattened to keys such as `a.b`."""
    if dict not in map(type, record.values()):
        return record
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{inner}": each for inner, each in _flat(value).items()}
        else:
            flat[key] = value
    return flat
