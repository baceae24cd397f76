"""What the summaries demand of their callers."""

from typing import Any

import numpy as np

from bibench.core.errors import BibenchError


def check_ends(updates: np.ndarray, nodes: int) -> None:
    u, v = updates["u"], updates["v"]
    if not ((u >= 0) & (u < v) & (v < nodes)).all():
        raise BibenchError(
            f"An update must join nodes u < v from 0 to {nodes - 1}. Build it with make_updates."
        )


def check_alike(first: Any, second: Any, *settings: str) -> None:
    if type(first) is not type(second) or any(
        getattr(first, name) != getattr(second, name) for name in settings
    ):
        raise BibenchError(
            f"A {type(first).__name__} merges only with one of the same {', '.join(settings)}."
        )


def dense_labels(labels: Any, nodes: int) -> np.ndarray:
    """The labels renumbered from 0."""
    if np.shape(labels) != (nodes,):
        raise BibenchError(f"Give one label for each of the {nodes:,} nodes.")
    return np.unique(labels, return_inverse=True)[1]
