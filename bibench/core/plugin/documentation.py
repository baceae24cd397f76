"""Describe a plugin's parameters, and add them to its docstring for `help()`."""

import dataclasses
import inspect
import re
import sys
import textwrap
import types
import typing
from typing import Any, Literal, NamedTuple

from bibench.core.plugin.validation import describe_bounds, is_union

_SECTION_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}$", re.MULTILINE)
"""The heading of a NumPy-style docstring section: a title, underlined with dashes."""
_HELP_WIDTH = 72
"""The width of a generated Parameters section, which fits 80 columns once `help()` indents it."""


class ParameterDescription(NamedTuple):
    """One parameter of a plugin, as `Plugin.describe_parameters` returns it."""

    name: str
    """The field's name, without a prefix such as `algo.`."""
    type: str
    """The type as a NumPy-style docstring spells it, such as "int or None"."""
    default: Any
    """The default value, or `dataclasses.MISSING` if the parameter is required."""
    allowed: str
    """The range or the choices, such as "at least 1" or "one of a, b". Empty if unrestricted."""
    help: str
    """The help text. Empty if the field was not declared with `parameter`."""


def describe_field(plugin: type, field: dataclasses.Field, default: Any) -> ParameterDescription:
    """Return the description of one field of a plugin class."""
    annotation = _resolved_annotation(plugin, field)
    bounds = describe_bounds(field.metadata.get("bounds", {}))
    choices = ", ".join(map(str, _choices(annotation)))
    restrictions = [bounds, choices and f"one of {choices}"]
    return ParameterDescription(
        name=field.name,
        type=_python_type(annotation),
        default=default,
        allowed=", or ".join(filter(None, restrictions)),
        help=field.metadata.get("help", ""),
    )


def with_parameters_section(docstring: str, parameters: list[ParameterDescription]) -> str:
    """Return the docstring with a Parameters section before any other section."""
    headings = list(_SECTION_HEADING.finditer(docstring))
    if not parameters or any(heading[1] == "Parameters" for heading in headings):
        return docstring
    lines = ["Parameters", "----------"]
    for name, kind, default, allowed, help_text in parameters:
        shown = "required" if default is dataclasses.MISSING else f"default={default!r}"
        lines.append(f"{name} : {kind}, {shown}")
        text = f"{help_text} Allowed: {allowed}." if allowed else help_text
        lines += [f"    {line}" for line in textwrap.wrap(text.strip(), _HELP_WIDTH - 4)]
    cut = headings[0].start() if headings else len(docstring)
    return "\n\n".join([docstring[:cut].rstrip(), "\n".join(lines), docstring[cut:]]).strip()


def _resolved_annotation(plugin: type, field: dataclasses.Field) -> Any:
    """Return a field's type, or the text of its annotation if that cannot be evaluated yet."""
    if not isinstance(field.type, str):
        return field.type
    # Evaluating only this field is cheaper than all the annotations of the class and its bases.
    owner = next(each for each in plugin.__mro__ if field.name in inspect.get_annotations(each))
    namespace = getattr(sys.modules.get(owner.__module__), "__dict__", {})
    holder = types.SimpleNamespace(__annotations__={field.name: field.type})
    try:
        return typing.get_type_hints(holder, namespace)[field.name]
    except (NameError, AttributeError):  # It names something that is defined further down.
        return field.type


def _choices(annotation: Any) -> list[Any]:
    """Return the values of every `Literal` in the annotation."""
    arguments = typing.get_args(annotation)
    if typing.get_origin(annotation) is Literal:
        return list(arguments)
    return [choice for argument in arguments for choice in _choices(argument)]


def _python_type(annotation: Any) -> str:
    """Return the annotation as a NumPy-style docstring spells it, such as "tuple of int"."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Literal or is_union(annotation):
        kinds = map(type, arguments) if origin is Literal else arguments
        return " or ".join(dict.fromkeys(map(_python_type, kinds)))
    if origin in (tuple, list) and arguments:
        return f"{origin.__name__} of {_python_type(arguments[0])}"
    if annotation is type(None):
        return "None"
    return getattr(origin or annotation, "__name__", str(annotation))
