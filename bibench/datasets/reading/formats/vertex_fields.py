"""Gives the rows and columns of a graph the names, labels and attributes that a format stores.

Such formats keep a table for each side apart from the edges, as AnnData does in `obs` and `var`.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError, unknown_name
from bibench.core.vertices import Vertices, as_attribute, as_text, truth_from_labels
from bibench.datasets.reading.options import FileOptions
from bibench.datasets.reading.tables.numbers import is_whole

Fields = Mapping[str, Any]
"""The values of each field of one side, by the field's name, in the order of the vertices."""

_NAME = re.compile(r"((gene|feature|full|display)[ _.]?)?(name|symbol)s?|title", re.IGNORECASE)
"""The name of a field that holds the names of the vertices."""


def add_fields(raw: RawGraph, rows: Fields, columns: Fields, options: FileOptions) -> RawGraph:
    """Attach the fields of both sides to `raw` in place, and return it.

    Labels are never guessed: they come from dataset.label_field, unless that means a field of a
    label file. Every field that holds neither the labels nor the names becomes an attribute.
    """
    row_label = column_label = None
    if not getattr(options, "labels", None) and not _is_off(options.label_field):
        is_transposed = getattr(options, "transpose", False)
        if is_transposed and (options.label_field in columns or options.label_field not in rows):
            column_label = options.label_field
        elif options.label_field in columns and options.label_field not in rows:
            raise BibenchError(
                f"The field {options.label_field!r} describes the columns, but labels belong to "
                "the rows. To cluster the columns, add dataset.transpose=true."
            )
        else:
            row_label = options.label_field
    raw.rows = _with_fields(raw.rows, rows, "row", options.row_name_field, row_label)
    raw.columns = _with_fields(
        raw.columns, columns, "column", options.column_name_field, column_label
    )
    return raw


def _with_fields(
    vertices: Vertices, fields: Fields, side: str, name: int | str | None, label: int | str | None
) -> Vertices:
    """Return the vertices with their fields. `name` and `label` are the user's choices, if any."""
    values = {str(key): as_attribute(each) for key, each in fields.items()}
    used = []
    if label is not None:
        used.append(_key(values, label, "dataset.label_field"))
        vertices = replace(vertices, truth=truth_from_labels(values[used[-1]], len(vertices)))
    if name is None:
        name = next((key for key in values if _NAME.fullmatch(key) and key not in used), None)
    if name is not None and not _is_off(name):
        used.append(_key(values, name, f"dataset.{side}_name_field"))
        vertices = replace(vertices, names=np.array(list(map(as_text, values[used[-1]])), object))
    return replace(vertices, attributes={key: values[key] for key in values if key not in used})


def _is_off(chosen: int | str | None) -> bool:
    return str(chosen).lower() in ("none", "false")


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
