"""What new rows inherit from a fit: how its data was read and transformed."""

import ast
import json
import re
from collections.abc import Mapping
from typing import Any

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

_LAYOUT = ("format", *FIELDS, "row_names")
"""The options that hold only for a file that is laid out like the fit's own."""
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
_TITLE = r"""field \d+|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
"""How `Data.reading` refers to a field: by its position, or by its name in quotes."""


def inherited_options(parameters: Mapping[str, Any] | None, reading: str) -> dict[str, Any]:
    """Return those of a data set's parameters that also apply to new rows, as JSON values.

    Data from Python has no `parameters`, so its transformations are taken from `reading`.
    """
    if not parameters:
        steps = dict(re.findall(r"(\w+)=([\w.+-]+)", reading.rpartition("then ")[2]))
        parameters = {name: _value(steps[name]) for name in TRANSFORMATIONS if name in steps}
    names = (*TRANSFORMATIONS, *SPELLING, *_LAYOUT)
    options = {name: parameters[name] for name in names if parameters.get(name) is not None}
    return json.loads(json.dumps(options, default=str))


def _value(text: str) -> Any:
    """Return the number, Boolean or word that a text stands for."""
    try:
        return json.loads(text)
    except ValueError:
        return text


def layout_of(options: Mapping[str, Any], reading: str) -> dict[str, Any]:
    """Return the format and the fields of a fit's data, whether they were given or detected.

    `reading` is the one record of what was detected that runs of every release have. A field is
    given by its name if it has one, and otherwise by its position.
    """
    layout = {name: options[name] for name in _LAYOUT if name in options}
    for words, name in _FORMATS.items():
        if reading.startswith(words):
            layout["format"] = name
    for role, title in re.findall(rf"\b(row|column|weight)s from ({_TITLE})", reading):
        is_position = title.startswith("field")
        layout[f"{role}_field"] = int(title[6:]) if is_position else ast.literal_eval(title)
    if layout.get("format") == "edges" and ", no weights" in reading:
        layout["weight_field"] = "none"
    return layout
