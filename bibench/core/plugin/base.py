"""The base class of all plugins, and the function that declares their parameters."""

import dataclasses
import inspect
import typing
from collections.abc import Mapping
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

from bibench.core.errors import BibenchError, unknown_name
from bibench.core.plugin.documentation import (
    ParameterDescription,
    describe_field,
    with_parameters_section,
)
from bibench.core.plugin.validation import BOUNDS, checked_value, is_union

T = TypeVar("T")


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
    limits = zip(BOUNDS, (at_least, above, at_most, below), strict=True)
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
        # Read the docstring first: `dataclass` replaces a missing one with the class's signature.
        cls._written_docstring = inspect.cleandoc(cls.__doc__ or "")
        dataclasses.dataclass(kw_only=True)(cls)
        cls.__doc__ = with_parameters_section(cls._written_docstring, cls.describe_parameters())

    def __post_init__(self) -> None:
        """Convert each parameter to its annotated type, check its range, then call `check`."""
        annotations = typing.get_type_hints(type(self))
        for field in dataclasses.fields(self):
            value = checked_value(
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
        return [
            describe_field(cls, field, defaults[field.name]) for field in dataclasses.fields(cls)
        ]

    @classmethod
    def takes_list(cls, name: str) -> bool:
        """Return whether the parameter called `name` accepts a list of values."""
        annotation = typing.get_type_hints(cls).get(name)
        kinds = typing.get_args(annotation) if is_union(annotation) else (annotation,)
        return any((typing.get_origin(kind) or kind) in (tuple, list) for kind in kinds)

    @classmethod
    def summary(cls) -> str:
        """Return the first line of the class's docstring, or "" if it has none."""
        return cls._written_docstring.strip().partition("\n")[0]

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
