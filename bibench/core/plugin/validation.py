"""Convert a parameter's value to its annotated type, and check its range."""

import math
import numbers
import operator
import os
import types
import typing
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal

from bibench.core.errors import BibenchError

BOUNDS = {
    "at least": operator.ge,
    "above": operator.gt,
    "at most": operator.le,
    "below": operator.lt,
}
"""The comparison behind each kind of bound, keyed by its wording in messages."""
_TYPE_NAMES = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    type(None): "null",
}
"""The supported scalar types, with their wording in messages."""


class DataFrame:
    """In an annotation: a table from pandas, polars or Arrow, a Series, or a dict.

    It stands for these without importing their libraries.
    """


def checked_value(name: str, value: Any, annotation: Any, bounds: Mapping[str, float]) -> Any:
    """Return `value` as the annotated type, or raise `BibenchError` if type or range is wrong."""
    try:
        converted = _convert(value, annotation)
    except TypeError:
        raise BibenchError(f"{name} must be {_describe_type(annotation)}, not {value!r}.") from None
    for item in converted if isinstance(converted, tuple) else (converted,):
        if isinstance(item, int | float) and not all(
            BOUNDS[word](item, limit) for word, limit in bounds.items()
        ):
            raise BibenchError(f"{name} must be {describe_bounds(bounds)}, not {value!r}.")
    return converted


def is_union(annotation: Any) -> bool:
    """Return whether the annotation is a union, such as `int | None`."""
    return typing.get_origin(annotation) in (types.UnionType, typing.Union)


def _convert(value: Any, annotation: Any) -> Any:
    """Return `value` as the annotated type, or raise TypeError. Nothing is rounded.

    A single value is accepted for a tuple. A type that is not supported is not checked.
    """
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if is_union(annotation):
        for choice in arguments:
            try:
                return _convert(value, choice)
            except TypeError:
                continue
    elif origin is Literal:
        if isinstance(value, Hashable) and value in arguments:
            return value
    elif origin is tuple:
        many = isinstance(value, Iterable) and not isinstance(value, str)
        if items := tuple(_convert(item, arguments[0]) for item in (value if many else [value])):
            return items
    elif origin is dict:
        if isinstance(value, Mapping):
            return dict(value)
    elif annotation is DataFrame:
        if type(value) is dict or hasattr(value, "iloc") or hasattr(value, "__arrow_c_stream__"):
            return value
    elif annotation in _TYPE_NAMES:
        return _convert_scalar(value, annotation)
    else:
        return value
    raise TypeError


def _convert_scalar(value: Any, kind: type) -> Any:
    """Return `value` as a bool, int, float, str or None, or raise TypeError.

    NumPy scalars are unwrapped, paths and integers may become text, and a whole float may become an
    int. Numbers must be finite.
    """
    if hasattr(value, "item") and getattr(value, "ndim", None) == 0:
        value = value.item()
    if kind is str and isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if kind is str and isinstance(value, int):
            return str(value)
        if math.isfinite(value) and (kind is float or (kind is int and value % 1 == 0)):
            return float(value) if kind is float else math.floor(value)
    elif type(value) is kind:
        return value
    raise TypeError


def _describe_type(annotation: Any) -> str:
    """Return the annotation in the plain words of an error message, such as "a whole number"."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if is_union(annotation):
        return " or ".join(map(_describe_type, arguments))
    if origin is Literal:
        return "one of " * (len(arguments) > 1) + ", ".join(map(str, arguments))
    if origin is tuple:
        return f"{_describe_type(arguments[0])} or a list of them"
    return "a DataFrame" if annotation is DataFrame else _TYPE_NAMES.get(annotation, "a mapping")


def describe_bounds(bounds: Mapping[str, float]) -> str:
    """Return a range in words, such as "above 0 and at most 1"."""
    return " and ".join(f"{word} {limit:,}" for word, limit in bounds.items())
