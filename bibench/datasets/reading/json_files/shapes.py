"""Finds the records in a JSON document, in any of the usual shapes.

These are an array of records, a mapping from ids to lists, weights or records, and a table that is
stored by column. Together they cover every `orient` of pandas. Each may be wrapped in an object.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

import pyarrow as pa

from bibench.core.errors import BibenchError, unknown_name
from bibench.datasets.reading.edges import evidence
from bibench.datasets.reading.json_files import nesting
from bibench.datasets.reading.json_files.json_file import JsonFile, Path
from bibench.datasets.reading.json_files.nesting import Record, Records
from bibench.datasets.reading.tables import vocabulary
from bibench.datasets.reading.tables.arrow import column_of
from bibench.datasets.reading.tables.numbers import is_whole

_ORIENTS = ("index", "columns")
"""The values of dataset.member that say whether an object's keys are rows or fields."""
_MOST_WRAPPER_KEYS = 30
"""An object with more keys is taken for a mapping from ids, not for a wrapper around the data."""
_WRAPPER_KEYS = frozenset(
    ("data", "results", "result", "records", "rows", "items", "entries", "values", "value", "edges")
)
"""Usual names for the key under which a document keeps its data."""
_FEW_FIELDS = 10
"""The most fields that an edge list usually has."""
_BATCH_VALUES = 1 << 14
"""The most values of a column that are held as Python objects at a time."""


def find_records(file: JsonFile, member: str | None) -> tuple[Records, str | None]:
    """Return the records of a file, and the part of dataset.member that lies inside them."""
    value: Any = file.outline
    path: list[str] = []
    while isinstance(value, dict):
        key = next((key for key in value if member and f"{member}.".startswith(f"{key}.")), None)
        if key is not None and member is not None:
            member = member[len(key) + 1 :] or None
        elif records := _pandas_table(file, path, value):
            return records, member
        elif (key := _wrapped_key(file, path, value, member)) is None:
            orient = member if member in _ORIENTS else None
            return _mapping(file, path, value, orient), None if orient else member
        path, value = [*path, key], value[key]
    if path and not isinstance(value, list):
        raise _no_table(file, path)
    kind = "JSON Lines" if file.is_lines else _kind(path, "array")
    return Records(lambda: file.values(path), kind, notices=_skipped(file, path)), member


def _kind(path: Path, shape: str) -> str:
    """Return a description such as "JSON array 'results'"."""
    return f"JSON {shape}" + f" {'.'.join(path)!r}" * bool(path)


def _skipped(file: JsonFile, path: Path) -> list[str]:
    """Return a note on the keys at the top of the document that `path` does not lead through."""
    others = [key for key in file.outline or () if path and key != path[0]]
    shown = ", ".join(others[:8]) + ", ..." * (len(others) > 8)
    note = f"Only {'.'.join(path)!r} of {file.name} was read, and not its other keys: {shown}."
    return [note] * bool(others)


def _no_table(file: JsonFile, path: Path) -> BibenchError:
    place = f"{'.'.join(path)!r} of {file.name}" if path else file.name
    return BibenchError(
        f"{place} is JSON, but holds no table. Save the data as an array of records such as "
        '[{"user": "ann", "item": "tea"}], or as a mapping such as {"ann": ["tea", "rye"]}.'
    )


def _pandas_table(file: JsonFile, path: Path, value: Record) -> Records | None:
    """Return the records of what pandas writes with the orient "split" or "table", or None."""
    if not isinstance(value.get("data"), list):
        return None
    if isinstance(value.get("schema"), dict) and "fields" in value["schema"]:
        is_numbering = value["schema"].get("primaryKey") == ["index"] and all(
            isinstance(each, dict) and isinstance(each.get("index"), int) for each in value["data"]
        )

        def records() -> Iterator[Any]:
            for record in file.values([*path, "data"]):
                if is_numbering and isinstance(record, dict):
                    record.pop("index", None)
                yield record

        return Records(records, _kind(path, "table"), is_ordered=True)
    is_split = isinstance(value.get("columns"), list) and all(
        isinstance(each, list) for each in value["data"]
    )
    if not is_split or any(isinstance(each, dict) for each in value["columns"]):
        return None
    names = list(map(_label, file.values([*path, "columns"])))
    index = list(map(_label, file.values([*path, "index"]))) if "index" in value else []
    if index and not (names and _is_numbering(index, names)):
        names = ["", *names]
    else:
        index = []
    if len(set(names)) < len(names):
        raise BibenchError(f"{file.name} has two columns of the same name. Rename one of them.")

    def rows() -> Iterator[Record]:
        for at, cells in enumerate(file.values([*path, "data"])):
            cells = index[at : at + 1] + (cells if isinstance(cells, list) else [cells])
            if len(cells) != len(names):
                raise BibenchError(
                    f"{file.name}, row {at + 1}: it does not fit the columns and the index. Save "
                    "the table again."
                )
            yield dict(zip(names, cells, strict=True))

    return Records(rows, _kind(path, "table"), is_ordered=True)


def _label(value: Any) -> str:
    """Return the name of a row or column as text. pandas writes several levels as an array."""
    return " ".join(map(str, value)) if isinstance(value, list) else str(value)


def _is_numbering(index: list[str], names: list[str]) -> bool:
    """Return whether a table's index only numbers its records, so that it is no field of ids."""
    if not all(map(is_whole, index)):
        return False
    is_range = index[0] == "0" and evidence.are_consecutive(index)
    return (is_range and _is_id_name(names[0])) or (
        _are_field_names(names) and sum(map(_is_id_name, names)) > 1
    )


def _are_field_names(keys: Iterable[str]) -> bool:
    """Return whether at least half of the keys look like names of fields, rather than like ids."""
    are_names = list(map(vocabulary.is_column_name, keys))
    return 2 * sum(are_names) >= len(are_names) > 0


def _wrapped_key(file: JsonFile, path: Path, value: Record, member: str | None) -> str | None:
    """Return the key under which an object wraps the data, or None if it is the data itself.

    The values of a mapping or a table are all alike. A wrapper has one value, or values of
    several kinds, such as a count beside a list of records.
    """
    kinds = {key: _content(each) for key, each in value.items() if each not in (None, [], {})}
    if len(value) > _MOST_WRAPPER_KEYS or member in _ORIENTS or _are_columns(value, kinds):
        return None
    tables = [key for key, kind in kinds.items() if kind in ("records", "mapping")]
    tables = tables or [key for key, kind in kinds.items() if kind == "weights" and key == "data"]
    is_graph = "nodes" in value and bool({"links", "edges"} & value.keys())
    is_usual = any(key in _WRAPPER_KEYS for key in tables)
    if not tables or not (is_graph or is_usual or _are_unlike(value, kinds)):
        return None
    if len(tables) == 1 and not is_graph:
        return tables[0]
    names = [".".join([*path, key]) for key in tables]
    if member:
        raise unknown_name("dataset.member", member, names)
    if is_graph:
        links = "links" if "links" in value else "edges"
        raise BibenchError(
            f"{file.name} is a node-link graph. If each link goes from a row to a column, set "
            f"dataset.member={'.'.join([*path, links])}. Otherwise read it with "
            f"networkx.node_link_graph(json.load(file), edges={links!r}), and pass the graph to "
            "bibench in Python."
        )
    raise BibenchError(
        f"{file.name} holds several tables: {', '.join(names)}. Pick one with dataset.member."
    )


def _are_columns(value: Record, kinds: dict[str, str]) -> bool:
    """Return whether the values are the columns of one table, of which some may hold lists."""
    if len(kinds) < 2 or "scalar" in kinds.values() or set(kinds.values()) == {"records"}:
        return False
    members = [value[key] for key in kinds]
    return len({frozenset(e) if isinstance(e, dict) else len(e) for e in members}) == 1


def _content(value: Any) -> str:
    """Return what a value holds: "records", "list", "mapping", "weights", "record" or "scalar"."""
    if isinstance(value, list):
        return "records" if all(isinstance(each, dict | list) for each in value) else "list"
    if not isinstance(value, dict):
        return "scalar"
    members = [each for each in value.values() if each is not None]
    if members and all(isinstance(each, dict | list) for each in members):
        return "mapping"
    return "weights" if all(map(nesting.is_weight, members)) else "record"


def _are_unlike(value: Record, kinds: dict[str, str]) -> bool:
    """Return whether an object has only one value, or values that cannot be those of one table."""
    members = [value[key] for key in kinds]
    if len(members) == 1 or len(set(map(type, members))) > 1:
        return True
    if isinstance(members[0], dict):
        keys = [set(each) for each in members]
        return len(set(kinds.values())) > 1 and not set.intersection(*keys)
    if set(kinds.values()) != {"records"}:
        return True
    firsts = [each[0] for each in members]
    return _are_field_names(key.rstrip("s") for key in kinds) or (
        len({frozenset(each) for each in firsts if isinstance(each, dict)}) == len(firsts)
    )


def _mapping(file: JsonFile, path: Path, value: Record, orient: str | None) -> Records:
    """Return the records of an object whose keys are ids, or else the names of fields."""
    members = [each for each in value.values() if each is not None]
    kinds = {type(each) if isinstance(each, dict | list) else None for each in members}
    is_record = _are_field_names(value) and sum(map(_is_id_name, value)) > 1
    if is_record and None in kinds:
        return Records(lambda: iter([dict(file.items(path))]), _kind(path, "record"))
    if not any(members) or len(kinds) > 1 or (kinds == {None} and _are_field_names(value)):
        raise _no_table(file, path)

    def records(of: Callable[[str, Any], Iterable[Any]], shape: str) -> Records:
        def read() -> Iterator[Any]:
            for key, each in _items(file, path, *kinds):
                yield from of(key, each)

        return Records(read, _kind(path, shape), notices=_skipped(file, path))

    if kinds == {None}:
        return records(lambda key, each: [[key, each]], "mapping of ids to values")
    orient = orient or _orient(file, path, value)
    if orient == "columns":
        return _by_column(file, path, has_index=kinds == {dict})
    if kinds == {list}:
        items = [item for each in members for item in each]
        if nesting.are_records(items):
            return records(_listed_records, "mapping of ids to lists of records")
        are_ids = all(isinstance(e, str) for e in items) or all(map(_could_be_ids, members))
        if orient == "index" and not are_ids:
            return records(_cells, "mapping of ids to cells")
        return records(lambda key, each: [{"row": key, "columns": each}], "mapping of ids to lists")
    inner = nesting.keys_of(members)
    if orient is None and not _are_field_names(inner):
        contents = {_content(each) for each in members if each}
        if contents == {"weights"}:
            return records(_weights, "mapping of ids to weights")
        if all(isinstance(item, dict) for each in members for item in each.values()):
            return records(_keyed_records, "mapping of pairs of ids to records")
    if _is_numbering(list(value), inner):
        return records(lambda _, each: [each], "mapping of numbers to records")
    # Beside two other ids, the key is only that of the record.
    name = "id" if sum(map(_is_id_name, inner)) > 1 else "row"
    name = name if _are_field_names(inner) and name not in inner else ""
    return records(lambda key, each: [{name: key} | each], "mapping of ids to records")


def _items(file: JsonFile, path: Path, kind: type | None) -> Iterator[tuple[str, Any]]:
    """Yield the items of a mapping to lists or to objects (`kind`), or else to single values."""
    for key, value in file.items(path):
        if value is None and kind:
            value = kind()
        if (type(value) if isinstance(value, dict | list) else None) is not kind:
            raise BibenchError(
                f"In {file.name}, the value of {key!r} is not of the same kind as those before it. "
                "Correct or remove it."
            )
        yield key, value


def _is_id_name(name: str) -> bool:
    return vocabulary.role_of(name) == "id" and not vocabulary.is_description_name(name)


def _listed_records(key: str, members: list[Any]) -> Iterator[Record]:
    """Yield the records that `key` maps to, each with that key as its `row`."""
    for each in members:
        record = nesting.as_object(each)
        yield {"key" if "row" in record else "row": key} | record


def _cells(key: str, cells: list[Any]) -> Iterator[Record]:
    """Yield a row of a matrix, whose columns are numbered from 0."""
    yield {"": key} | {str(at): cell for at, cell in enumerate(cells)}


def _weights(key: str, mapping: Record) -> Iterator[Record]:
    """Yield an edge for each column that the row `key` gives a weight."""
    for column, weight in nesting.weights_in(mapping):
        yield {"row": key, "column": column, "weight": weight}


def _keyed_records(key: str, mapping: Record) -> Iterator[Record]:
    """Yield an edge for each column that the row `key` maps to a record."""
    for column, record in mapping.items():
        yield {"row": key, "column": column} | (record if isinstance(record, dict) else {})


def _orient(file: JsonFile, path: Path, value: Record) -> str | None:
    """Return whether the keys of a complete table are its "index" or its "columns".

    Return None if the object is no complete table, and raise `BibenchError` if it could be either.
    """
    members = list(value.values())
    if None in members or len(set(map(len, members))) > 1:
        return None
    length = len(members[0])
    cells = [list(each.values()) if isinstance(each, dict) else each for each in members]
    kinds = [
        [(isinstance(cell, str), isinstance(cell, list)) for cell in each if cell is not None]
        for each in cells
    ]
    are_mixed_within = any(len(set(each)) > 1 for each in kinds)
    are_mixed_across = len({each[0] for each in kinds if each}) > 1
    if isinstance(members[0], dict):
        inner = list(members[0])
        if any(set(each) != set(inner) for each in members):
            return None
        hints = [
            (_are_field_names(value), _are_field_names(inner)),
            (are_mixed_across and not are_mixed_within, are_mixed_within),
            (
                inner[0] == "0" and evidence.ascend(inner),
                "0" in value and evidence.ascend([*value]),
            ),
        ]
        for for_columns, for_index in hints:
            if for_columns != for_index:
                return "columns" if for_columns else "index"
    elif any(isinstance(cell, dict) for cell in cells[0]) or all(map(nesting.are_records, cells)):
        return None
    elif are_mixed_across or (len(value) > 1 and _are_field_names(value)):
        return "columns"
    elif all(map(_could_be_ids, cells)) and not 1 < len(cells) <= min(_FEW_FIELDS, length / 2):
        return None  # But a few long lists of one length may be the fields of an edge list.
    place = ".".join([*path, ""])
    raise BibenchError(
        f"{file.name} is a complete table, whose keys (such as {next(iter(value))!r}) may be its "
        f"rows or its columns. Set dataset.member={place}index if they are the rows, or "
        f"dataset.member={place}columns if they are the columns, as pandas writes by default."
    )


def _could_be_ids(values: list[Any]) -> bool:
    """Return whether a list has no fraction and few repeats, unlike the cells of a table."""
    is_measured = any(isinstance(each, bool | float) for each in values)
    return not is_measured and len(set(map(str, values))) >= 0.8 * len(values)


def _by_column(file: JsonFile, path: Path, has_index: bool) -> Records:
    """Return the records of a table that is stored by column. It is held in memory, by Arrow."""
    columns: dict[str, list[pa.Array]] = {}
    index: list[str] = []
    for name, values in file.columns(path):
        if has_index:
            cells = dict(values)
            index = index or list(cells)
            if len(cells) != len(index) or not all(key in cells for key in index):
                raise _uneven_columns(file)
            values = (cells[key] for key in index)
        columns[name] = []
        while batch := list(islice(values, _BATCH_VALUES)):
            columns[name].append(column_of(batch))
    if len({sum(map(len, each)) for each in columns.values()}) > 1:
        raise _uneven_columns(file)
    if index and not _is_numbering(index, list(columns)):
        starts = range(0, len(index), _BATCH_VALUES)
        columns = {"": [pa.array(index[at : at + _BATCH_VALUES]) for at in starts]} | columns
    step = 1 + 64 * _BATCH_VALUES // len(columns)

    def rows() -> Iterator[Record]:
        for arrays in zip(*columns.values(), strict=True):
            for at in range(0, len(arrays[0]), step):
                for cells in zip(*(a[at : at + step].to_pylist() for a in arrays), strict=True):
                    yield dict(zip(columns, cells, strict=True))

    kind = _kind(path, "table by column")
    return Records(rows, kind, notices=_skipped(file, path))


def _uneven_columns(file: JsonFile) -> BibenchError:
    return BibenchError(
        f"The columns of {file.name} do not all have the same rows. Save it as an array of records."
    )
