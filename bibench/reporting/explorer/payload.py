"""Writes the page's data as JSON, and keeps it within a number of bytes."""

import json
from collections.abc import Iterable
from typing import Any, TypeVar

T = TypeVar("T")

LONGEST_TEXT = 120
"""Ids and names are cut to this many characters."""

_ENCODER = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), allow_nan=False)


def to_json(value: Any) -> str:
    """Return compact JSON without any "<", so that no text in it can end a script element."""
    return _ENCODER.encode(value).replace("<", "\\u003c")


def size_of(value: Any) -> int:
    """Return the bytes that a value takes in the page, with the comma after it."""
    return len(to_json(value).encode()) + 1


def those_that_fit(items: Iterable[T], room: int) -> list[T]:
    """Return as many of the first items as fit into `room` bytes."""
    kept = []
    for item in items:
        if (room := room - size_of(item)) < 0:
            break
        kept.append(item)
    return kept


def rounded(value: float, digits: int = 3) -> float | None:
    """Return a number with few significant digits, or None if it is not finite."""
    return float(f"{value:.{digits}g}") if abs(value) < float("inf") else None
