"""Gives the rows and columns of a graph the names, labels and attributes that a format stores.

Such formats keep a table for each side apart from the edges, as AnnData does in `obs` and `var`.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError, unknown_name
from bibench.core.vertices import Vertices, as_attribute, as_text, truth_from_labels
from bibench.datasets.reading.options import FileOptions, is_none
from bibench.datasets.reading.roles.choices import chosen_role
from bibench.datasets.reading.roles.layout import FieldRole, Layout, Reason, Side
from bibench.datasets.reading.tables import vocabulary
from bibench.datasets.reading.tables.numbers import is_whole

Fields = Mapping[str, Any]
"""The values of each field of one side, by the field's name, in the order of the vertices."""


def add_fields(raw: RawGraph, rows: Fields, columns: Fields, options: FileOptions) -> RawGraph:
    """Attach the fields of both sides to `raw` in place, and return it.

    Labels are never guessed: they come from dataset.label_field. Every field that holds neither the
    labels nor the names becomes an attribute. The options speak of the sides as they will be after
    dataset.transpose.
    """
    for option in ("keep_fields", "drop_fields", "yes_values"):
        if getattr(options, option):
            raise BibenchError(f"dataset.{option} applies only to a table. Leave it out.")
    label = None if is_none(options.label_field) else options.label_field
    order = -1 if getattr(options, "transpose", False) else 1
    (first, row_fields), (second, column_fields) = [(raw.rows, rows), (raw.columns, columns)][
        ::order
    ]
    if label in column_fields and label not in row_fields:
        raise BibenchError(
            f"The field {label!r} describes the columns, but labels belong to the rows. To cluster "
            f"the other side, set dataset.transpose={'true' if order == 1 else 'false'}."
        )
    first, row_roles = _with_fields(first, row_fields, "row", options.row_name_field, label)
    second, column_roles = _with_fields(
        second, column_fields, "column", options.column_name_field, None
    )
    raw.rows, raw.columns = (first, second)[::order]
    raw.fields = [*raw.fields, *row_roles.summary(), *column_roles.summary()]
    return raw


def _with_fields(
    vertices: Vertices, fields: Fields, side: Side, name: int | str | None, label: int | str | None
) -> tuple[Vertices, Layout]:
    """Return the vertices with their fields, and the role of each field.

    `name` and `label` are the fields that the user chose for these roles, if any.
    """
    values = {str(key): as_attribute(each) for key, each in fields.items()}
    keys, layout = list(values), Layout(side, list(values))
    if label is not None:
        label = _key(values, label, "dataset.label_field")
        vertices = replace(vertices, truth=truth_from_labels(values[label], len(vertices)))
        layout.assign([keys.index(label)], chosen_role("label", "label_field")._replace(side=side))
    role = chosen_role("name", f"{side}_name_field")._replace(side=side)
    if name is None:
        name = next((key for key in keys if key != label and _are_names(key, values[key])), None)
        role = FieldRole("name", Reason("its heading suggests names"), side)
    if name is not None and not is_none(name):
        name = _key(values, name, f"dataset.{side}_name_field")
        vertices = replace(vertices, names=np.array(list(map(as_text, values[name])), object))
        layout.assign([keys.index(name)], role)
    others = layout.free()
    layout.assign(others, FieldRole("attribute", Reason(f"it has one value for each {side}"), side))
    return replace(vertices, attributes={keys[at]: values[keys[at]] for at in others}), layout


def _are_names(key: str, values: np.ndarray) -> bool:
    """Return whether a field holds names, as `gene_symbols` does but not a cell's `sample_name`."""
    if key.lower() == "name":
        return True
    if values.dtype != object or not vocabulary.is_display_name(key.removesuffix("s")):
        return False
    known = values[values != ""]
    return 2 * len(set(known)) > len(known)


def _key(fields: Fields, chosen: int | str, setting: str) -> str:
    """Return the name of the field that the user gave by name, or by position from 1."""
    keys = list(fields)
    if chosen in keys:
        return str(chosen)
    if alike := [key for key in keys if key.casefold() == str(chosen).casefold()]:
        return alike[0]
    if is_whole(str(chosen)) and 1 <= int(chosen) <= len(keys):
        return keys[int(chosen) - 1]
    raise unknown_name(setting, str(chosen), keys)
