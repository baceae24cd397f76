"""Checks of the arguments that all sketches take."""

from typing import Any

import numpy as np

from bibench.core.errors import BibenchError


def check_ends(updates: np.ndarray, nodes: int) -> None:
    """Raise `BibenchError` unless every update joins two nodes with 0 <= u < v < `nodes`."""
    u, v = updates["u"], updates["v"]
    if not ((u >= 0) & (u < v) & (v < nodes)).all():
        raise BibenchError(
            f"An update must join nodes u < v from 0 to {nodes - 1}. Build it with make_updates."
        )


def check_alike(first: Any, second: Any, *settings: str) -> None:
    """Raise `BibenchError` unless two sketches share their type and the named attributes."""
    if type(first) is not type(second) or any(
        getattr(first, name) != getattr(second, name) for name in settings
    ):
        raise BibenchError(
            f"A {type(first).__name__} merges only with one of the same {', '.join(settings)}."
        )


def dense_labels(labels: Any, nodes: int) -> np.ndarray:
    """Return the labels renumbered 0, 1, 2, ..., after checking that each node has one."""
    if np.shape(labels) != (nodes,):
        raise BibenchError(f"Give one label for each of the {nodes:,} nodes.")
    return np.unique(labels, return_inverse=True)[1]
