"""A plain function `(matrix, k, seed) -> labels` as an `Algorithm`."""

import inspect
from collections.abc import Callable
from inspect import Parameter
from typing import Any, ClassVar

from bibench.core.clustering import Clustering
from bibench.core.contracts import Task
from bibench.core.errors import BibenchError
from bibench.running.own.adapter import REQUIRED, Adapter

_K_NAMES = ("k", "n_clusters")
"""The names by which a function's argument for the number of clusters is recognised."""
_SEED_NAMES = ("seed", "random_state")
"""The names by which its argument for the seed is recognised."""


class _Function(Adapter):
    """Calls the user's function with the matrix, k, the seed and its parameters."""

    roles: ClassVar[tuple[Parameter, ...]]
    """The function's arguments for the matrix, k and the seed."""

    def fit(self, matrix: Any, task: Task) -> Clustering:
        """Call the function, and check its labels."""
        rows = matrix.shape[0]
        k = task.k if task.k_is_given or not self.finds_k else None
        values = dict(zip((each.name for each in self.roles), (matrix, k, task.seed), strict=True))
        by_position = [
            values.pop(name)
            for name, each in inspect.signature(self.wrapped).parameters.items()
            if each.kind is each.POSITIONAL_ONLY and name in values
        ]
        return self.as_clustering(self.wrapped(*by_position, **values, **self.arguments()), rows)


def adapt_function(function: Callable[..., Any], name: str) -> type[Adapter]:
    """Return the method that calls `function`. Raise `BibenchError` if its arguments do not suit.

    A function whose k defaults to None counts as finding its own k, and gets None unless the user
    gives one.
    """
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        arguments = []
    named = [each for each in arguments if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    k, seed = _find(named, _K_NAMES, 1), _find(named, _SEED_NAMES, 2)
    if k is None or seed is None or k is seed:
        raise BibenchError(
            f"A method that is a function takes (matrix, k, seed), but {name} takes "
            f"({', '.join(each.name for each in arguments)}). Give it those three arguments, even "
            "if it does not use them all."
        )
    roles = named[0], k, seed
    return _Function.around(
        function,
        name,
        roles=roles,
        known={
            each.name: REQUIRED if each.default is each.empty else each.default
            for each in named
            if each.name not in {role.name for role in roles}
            and each.kind is not each.POSITIONAL_ONLY
        },
        takes_any=any(each.kind is each.VAR_KEYWORD for each in arguments),
        finds_k=k.default is None,
    )


def _find(arguments: list[Parameter], names: tuple[str, ...], position: int) -> Parameter | None:
    """Return the argument with one of the names, or else the required one at `position`."""
    by_name = {each.name: each for each in arguments[1:]}
    candidates = [by_name[name] for name in names if name in by_name]
    candidates += [each for each in arguments[position:][:1] if each.default is each.empty]
    return candidates[0] if candidates else None
