"""What new rows inherit from a fit: how its data was read and transformed."""

import json
from collections.abc import Mapping
from typing import Any

from bibench.core.data import Data

TRANSFORMATIONS = ("transpose", "min_weight", "binarize", "repeats")
"""The options that change what a row is. Filters by degree and the order of the rows do not."""
SPELLING = (
    "delimiter",
    "decimal",
    "encoding",
    "member",
    "keep_fields",
    "drop_fields",
    "yes_values",
)
"""The options that are tried on a new file, and dropped if it cannot be read with them."""
FIELDS = ("row_field", "column_field", "weight_field")
"""The options that name the fields of an edge list."""

_ROLES = dict(zip(("row id", "column id", "weight"), FIELDS, strict=True))
"""The option for each role that a field has in `Data.fields`."""
_FORMATS = {
    "edge list": "edges",
    "MovieLens": "edges",
    "dense table": "table",
    "transactions": "transactions",
    "adjacency": "adjacency",
    "lists": "lists",
    "categories": "categories",
    "svmlight": "svmlight",
    "LDA-C": "ldac",
}
"""The formats that a few lines do not identify, by the first words of `Data.reading`."""


def inherited_options(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of a data set's parameters that also apply to new rows, as JSON values."""
    names = (*TRANSFORMATIONS, *SPELLING)
    options = {name: parameters[name] for name in names if parameters.get(name) is not None}
    return json.loads(json.dumps(options, default=str))


def layout_of(data: Data, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return how a fit's data was laid out, whether the `parameters` or detection settled it.

    The keys are the options `format`, `row_names` and `FIELDS`, where they are known, and the
    Booleans `has_numbered_columns` and `has_dropped_columns`. A field is given by its name if it
    has one, and otherwise by its position.
    """
    given = ("format", "row_names", *FIELDS)
    layout = {name: parameters[name] for name in given if parameters.get(name) is not None}
    for words, name in _FORMATS.items():
        if data.reading.startswith(words):
            layout["format"] = name
    roles = {each.role: each for each in data.fields if each.positions.isdigit()}
    if "column id" in roles:
        layout["weight_field"] = "none"
        for role in roles.keys() & _ROLES.keys():
            layout[_ROLES[role]] = roles[role].names or int(roles[role].positions)
    return layout | {
        "has_numbered_columns": data.columns.is_numbered,
        "has_dropped_columns": bool(parameters.get("min_column_degree")),
    }
