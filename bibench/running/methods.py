"""Turns a method, in any form in which a user may give it, into an `Algorithm`."""

from collections.abc import Mapping
from typing import Any

from bibench.core.contracts import Algorithm
from bibench.core.errors import BibenchError
from bibench.core.registry import ALGORITHMS


def create_algorithm(method: str | Algorithm, parameters: Mapping[str, Any]) -> Algorithm:
    """Return the algorithm that `method` stands for, with the given parameters set.

    The Python API, the estimator, the runner and its worker all get their algorithm here.
    `method` is the name of a plugin or preset, or an instance of a plugin. An instance is never
    changed: with parameters a new one is created, and without any it is returned as it is.
    """
    if isinstance(method, str):
        return ALGORITHMS.create(method, parameters)
    if isinstance(method, Algorithm):
        return method.create({**method.parameters(), **parameters}) if parameters else method
    given = f"the class {method.__name__}" if isinstance(method, type) else type(method).__name__
    raise BibenchError(
        "The algorithm must be a name such as 'auto' or an instance of bibench.Algorithm, "
        f"not {given}. `bibench list` shows the names."
    )
