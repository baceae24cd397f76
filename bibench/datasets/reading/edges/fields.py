"""Decides which fields of a table hold the row ids, the column ids and the weights."""

from collections.abc import Collection
from dataclasses import dataclass, field

from bibench.core.errors import BibenchError, unknown_name
from bibench.datasets.reading.edges import evidence
from bibench.datasets.reading.notes import Doubt, field_subject, ignored_fields
from bibench.datasets.reading.options import FileOptions
from bibench.datasets.reading.tables import vocabulary
from bibench.datasets.reading.tables.numbers import MISSING, is_whole, loose_value
from bibench.datasets.reading.tables.table import Table

_LEAST_TIME = 19_000_101
"""The least number taken for a time: the date 1900-01-01, or a Unix time in August 1970."""
_YEARS = 1900, 2100
"""Whole numbers that all lie in this range are taken for years rather than weights."""
_MOST_CATEGORIES = 10
"""A field with at most this many values may be a category rather than an id. A heuristic."""
_MOST_FIELDS = 100
"""With more candidate fields than this, none is ruled out by its values, which would be slow."""


@dataclass
class EdgeFields:
    """The position, from 0, of the field that holds each part of an edge; None if there is none."""

    row: int
    column: int
    weight: int | None
    change: int | None = None
    """The field that tells insertions from deletions, in an update stream."""
    time: int | None = None
    """The field that orders the updates, if the order of the lines does not."""
    are_signed: bool = False
    """Whether the edges belong to a signed graph."""
    notices: list[str] = field(default_factory=list)

    def positions(self) -> list[int]:
        """Return the fields that are used, in the order row, column, weight, change, time."""
        every = self.row, self.column, self.weight, self.change, self.time
        return [at for at in every if at is not None]

    def describe(self, table: Table) -> str:
        """Return a phrase such as "rows from 'user', columns from 'item', no weights"."""
        row, column = table.title(self.row), table.title(self.column)
        parts = [
            f"nodes from {row} and {column}"
            if self.are_signed
            else f"rows from {row}, columns from {column}",
            "no weights" if self.weight is None else f"weights from {table.title(self.weight)}",
        ]
        if self.change is not None:
            parts.append(f"changes from {table.title(self.change)}")
        return ", ".join(parts)


def position_of(table: Table, chosen: int | str) -> int:
    """Return the position, from 0, of a field that the user gave by name or by number from 1."""
    names = [name.casefold() for name in table.header or []]
    if isinstance(chosen, str) and chosen.casefold() in names:
        return names.index(chosen.casefold())
    if isinstance(chosen, str) and not is_whole(chosen):
        if not table.header:
            raise BibenchError(
                f"{table.name} has no header, so there is no field '{chosen}'. "
                "Give its position, counted from 1, or set dataset.header=true."
            )
        raise unknown_name("field", chosen, filter(None, table.header))
    if not 1 <= int(chosen) <= table.width:
        raise BibenchError(
            f"{table.name} has fields 1 to {table.width}, so there is no field {chosen}."
        )
    return int(chosen) - 1


def content_fields(table: Table) -> list[int]:
    """Return the positions of the fields, without empty ones and a leading line counter."""
    filled = table.filled
    if table.header and len(filled) > 2 and vocabulary.is_counter_name(table.header[filled[0]]):
        values = table.column(filled[0])
        is_counter = all(map(is_whole, values)) and len(set(values)) == len(values)
        others = [at for at in filled[1:] if role_of(table, at) not in ("time", "weight")]
        if is_counter and (len(others) >= 2 or not table.header[filled[0]]):
            return filled[1:]
    return filled


def role_of(table: Table, position: int) -> vocabulary.Role:
    """Return what a field's name says that it holds: an id, weight, time, label or "unknown"."""
    role = vocabulary.role_of(table.header[position]) if table.header else "unknown"
    return "unknown" if position in table.lists and role == "weight" else role


def values_of(table: Table, position: int) -> list[str]:
    """Return the non-empty values of a field in the table's sample."""
    return list(filter(None, table.column(position)))


def has_edge_header(table: Table) -> bool:
    """Return whether the table's header is that of an edge list, such as `user, item, rating`."""
    if not table.header:
        return False
    fields = content_fields(table)
    known = [at for at in fields if vocabulary.is_column_name(table.header[at])]
    ids = [at for at in known if role_of(table, at) == "id"]
    if len(fields) <= 3 and any(role_of(table, at) in ("weight", "time") for at in known):
        return bool(table.header[fields[0]])
    # A table of words may have columns named `user` and `item` too, but they hold counts.
    return len(ids) >= 2 and (
        len(known) == len(fields) or not any(_are_counts(table.column(at)) for at in ids[:2])
    )


def _are_counts(values: list[str]) -> bool:
    """Return whether at least half of the values are 0 or empty, or all are 0 or 1."""
    return sum(value in ("", "0") for value in values) * 2 >= len(values) or set(values) <= {
        "0",
        "1",
    }


def choose_fields(
    table: Table, options: FileOptions, hidden: Collection[int] = (), finds_weight: bool = True
) -> EdgeFields:
    """Return the fields of the row ids, column ids and weights, with notes on those ignored.

    Fields that `options` names are taken as given, and the others are detected. `hidden` are the
    positions of fields that have another use. If `finds_weight` is false, no weight is detected.
    Raises a `Doubt` if the id fields are unclear.
    """
    no_weights = options.has_no_weights()
    row, column, weight = (
        None if chosen is None else position_of(table, chosen)
        for chosen in (
            options.row_field,
            options.column_field,
            None if no_weights else options.weight_field,
        )
    )
    chosen = [at for at in (row, column, weight) if at is not None]
    if len(set(chosen)) < len(chosen):
        raise BibenchError(
            "dataset.row_field, column_field and weight_field must name different fields."
        )
    free = [at for at in content_fields(table) if at not in (*chosen, *hidden)]
    needed = (row is None) + (column is None)
    ids = _id_fields(table, free, needed) if needed else []
    free = [at for at in free if at not in ids]
    fields = EdgeFields(
        ids.pop(0) if row is None else row, ids.pop(0) if column is None else column, weight
    )
    explained = []
    if weight is None and finds_weight and not no_weights:
        explained = _find_weight(table, fields, free)
    unused = [
        at
        for at in free
        if at != fields.weight
        and at not in explained
        and (needed or (not no_weights and evidence.are_numbers(values_of(table, at))))
    ]
    fields.notices += _notes_on_unused(table, unused)
    return fields


def _notes_on_unused(table: Table, unused: list[int]) -> list[str]:
    """Return notes that say why the fields at these positions were ignored."""
    named_times, times, others = list[str](), list[str](), list[str]()
    for at in unused:
        role = role_of(table, at)
        is_time = role == "unknown" and evidence.are_written_like_times(values_of(table, at))
        (named_times if role == "time" else times if is_time else others).append(table.title(at))
    reason = "an edge has only two ids and one weight"
    return [
        *ignored_fields(
            named_times, table.name, "its name suggests a time", "their names suggest times"
        ),
        *ignored_fields(
            times, table.name, "it looks like a timestamp", "they look like timestamps"
        ),
        *ignored_fields(others, table.name, reason, reason),
    ]


def ask_for_id_fields(table: Table, problem: str) -> Doubt:
    """Return an error that asks for the id fields, and counts each field's distinct values."""
    fields = ", ".join(
        f"{table.title(at)} ({len(set(values_of(table, at))):,})" for at in table.filled[:20]
    )
    return Doubt(
        f"In {table.name}, {problem}. Distinct values in the first {len(table.sample):,} rows: "
        f"{fields}. Name the two id fields with dataset.row_field and dataset.column_field."
    )


def _id_fields(table: Table, free: list[int], needed: int) -> list[int]:
    """Return the positions of the `needed` (1 or 2) id fields among `free`, or raise a `Doubt`."""
    if len(free) < needed:
        problem = (
            "an edge list needs a row id and a column id on each line. If the fields are split "
            "by something unusual, set dataset.delimiter."
        )
        raise Doubt(table.error(table.sample[0].line, problem))
    possible = [at for at in free if role_of(table, at) not in ("time", "weight")]
    if len(possible) < needed:  # A month or a year can be a side; a rating cannot.
        possible = [at for at in free if role_of(table, at) != "weight"]
        # `item, rating, timestamp` has lost a field, unlike `country, year, count`.
        possible = [at for at in possible if at in free[:needed]]
    if len(possible) < needed:
        raise Doubt(
            f"{table.name} does not have two fields that read as ids, and an edge needs both. "
            "If it does, name them with dataset.row_field and dataset.column_field."
        )
    in_front = possible[:needed]
    for at in list(possible) if len(possible) <= _MOST_FIELDS else []:
        if len(possible) > needed and _is_not_an_id(table, at, [e for e in possible if e < at]):
            possible.remove(at)
    ids = _clear_choice(table, possible, needed, in_front)
    if ids is None:
        raise ask_for_id_fields(table, "several fields could be the ids")
    if (
        table.header
        and needed == 2
        and vocabulary.names_the_columns_first(*(table.header[at] for at in ids))
    ):
        ids.reverse()
    return ids


def is_named_id(table: Table, at: int) -> bool:
    """Return whether the name of the field at position `at` says that it holds ids."""
    name = table.header[at] if table.header else ""
    return role_of(table, at) == "id" and (
        vocabulary.is_key_name(name) or len(name.replace("_", " ").split()) <= 3
    )


def _is_not_an_id(table: Table, at: int, earlier: list[int]) -> bool:
    """Return whether a field is a time, a measurement, prose, a line's key or another id's name.

    `earlier` are the candidate id fields in front of it.
    """
    values = values_of(table, at)
    if not is_named_id(table, at):
        is_prose = sum(each.count(" ") for each in values) > 8 * len(values)
        # After a first id, numbers that look like times may as well be the second.
        is_time = evidence.are_times(values) and not (earlier and evidence.are_numbers(values))
        is_measured = is_time or evidence.are_fractions(values)
        if at not in table.lists and (is_prose or is_measured):
            return True
    if not table.header:
        return False
    if vocabulary.is_record_name(table.header[at]) and evidence.are_distinct(values):
        return len(values) > 1
    if vocabulary.is_description_name(table.header[at]) and at not in table.lists:
        return any(_determines(table, other, at) for other in earlier)
    is_repeated = len(values) - len(set(values)) > 1 and len(set(values)) > 1
    return is_repeated and any(
        _determines(table, other, at, 0) and _determines(table, at, other, 0) for other in earlier
    )


def _determines(table: Table, first: int, second: int, tolerance: float = 0.05) -> bool:
    """Return whether each value of the field `first` goes with only one value of `second`.

    Exceptions are allowed, up to `tolerance` times the number of distinct values of `first`.
    """
    pairs = set(zip(table.column(first), table.column(second), strict=False))
    return len(pairs) <= (1 + tolerance) * len({value for value, _ in pairs})


def _clear_choice(
    table: Table, possible: list[int], needed: int, in_front: list[int]
) -> list[int] | None:
    """Return the `needed` id fields among `possible`, or None if others would fit as well.

    Fields that are named as ids are preferred, and then the first ones. `in_front` are the fields
    that came first before any was ruled out by its values.
    """

    def is_category(at: int, ids: list[int]) -> bool:
        if table.header and vocabulary.is_remark_name(table.header[at]):
            return True
        count, *sides = (len(set(table.column(each))) for each in (at, *ids))
        is_few = count < min(4, *sides) or (count <= _MOST_CATEGORIES and 3 * count <= max(sides))
        return count == 1 or is_few

    def is_text(at: int) -> bool:
        return not evidence.are_numbers(values_of(table, at))

    named = [at for at in possible if is_named_id(table, at)]
    if len(named) >= needed and len(possible) > needed:
        are_keys = all(vocabulary.is_key_name((table.header or [])[at]) for at in named)
        before = [at for at in possible if at < named[-1] and at not in named]
        is_clear = are_keys or all(is_category(at, named) for at in before)
        return named if len(named) == needed and is_clear else None
    ids = possible[:needed]
    # After a date, a last number may as well be a weight.
    if any(at not in (*in_front, *named) and not is_text(at) for at in ids):
        return None
    if not table.header and not any(map(is_text, ids)):
        return ids
    rivals = [
        at for at in possible[needed:] if at in named or (is_text(at) and not is_category(at, ids))
    ]
    return None if rivals else ids


def _find_weight(table: Table, fields: EdgeFields, free: list[int]) -> list[int]:
    """Set `fields.weight` to the one of the `free` fields that holds weights, if any does.

    A field whose name means a weight is preferred. Otherwise the first free field after an id is
    taken, if it holds numbers that are not years or timestamps. Notes on doubtful fields are added
    to `fields.notices`, and the positions of the fields that were rejected with a note are
    returned.
    """
    explained = []
    named = [at for at in free if role_of(table, at) == "weight"]
    # What stands in front of the ids is a time or a key rather than a weight.
    later = [at for at in free if at > min(fields.row, fields.column)]
    unnamed = [at for at in (later or free)[:1] if role_of(table, at) == "unknown"]
    for at in named or unnamed:
        subject = f"{field_subject(table.title(at))} of {table.name}"
        texts = [text for text in table.column(at) if text.lower() not in MISSING]
        values = [value for text in texts if (value := loose_value(text)) is not None]
        if not values or len(values) * 2 < len(texts):
            if named:
                explained.append(at)
                fields.notices.append(
                    f"{subject} was not used as the weight, because it does not hold numbers."
                )
            continue
        are_years = all(_YEARS[0] <= value <= _YEARS[1] and value % 1 == 0 for value in values)
        are_times = sum(value >= _LEAST_TIME for value in values) >= 0.9 * len(values)
        if named or not (are_times or are_years):
            fields.weight = at
            if are_times:
                fields.notices.append(
                    f"{subject} was used as the weight, although it looks like a timestamp. "
                    "To ignore it, set dataset.weight_field=none."
                )
        else:
            explained.append(at)
            kind = "year" if are_years else "timestamp"
            fields.notices.append(
                f"{subject} was ignored, because it looks like a {kind}. "
                f"To use it as the weight, set dataset.weight_field={at + 1}."
            )
        break
    return explained
