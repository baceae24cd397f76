"""What all plugins share: typed fields as parameters, checked when the plugin is made."""

import dataclasses
import math
import numbers
import operator
import os
import re
import types
import typing
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Literal, Self, TypeVar, dataclass_transform

from bibench.core.errors import BibenchError, unknown_name

T = TypeVar("T")

_BOUNDS = {
    "at least": operator.ge,
    "above": operator.gt,
    "at most": operator.le,
    "below": operator.lt,
}
_TYPE_NAMES = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    type(None): "null",
}
_FILE_KEY = re.compile(r"(algo|dataset)\.(\w+_)?(path|labels|pairs|file)|algo\.(rows|columns)")


def names_a_file(key: str, value: Any) -> bool:
    """Whether a setting such as `dataset.path` is a path. Its key tells."""
    is_count = key.endswith((".rows", ".columns")) and re.fullmatch(r"[\d,]+", str(value))
    return isinstance(value, str) and bool(_FILE_KEY.fullmatch(key)) and not is_count


def parameter(
    default: T,
    help: str,
    *,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
) -> T:
    """Declare a field with its help line and range. A range holds for each item of a tuple."""
    limits = zip(_BOUNDS, (at_least, above, at_most, below), strict=True)
    metadata = {"help": help, "bounds": {word: at for word, at in limits if at is not None}}
    if isinstance(default, dict):
        return typing.cast(T, dataclasses.field(default_factory=default.copy, metadata=metadata))
    return dataclasses.field(default=default, metadata=metadata)


@dataclass_transform(kw_only_default=True)
@dataclasses.dataclass(kw_only=True)
class Plugin:
    """A class whose annotated fields are its parameters. Subclasses become dataclasses."""

    config_key: ClassVar[str] = ""
    """What precedes a parameter's name on the command line, such as `algo.`."""

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(kw_only=True)(cls)

    def __post_init__(self) -> None:
        annotations = typing.get_type_hints(type(self))
        for field in dataclasses.fields(self):
            value = _checked(
                self.config_key + field.name,
                getattr(self, field.name),
                annotations[field.name],
                field.metadata.get("bounds", {}),
            )
            setattr(self, field.name, value)
        self.check()

    def check(self) -> None:
        """Raise `BibenchError` if the parameters do not go together."""

    @classmethod
    def create(cls, parameters: Mapping[str, Any]) -> Self:
        """Make the plugin from a user's settings, naming any that is unknown or missing."""
        defaults = cls.defaults()
        for name in parameters:
            if name not in defaults:
                known = [cls.config_key + known for known in defaults]
                raise unknown_name("parameter", cls.config_key + name, known)
        for name, default in defaults.items():
            if default is dataclasses.MISSING and name not in parameters:
                raise BibenchError(f"{cls.config_key}{name} has no default. Give it a value.")
        return cls(**parameters)

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """Each parameter's default; `dataclasses.MISSING` where it has none."""
        return {
            field.name: field.default
            if field.default_factory is dataclasses.MISSING
            else field.default_factory()
            for field in dataclasses.fields(cls)
        }

    @classmethod
    def takes_list(cls, name: str) -> bool:
        annotation = typing.get_type_hints(cls).get(name)
        kinds = typing.get_args(annotation) if _is_union(annotation) else (annotation,)
        return any((typing.get_origin(kind) or kind) in (tuple, list) for kind in kinds)

    @classmethod
    def summary(cls) -> str:
        """The first line of the docstring."""
        return (cls.__doc__ or "").strip().partition("\n")[0]

    def parameters(self) -> dict[str, Any]:
        """The parameters as plain JSON values."""
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in dataclasses.asdict(self).items()
        }


def _checked(name: str, value: Any, annotation: Any, bounds: Mapping[str, float]) -> Any:
    try:
        converted = _convert(value, annotation)
    except TypeError:
        raise BibenchError(f"{name} must be {_describe(annotation)}, not {value!r}.") from None
    for item in converted if isinstance(converted, tuple) else (converted,):
        if isinstance(item, int | float) and not all(
            _BOUNDS[word](item, limit) for word, limit in bounds.items()
        ):
            allowed = " and ".join(f"{word} {limit:,}" for word, limit in bounds.items())
            raise BibenchError(f"{name} must be {allowed}, not {value!r}.")
    return converted


def _is_union(annotation: Any) -> bool:
    return typing.get_origin(annotation) in (types.UnionType, typing.Union)


def _convert(value: Any, annotation: Any) -> Any:
    """`value` as the annotated type, or TypeError. Nothing is rounded on the way."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if _is_union(annotation):
        for choice in arguments:
            try:
                return _convert(value, choice)
            except TypeError:
                continue
    elif origin is Literal:
        if value in arguments:
            return value
    elif origin is tuple:
        many = isinstance(value, Iterable) and not isinstance(value, str)
        if items := tuple(_convert(item, arguments[0]) for item in (value if many else [value])):
            return items
    elif origin is dict:
        if isinstance(value, Mapping):
            return dict(value)
    elif annotation in _TYPE_NAMES:
        return _convert_scalar(value, annotation)
    else:
        return value
    raise TypeError


def _convert_scalar(value: Any, kind: type) -> Any:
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


def _describe(annotation: Any) -> str:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if _is_union(annotation):
        return " or ".join(map(_describe, arguments))
    if origin is Literal:
        return "one of " + ", ".join(map(str, arguments))
    if origin is tuple:
        return f"{_describe(arguments[0])} or a list of them"
    return _TYPE_NAMES.get(annotation, "a mapping")
