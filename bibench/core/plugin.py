"""The base class of all plugins, whose typed fields are parameters that are checked on creation."""

import dataclasses
import inspect
import math
import numbers
import operator
import os
import re
import sys
import textwrap
import types
import typing
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeVar, dataclass_transform

from bibench.core.errors import BibenchError, unknown_name

T = TypeVar("T")

_BOUNDS = {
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
_FILE_KEY = re.compile(r"(algo|dataset)\.(\w+_)?(path|labels|pairs|file)|algo\.(rows|columns)")
"""The config keys whose values are file paths."""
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


def names_a_file(key: str, value: Any) -> bool:
    """Return whether a setting, such as `dataset.path`, holds a file path.

    The key decides. `algo.rows` and `algo.columns` are paths unless their value is a number.
    """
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
    """Declare a parameter of a plugin, with its default, help text and allowed range.

    Use it as the value of an annotated field of an `Algorithm`, `Dataset` or `Metric`. The value is
    checked against the annotation and the range whenever the plugin is created. The types that are
    checked are bool, int, float, str, `Literal`, `tuple[X, ...]`, `dict[K, V]` and unions of these
    or None.

    Parameters
    ----------
    default : object
        The value that is used if the user gives none.
    help : str
        A sentence on what the parameter does, shown by `help()` and by `bibench list`.
    at_least, at_most : float, optional
        Inclusive lower and upper bounds. For a tuple, all bounds apply to each item.
    above, below : float, optional
        Exclusive lower and upper bounds.

    Returns
    -------
    dataclasses.Field
        The field. To a type checker it has the type of `default`.

    Examples
    --------
    >>> import bibench
    >>> class LargeClusters(bibench.Metric):
    ...     min_rows: int = bibench.parameter(10, "The size that counts as large.", at_least=1)
    ...
    ...     def measure(self, evaluation):
    ...         return (evaluation.clustering.rows.sum(axis=0) >= self.min_rows).sum()
    >>> LargeClusters().min_rows
    10
    >>> LargeClusters(min_rows=0)
    Traceback (most recent call last):
        ...
    bibench.core.errors.BibenchError: metrics.min_rows must be at least 1, not 0.
    """
    limits = zip(_BOUNDS, (at_least, above, at_most, below), strict=True)
    metadata = {"help": help, "bounds": {word: at for word, at in limits if at is not None}}
    if isinstance(default, dict):
        return typing.cast(T, dataclasses.field(default_factory=default.copy, metadata=metadata))
    return dataclasses.field(default=default, metadata=metadata)


@dataclass_transform(kw_only_default=True)
@dataclasses.dataclass(kw_only=True)
class Plugin:
    """A class whose annotated fields are its parameters.

    Each subclass becomes a keyword-only dataclass. Its docstring gains a Parameters section that is
    built from the fields, unless it has such a section already.
    """

    config_key: ClassVar[str] = ""
    """What precedes a parameter's name on the command line, such as `algo.`."""
    _written_docstring: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        """Make the subclass a dataclass, and list its parameters in its docstring."""
        dataclasses.dataclass(kw_only=True)(cls)
        cls._written_docstring = inspect.cleandoc(cls.__doc__ or "")
        cls.__doc__ = _with_parameters_section(cls._written_docstring, cls.describe_parameters())

    def __post_init__(self) -> None:
        """Convert each parameter to its annotated type, check its range, then call `check`."""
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
        """Raise `BibenchError` if the parameters contradict each other.

        Override it for rules that involve several parameters. It runs when the plugin is created,
        after each parameter's own type and range have been checked.
        """

    @classmethod
    def create(cls, parameters: Mapping[str, Any]) -> Self:
        """Create the plugin from a user's settings.

        Parameters
        ----------
        parameters : mapping of str to object
            Values by parameter name, without a prefix such as `algo.`.

        Returns
        -------
        Plugin
            An instance of this class.

        Raises
        ------
        BibenchError
            If a parameter is unknown, missing, of the wrong type or out of range.
        """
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
        """Return each parameter's default by name, or `dataclasses.MISSING` if it has none."""
        return {
            field.name: field.default
            if field.default_factory is dataclasses.MISSING
            else field.default_factory()
            for field in dataclasses.fields(cls)
        }

    @classmethod
    def describe_parameters(cls) -> list[ParameterDescription]:
        """Return a description of each parameter, inherited ones first.

        Returns
        -------
        list of ParameterDescription
            Named tuples of `name`, `type`, `default`, `allowed` and `help`. All but `default`
            are text. The default of a required parameter is `dataclasses.MISSING`.
        """
        defaults = cls.defaults()
        descriptions = []
        for field in dataclasses.fields(cls):
            annotation = _resolved_annotation(cls, field)
            bounds = _describe_bounds(field.metadata.get("bounds", {}))
            choices = ", ".join(map(str, _choices(annotation)))
            restrictions = [bounds, choices and f"one of {choices}"]
            descriptions.append(
                ParameterDescription(
                    name=field.name,
                    type=_python_type(annotation),
                    default=defaults[field.name],
                    allowed=", or ".join(filter(None, restrictions)),
                    help=field.metadata.get("help", ""),
                )
            )
        return descriptions

    @classmethod
    def takes_list(cls, name: str) -> bool:
        """Return whether the parameter called `name` accepts a list of values."""
        annotation = typing.get_type_hints(cls).get(name)
        kinds = typing.get_args(annotation) if _is_union(annotation) else (annotation,)
        return any((typing.get_origin(kind) or kind) in (tuple, list) for kind in kinds)

    @classmethod
    def summary(cls) -> str:
        """Return the first line of the class's docstring."""
        return (cls.__doc__ or "").strip().partition("\n")[0]

    @classmethod
    def written_docstring(cls) -> str:
        """Return the class's docstring, dedented and without the generated Parameters section."""
        return cls._written_docstring

    def parameters(self) -> dict[str, Any]:
        """Return this instance's parameter values by name, with lists in place of tuples."""
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in dataclasses.asdict(self).items()
        }


def _checked(name: str, value: Any, annotation: Any, bounds: Mapping[str, float]) -> Any:
    """Return `value` as the annotated type, or raise `BibenchError` if type or range is wrong."""
    try:
        converted = _convert(value, annotation)
    except TypeError:
        raise BibenchError(f"{name} must be {_describe_type(annotation)}, not {value!r}.") from None
    for item in converted if isinstance(converted, tuple) else (converted,):
        if isinstance(item, int | float) and not all(
            _BOUNDS[word](item, limit) for word, limit in bounds.items()
        ):
            raise BibenchError(f"{name} must be {_describe_bounds(bounds)}, not {value!r}.")
    return converted


def _is_union(annotation: Any) -> bool:
    """Return whether the annotation is a union, such as `int | None`."""
    return typing.get_origin(annotation) in (types.UnionType, typing.Union)


def _convert(value: Any, annotation: Any) -> Any:
    """Return `value` as the annotated type, or raise TypeError. Nothing is rounded.

    A single value is accepted for a tuple. A type that is not supported is not checked.
    """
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
    if _is_union(annotation):
        return " or ".join(map(_describe_type, arguments))
    if origin is Literal:
        return "one of " + ", ".join(map(str, arguments))
    if origin is tuple:
        return f"{_describe_type(arguments[0])} or a list of them"
    return _TYPE_NAMES.get(annotation, "a mapping")


def _describe_bounds(bounds: Mapping[str, float]) -> str:
    """Return a range in words, such as "above 0 and at most 1"."""
    return " and ".join(f"{word} {limit:,}" for word, limit in bounds.items())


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
    if origin is Literal or _is_union(annotation):
        kinds = map(type, arguments) if origin is Literal else arguments
        return " or ".join(dict.fromkeys(map(_python_type, kinds)))
    if origin in (tuple, list) and arguments:
        return f"{origin.__name__} of {_python_type(arguments[0])}"
    if annotation is type(None):
        return "None"
    return getattr(origin or annotation, "__name__", str(annotation))


def _with_parameters_section(docstring: str, parameters: list[ParameterDescription]) -> str:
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
    return "\n\n".join([docstring[:cut].rstrip(), "\n".join(lines), docstring[cut:]]).rstrip()
