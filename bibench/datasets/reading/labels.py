"""Reads label files: `id, label` on each line, or one label a line in the order of the rows."""

import re
from collections.abc import Container
from dataclasses import dataclass, replace

import numpy as np

from bibench.core import memberships
from bibench.core.errors import BibenchError
from bibench.core.vertices import Vertices
from bibench.datasets.reading.edges.evidence import are_numbers
from bibench.datasets.reading.edges.fields import content_fields, role_of
from bibench.datasets.reading.edges.ids import IdTable, as_integers, lookalike_notices
from bibench.datasets.reading.notes import counted
from bibench.datasets.reading.source.text import clean
from bibench.datasets.reading.tables import vocabulary
from bibench.datasets.reading.tables.delimited import TextTable
from bibench.datasets.reading.tables.numbers import MISSING, is_number
from bibench.datasets.reading.tables.table import Table

_GROUP_NAME = re.compile(r"group|team|topic|tag|type|module|block|partition", re.IGNORECASE)
"""Words in a field's name that suggest that it holds the labels rather than the ids."""


@dataclass
class Labels:
    """The content of a label file, not yet matched to the data."""

    name: str
    """The file's name, for messages."""
    ids: list[str] | None
    """The id of each label, or None if the labels go by position."""
    labels: list[str]
    """The labels as text. Empty text stands for no label."""
    notices: list[str]
    """Notes for the user. Matching the labels to the data adds to them."""

    def pairs_on(self, side: Vertices) -> list[tuple[int, str]]:
        """Return the sorted (position, label) pairs for the vertices of `side` that have a label.

        Raises a `BibenchError` if the labels do not fit `side`, and notes ids that it lacks.
        """
        at = {clean(str(each)): position for position, each in enumerate(side.ids.tolist())}
        if self.ids is None and len(self.labels) != len(side):
            raise BibenchError(
                f"{self.name} has {len(self.labels):,} labels and no ids, for {len(side):,} rows. "
                "Write `id,label` on each line."
            )
        ids = list(at) if self.ids is None else self.ids
        unknown = self.unknown_ids(at)
        if unknown == [str(len(side))] and "0" in at and "0" not in ids:
            raise BibenchError(
                f"The ids in {self.name} count from 1, but this format numbers its rows from 0. "
                "Subtract 1 from each id."
            )
        if unknown:
            self.notices.append(
                f"{counted(len(unknown), 'label', 'labels')} in {self.name} could not be used, "
                f"because the data has no such id. The first such id is {unknown[0]!r}."
            )
        pairs = {
            (at[i], label) for i, label in zip(ids, self.labels, strict=True) if label and i in at
        }
        if not pairs:
            raise BibenchError(f"{self.name} gives no row a label. Check its second field.")
        return sorted(pairs)

    def applied_to(self, side: Vertices) -> Vertices:
        """Return a copy of `side` whose `truth` holds these labels, as vertices × classes."""
        pairs = self.pairs_on(side)
        # Classes are numbered by their first row, so that the order of the lines does not matter.
        classes: dict[str, int] = {}
        vertices, numbers = zip(
            *((v, classes.setdefault(c, len(classes))) for v, c in pairs), strict=True
        )
        truth = memberships.from_pairs(vertices, numbers, (len(side), len(classes)))
        self.notices += lookalike_notices(classes, "labels")
        if not memberships.is_disjoint(truth):
            twice = side.ids[int(np.argmax(np.diff(truth.indptr)))]
            self.notices.append(
                f"{self.name} gives some ids several labels, such as {twice!s}, so the metrics "
                "that need one label a row are left out."
            )
        if unlabelled := len(side) - len(set(vertices)):
            self.notices.append(
                f"{unlabelled:,} of {len(side):,} rows have no label in {self.name}."
            )
        return replace(side, truth=truth)

    def unknown_ids(self, known: Container[str]) -> list[str]:
        """Return the ids that are not in `known`. Raise a `BibenchError` if none is in it."""
        unknown = [each for each in self.ids or [] if each not in known]
        if self.ids and len(unknown) == len(self.ids):
            raise BibenchError(
                f"No id in {self.name} (such as {unknown[0]!r}) is a row id of the data. Its lines "
                "must be `id,label`, with ids spelled as in the data, where 007 is not 7. "
                "If they label the columns, add dataset.transpose=true."
            )
        return unknown


def read_labels(table: Table, known: Container[str]) -> Labels:
    """Read the ids and labels in a table.

    `known` holds the ids of the data. They help to find the field of ids, and to tell a header from
    a first label.
    """
    fields = content_fields(table)
    if len(fields) == 1:
        labels = [row.fields[fields[0]] for row in table.rows()]
        if len(set(labels)) == len(labels) > 1:
            raise BibenchError(
                f"{table.name} has one field, in which no value repeats. "
                "Write `id,label` on each line."
            )
        return Labels(table.name, None, _normalised(labels), [])
    named = [at for at in fields if role_of(table, at) == "label"]
    id_at, label_at = _id_and_label_fields(table, fields, named, known)
    ids, labels = [], []
    if isinstance(table, TextTable):
        table.preamble.is_unsure = False
        if table.header and table.header[id_at] in known and not named:
            ids, labels = [table.header[id_at]], [table.header[label_at]]
    for row in table.rows():
        if not row.fields[id_at]:
            raise table.error(row.line, "the id is missing. Correct or remove the line.")
        ids.append(row.fields[id_at])
        labels.append(row.fields[label_at])
    if not table.header and len(ids) > 1 and _is_header(ids, labels, known):
        del ids[0], labels[0]
    notices = table.notices()
    if len(fields) > 2 and not named:
        notices.append(f"The labels were taken from {table.title(label_at)} of {table.name}.")
    return Labels(table.name, as_integers(ids), _normalised(labels), notices)


def with_labelled_ids(table: Table, ids: IdTable) -> Labels:
    """Read the labels in a table, and add to `ids` those that only the label file has.

    The added ids become vertices without edges.
    """
    labels = read_labels(table, ids)
    if unknown := dict.fromkeys(labels.unknown_ids(ids)):
        ids.codes(unknown)
        labels.notices.append(
            f"{labels.name} has {counted(len(unknown), 'id', 'ids')} without any edge, such as "
            f"{next(iter(unknown))!r}. Each such id was kept as an empty row."
        )
    return labels


def _id_and_label_fields(
    table: Table, fields: list[int], named: list[int], known: Container[str]
) -> tuple[int, int]:
    """Return the positions of the id field and the label field.

    `fields` are the candidates, and `named` are those whose name means a label.
    """
    distinct = {at: set(as_integers(table.column(at))) for at in fields}
    is_known = {at: sum(e in known for e in each) * 2 >= len(each) for at, each in distinct.items()}
    id_at = next((at for at in fields if at not in named), fields[0])
    is_group = table.header is not None and _GROUP_NAME.search(table.header[id_at]) is not None
    if is_group or not is_known[id_at]:  # As in `group,user`.
        better = (at for at in fields if is_known[at] and len(distinct[at]) > len(distinct[id_at]))
        id_at = next((at for at in better if at not in named), id_at)
    others = [at for at in fields if at != id_at]
    repeated = [at for at in others if len(distinct[at]) < len(distinct[id_at])] or others
    # In a table of features, the class is the one field of words, or else the last.
    if len(others) > 3 and are_numbers(table.column(others[0])):
        repeated = [at for at in repeated if not are_numbers(table.column(at))] or others[-1:]
    return id_at, next(at for at in [*named, *repeated] if at != id_at)


def _is_header(ids: list[str], labels: list[str], known: Container[str]) -> bool:
    """Return whether the first id and the first label are really a header."""
    if ids[0] in known or is_number(ids[0]) or labels[0] in labels[1:]:
        return False
    return vocabulary.is_column_name(labels[0]) or all(each in known for each in ids[1:])


def _normalised(labels: list[str]) -> list[str]:
    """Return the labels with NA as no label and 1.0 as 1, if all the others are numbers.

    Labels that are words stay unchanged, as NA may then mean North America.
    """
    given = list(dict.fromkeys(label for label in labels if label.lower() not in MISSING))
    if not all(map(is_number, given)):
        return labels
    spelling = dict(zip(given, as_integers(given), strict=True))
    return [spelling.get(label, "") for label in labels]
