"""Recognises a data frame that lists edges, where the estimator expects a matrix."""

import warnings
from typing import Any

import numpy as np

from bibench.core.errors import BibenchError
from bibench.datasets.reading.tables import vocabulary
from bibench.datasets.reading.tables.numbers import is_number

_WIDEST = 8
"""A frame with more columns than this is taken for a matrix."""
_SAMPLE_ROWS = 10_000
"""The number of rows that are looked at."""
_COUNTED = ("s", "people")
"""The endings of names such as `users`, whose column counts things and does not identify them."""
_SURPRISING_REPEATS = 20
"""If chance would repeat this many pairs of values and none repeats, they may be edges."""
_LEAST_IDS = 10
"""Without a telling name, a column needs this many different values to pass for ids."""
_REMEDY = (
    "Estimator takes a matrix with one row for each sample. To cluster edges, use "
    "`result = bibench.fit('auto', frame)`, and `result.predict(new_frame)` for new rows. If X is "
    "a matrix after all, pass X.to_numpy()."
)
"""What to do with a frame of edges."""


def refuse_edges(X: Any) -> None:
    """Raise `BibenchError` if X is a frame of edges, and warn if only its values suggest so."""
    names = list(getattr(X, "column_names", getattr(X, "columns", ())))
    if not 2 <= len(names) <= _WIDEST or len(set(names)) < len(names) or not len(X):
        return
    head = X.iloc[:_SAMPLE_ROWS] if hasattr(X, "iloc") else X[:_SAMPLE_ROWS]
    columns = {str(name): np.asarray(head[name]) for name in names}
    texts = [name for name, values in columns.items() if _is_text(values)]
    ids = [name for name, values in columns.items() if name in texts or _are_whole(values)]
    named = [name for name in ids if name in texts or _names_an_id(name)]
    if len(texts) > 1 or (len(named) > 1 and (texts or _are_named_like_edges(named, columns))):
        raise BibenchError(
            f"X looks like a list of edges between {named[0]!r} and {named[1]!r}. {_REMEDY}"
        )
    if texts:
        raise BibenchError(
            f"The column {texts[0]!r} of X holds text. If it names the rows, make it the index. "
            f"If X is a list of edges: {_REMEDY}"
        )
    if len(ids) > 1 and ids[:2] == list(columns)[:2] and _avoid_repeats(*map(columns.get, ids[:2])):
        warnings.warn(
            f"X may be a list of edges, because no pair of {ids[0]!r} and {ids[1]!r} occurs "
            f"twice. {_REMEDY}",
            stacklevel=3,
        )


def _is_text(values: np.ndarray) -> bool:
    """Return whether a column holds text that is not a number."""
    return values.dtype.kind in "OUT" and any(
        isinstance(each, str) and not is_number(each) for each in values[:100].tolist()
    )


def _are_whole(values: np.ndarray) -> bool:
    """Return whether a column holds only whole numbers, in any type but Boolean."""
    try:
        return values.dtype.kind in "iufOU" and bool((values.astype(float) % 1 == 0).all())
    except (TypeError, ValueError):
        return False


def _names_an_id(name: str) -> bool:
    """Return whether a column is named like `user` or `movieId`, and not like `users`."""
    is_id = vocabulary.is_column_name(name) and vocabulary.role_of(name) == "id"
    return is_id and not name.lower().endswith(_COUNTED)


def _are_named_like_edges(named: list[str], columns: dict[str, np.ndarray]) -> bool:
    """Return whether the columns of numbers that are `named` like ids are the ends of edges.

    A table of word counts may have columns named `user` and `item` too, but its pairs repeat.
    """
    if sum(name.lower().endswith("id") for name in named) > 1:
        return True
    others = [vocabulary.role_of(name) for name in columns if name not in named]
    if len(named) > 2 or others.count("unknown") * 2 > len(columns):
        return False
    first, second = (columns[name].tolist() for name in named)
    distinct = len(set(zip(first, second, strict=True))) / len(first)
    return distinct >= (0.5 if {"weight", "time"} & set(others) else 0.9)


def _avoid_repeats(first: Any, second: Any) -> bool:
    """Return whether no pair of values repeats, although many would in independent columns."""
    counts = [np.unique(each.astype(float), return_counts=True)[1] for each in (first, second)]
    pairs = len(first) * (len(first) - 1) / 2
    equal_pairs = [np.sum(each * (each - 1) / 2) for each in counts]
    return (
        min(map(len, counts)) >= _LEAST_IDS
        and equal_pairs[0] * equal_pairs[1] >= _SURPRISING_REPEATS * pairs
        and len(set(zip(first.tolist(), second.tolist(), strict=True))) == len(first)
    )
