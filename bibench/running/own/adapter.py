"""What the adapters of functions and of scikit-learn clusterers share."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm
from bibench.core.errors import BibenchError, unknown_name
from bibench.core.memberships import UNASSIGNED

REQUIRED = object()
"""Stands for the default of a parameter that has none."""


class Adapter(Algorithm):
    """An `Algorithm` around a user's object. Each object gets a subclass, named after it.

    The parameters are kept in a dict instead of fields, so that they may have any name and value.
    """

    wrapped: ClassVar[Any]
    """The user's object."""
    known: ClassVar[Mapping[str, Any]] = {}
    """The default of each of its parameters, or `REQUIRED`."""
    takes_any: ClassVar[bool] = False
    """True if it also takes parameters of any other name."""

    @classmethod
    def around(cls, wrapped: Any, name: str, **declarations: Any) -> type[Self]:
        """Return a subclass for one object, with `declarations` as its class attributes."""
        return type(name, (cls,), {"wrapped": staticmethod(wrapped), **declarations})

    @classmethod
    def create(cls, parameters: Mapping[str, Any]) -> Self:
        """Create the method. Raise `BibenchError` if a parameter is unknown or missing."""
        for name in parameters:
            if name not in cls.known and not cls.takes_any:
                raise unknown_name("parameter", f"algo.{name}", (f"algo.{n}" for n in cls.known))
        for name, default in cls.known.items():
            if default is REQUIRED and name not in parameters:
                raise BibenchError(f"algo.{name} has no default. Give it a value.")
        method = cls()
        method.__dict__["_given"] = dict(parameters)
        return method

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """Return each parameter's default by name."""
        return dict(cls.known)

    @classmethod
    def takes_list(cls, name: str) -> bool:
        """Return whether the parameter's default is a list or a tuple."""
        return isinstance(cls.known.get(name), list | tuple)

    def parameters(self) -> dict[str, Any]:
        """Return the given values, and those defaults that a record and a config can hold."""
        defaults = {
            name: list(value) if isinstance(value, list | tuple) else value
            for name, value in self.known.items()
            if _is_plain(value)
        }
        return defaults | self.__dict__["_given"]

    def arguments(self) -> dict[str, Any]:
        """Return the given values, with a tuple for a list where the default is a tuple."""
        return {
            name: tuple(value)
            if isinstance(value, list) and isinstance(self.known.get(name), tuple)
            else value
            for name, value in self.__dict__["_given"].items()
        }

    def as_clustering(self, returned: Any, rows: int) -> Clustering:
        """Return the clustering for the labels that the user's object gave, after checking them."""
        if isinstance(returned, Clustering):
            return returned
        try:
            return Clustering.from_labels(_checked_labels(returned, rows))
        except ValueError as problem:
            raise BibenchError(
                f"{type(self).__name__} must return one label for each of the {rows:,} rows: a "
                f"whole number from 0 up, or -1 for no cluster. It returned {problem}."
            ) from None


def _is_plain(value: Any) -> bool:
    """Return whether a value is a finite JSON scalar, or a flat list of them."""
    return all(
        type(item) in (type(None), bool, int, str) or (type(item) is float and math.isfinite(item))
        for item in (value if type(value) in (list, tuple) else [value])
    )


def _checked_labels(returned: Any, rows: int) -> np.ndarray:
    """Return labels as integers, or raise a `ValueError` that says what was returned instead."""
    kind = "None" if returned is None else f"a {type(returned).__name__}"
    try:
        labels = np.asarray(returned)
    except ValueError:
        raise ValueError(f"{kind} whose items differ in length") from None
    if labels.ndim != 1:
        raise ValueError(f"an array of shape {labels.shape}" if labels.ndim else kind)
    if len(labels) != rows:
        raise ValueError(f"{len(labels):,} labels")
    if labels.dtype.kind not in "biuf":
        values = labels.tolist()
        if odd := [each for each in values if not isinstance(each, int | np.integer)]:
            raise ValueError(f"the label {odd[0]!r}")
        labels = np.array(values)
    is_valid = np.isfinite(labels) & (labels >= UNASSIGNED)
    if labels.dtype.kind == "f":
        is_valid &= labels == np.floor(labels)
    if not is_valid.all():
        raise ValueError(f"the label {labels[~is_valid][0]}")
    if labels.max(initial=0) >= rows:  # Such labels would make more clusters than there are rows.
        names, labels = np.unique(labels, return_inverse=True)
        labels -= int(names[0] == UNASSIGNED)
    return labels.astype(np.int32, copy=False)
