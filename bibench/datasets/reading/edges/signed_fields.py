"""Decides which fields of a table hold a signed edge's weight and its change, and reads them."""

import re
from dataclasses import replace

import numpy as np

from bibench.core.errors import BibenchError
from bibench.datasets.reading.edges.fields import EdgeFields
from bibench.datasets.reading.options import FileOptions
from bibench.datasets.reading.roles.choices import position_of
from bibench.datasets.reading.roles.contents import content_fields, role_of, values_of
from bibench.datasets.reading.roles.edge_list import choose_fields
from bibench.datasets.reading.roles.layout import FieldRole, Reason, Role
from bibench.datasets.reading.tables.numbers import BLANK, is_number, loose_value
from bibench.datasets.reading.tables.table import Batch, Table

_SIGNS = dict.fromkeys(("+", "pos", "positive"), 1) | dict.fromkeys(
    ("-", "\u2212", "neg", "negative"), -1
)
"""The weight that each word or symbol for a sign stands for."""
_CHANGES = dict.fromkeys(("+", "insert", "ins", "add"), 1) | dict.fromkeys(
    ("-", "\u2212", "delete", "del", "remove"), -1
)
"""The change that each word or symbol stands for: +1 inserts an edge, and -1 deletes it."""
_CHANGE_NAME = re.compile(r"change|op|operation|action|update|event", re.IGNORECASE)
"""The names of a field that tells insertions from deletions."""
_WIDEST_EDGE = 4
"""The most fields of an ordinary update: two nodes, a weight and a change."""


def _change_of(text: str) -> int | None:
    """Return +1 for an insertion, -1 for a deletion, and None for any other text."""
    value = _CHANGES.get(text.lower()) or loose_value(text)
    return int(value) if value in (1, -1) else None


def _holds_words(table: Table, at: int, words: dict[str, int]) -> bool:
    """Return whether most values of the field at position `at` are among `words`."""
    return _are_mostly_true([text.lower() in words for text in values_of(table, at)])


def _are_mostly_true(flags: list[bool]) -> bool:
    """Return whether more than three quarters of the flags are true.

    A few odd values do not change a field's role. They are faults, which reading will report.
    """
    return sum(flags) > 0.75 * len(flags)


def _named_fields(table: Table, options: FileOptions) -> list[int]:
    """Return the positions of the node and weight fields that the user chose."""
    chosen = options.row_field, options.column_field, options.weight_field
    return [position_of(table, at) for at in chosen[: 3 - options.has_no_weights()] if at]


def find_change_field(table: Table, options: FileOptions) -> int | None:
    """Return the position of the field that tells insertions from deletions, or None."""
    free = content_fields(table)
    found = [at for at in free if table.header and _CHANGE_NAME.fullmatch(table.header[at])]
    if len(free) > 2 and _holds_words(table, free[0], _CHANGES):
        found.append(free[0])
    found += [
        at
        for at in free[2:]
        if _holds_words(table, at, _CHANGES) and not _holds_words(table, at, _SIGNS)
    ]
    if options.format == "updates" and len(free) > 2:
        found.append(free[:_WIDEST_EDGE][-1])
    elif len(free) > 3 and role_of(table, free[3]) == "unknown":
        found += free[3:4] * _are_mostly_true(
            [bool(_change_of(text)) for text in table.column(free[3])]
        )
    return found[0] if found and found[0] not in _named_fields(table, options) else None


def choose_signed_fields(table: Table, options: FileOptions, change: int | None) -> EdgeFields:
    """Return the fields of a signed edge list. `change` is the position of the changes, if any.

    The weights may be numbers, or signs such as `+` and `negative`.
    """
    if options.header is None and sum(map(is_number, table.header or [])) * 2 > table.width:
        raise BibenchError(
            f"The first row of {table.name} is mostly numbers, yet not an edge like the others. "
            "Correct or remove it; if it names the fields, set dataset.header=true."
        )
    taken = _named_fields(table, options)
    if change in taken:
        raise BibenchError("dataset.change_field must differ from the other fields.")
    free = [at for at in content_fields(table) if at != change]
    signs = [at for at in free if at not in taken and _holds_words(table, at, _SIGNS)]
    hidden = signs + ([] if change is None else [change])
    fields = replace(choose_fields(table, options, hidden), change=change, are_signed=True)
    assert fields.layout is not None
    fields.layout.refuse_if_unclear()
    if fields.weight is None and not options.has_no_weights():
        spare = [at for at in free if at not in fields.positions() and role_of(table, at) != "time"]
        if signs:
            fields.weight = signs[0]
        elif spare:
            raise BibenchError(
                f"In {table.name}, {table.title(spare[0])} does not look like weights or signs. "
                "Name the field that holds them with dataset.weight_field, or set it to none."
            )
    uses = {change: "it tells insertions from deletions", fields.weight: "it holds signs"}
    for at in hidden:
        role: Role = "ignored" if at not in uses else "weight" if at == fields.weight else "data"
        fields.layout.assign([at], FieldRole(role, Reason(uses.get(at, "it holds further signs"))))
    if fields.layout.descriptions():
        raise BibenchError(
            "A line of a signed edge list has two nodes, so none of its fields can name or label "
            "one. Give the names with dataset.row_info, and the labels with dataset.labels."
        )
    return fields


def signed_weights_in(batch: Batch, at: int) -> np.ndarray:
    """Return a batch's field of numbers or signs as weights, with NaN where it is blank."""
    if batch.fields[at].integers is None:
        values, index = batch.fields[at].distinct()
        texts = [text.strip().lower() for text in values[:20].to_pylist()]
        # Among numbers, a dash is a missing value and not a sign.
        if len(texts) == len(values) and all(text in _SIGNS or text in BLANK for text in texts):
            return np.array([_SIGNS.get(text, np.nan) for text in texts], float)[index]
    return batch.numbers(at, missing=BLANK)


def changes_in(batch: Batch, at: int) -> np.ndarray:
    """Return a batch's field of changes as +1 and -1. Raise a `BibenchError` for other values."""
    texts, index = batch.fields[at].texts()
    changes = np.array([_change_of(text) or 0 for text in texts], np.int8)[index]
    if not changes.all():
        raise batch.error(
            changes == 0,
            "a change must be +1, +, or insert, or else -1, -, or delete. Correct the line; if the "
            "file is not an update stream, set dataset.format=edges.",
        )
    return changes
