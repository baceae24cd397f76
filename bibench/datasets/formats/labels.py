"""Label files: `id, label` a line, or one label a line in the order of the rows."""

from collections.abc import Container
from dataclasses import dataclass, replace

import numpy as np

from bibench.core import memberships
from bibench.core.errors import BibenchError
from bibench.core.vertices import Vertices
from bibench.datasets.formats import vocabulary
from bibench.datasets.formats.fields import content_fields, role_of
from bibench.datasets.formats.ids import as_integers, lookalikes
from bibench.datasets.formats.numbers import MISSING, is_number
from bibench.datasets.formats.table import Table
from bibench.datasets.formats.text_table import TextTable


@dataclass
class Labels:
    name: str
    ids: list[str] | None
    """None if the labels go by position."""
    labels: list[str]
    """Empty text stands for no label."""
    notices: list[str]

    def applied_to(self, side: Vertices) -> Vertices:
        at = {str(each): position for position, each in enumerate(side.ids.tolist())}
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
                f"Ids in {self.name} that are not in the data: {len(unknown):,}, "
                f"such as {unknown[0]!r}."
            )
        pairs = {
            (at[i], label) for i, label in zip(ids, self.labels, strict=True) if label and i in at
        }
        if not pairs:
            raise BibenchError(f"{self.name} gives no row a label. Check its second field.")
        # Classes are numbered by their first row, so that the order of the lines does not matter.
        classes: dict[str, int] = {}
        vertices, numbers = zip(
            *((v, classes.setdefault(c, len(classes))) for v, c in sorted(pairs)), strict=True
        )
        truth = memberships.from_pairs(vertices, numbers, (len(side), len(classes)))
        self.notices += lookalikes(classes, "labels")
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
        unknown = [each for each in self.ids or [] if each not in known]
        if self.ids and len(unknown) == len(self.ids):
            raise BibenchError(
                f"No id in {self.name} (such as {unknown[0]!r}) is a row id of the data. Its lines "
                "must be `id,label`, with ids spelled as in the data, where 007 is not 7. "
                "If they label the columns, add dataset.transpose=true."
            )
        return unknown


def read_labels(table: Table, known: Container[str]) -> Labels:
    """`known` holds the ids of the data, which tell a header from a first label best."""
    fields = content_fields(table)
    if len(fields) == 1:
        labels = [row.fields[fields[0]] for row in table.rows()]
        if len(set(labels)) == len(labels) > 1:
            raise BibenchError(
                f"{table.name} has one field, in which no value repeats. "
                "Write `id,label` on each line."
            )
        return Labels(table.name, None, _tidied(labels), [])
    named = [at for at in fields if role_of(table, at) == "label"]
    id_at = next((at for at in fields if at not in named), fields[0])
    label_at = next(at for at in [*named, *fields] if at != id_at)
    ids, labels = [], []
    if isinstance(table, TextTable):
        table.preamble.is_unsure = False
        if table.header and table.header[id_at] in known and not named:
            ids, labels = [table.header[id_at]], [table.header[label_at]]
    for row in table.rows():
        if not row.fields[id_at]:
            raise table.error(row.line, "the id is missing. Mend or remove the line.")
        ids.append(row.fields[id_at])
        labels.append(row.fields[label_at])
    if not table.header and len(ids) > 1 and _is_header(ids, labels, known):
        del ids[0], labels[0]
    return Labels(table.name, as_integers(ids), _tidied(labels), table.notices())


def _is_header(ids: list[str], labels: list[str], known: Container[str]) -> bool:
    if ids[0] in known or is_number(ids[0]) or labels[0] in labels[1:]:
        return False
    return vocabulary.is_column_name(labels[0]) or all(each in known for each in ids[1:])


def _tidied(labels: list[str]) -> list[str]:
    """Among numbers, NA means no label and 1.0 means 1. Among words it may be North America."""
    given = list(dict.fromkeys(label for label in labels if label.lower() not in MISSING))
    if not all(map(is_number, given)):
        return labels
    spelling = dict(zip(given, as_integers(given), strict=True))
    return [spelling.get(label, "") for label in labels]
