"""What becomes of an edge that the data lists more than once, as `dataset.repeats` chooses."""

import numpy as np

from bibench.core.data import Edges, Repeats
from bibench.core.graph import RowBlock
from bibench.core.plugin import Plugin, parameter

_OUTCOMES = {
    "sum": "The weights of each such pair were added up",
    "mean": "Each such pair got the mean of its weights",
    "max": "Each such pair got the largest of its weights",
    "last": "Each such pair got the weight that is listed last",
}
"""How the note words each choice."""


class RepeatOptions(Plugin):
    """The option of the data sets whose files may list an edge more than once."""

    config_key = "dataset."

    repeats: Repeats = parameter(
        "sum",
        "The weight of an edge that is listed several times: the sum, the mean or the largest of "
        "its weights, or the last one listed.",
    )


def combined(
    rows: np.ndarray, columns: np.ndarray, weights: np.ndarray, how: Repeats | None
) -> np.ndarray:
    """Return the mean, largest or last weight of each distinct edge, by row and then by column."""
    keys = rows.astype(np.int64) << 32 | columns
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    stops, weights = np.append(starts[1:], len(keys)), weights[order]
    if how == "mean":
        return np.add.reduceat(weights, starts, dtype=float) / (stops - starts)
    return np.maximum.reduceat(weights, starts) if how == "max" else weights[stops - 1]


def first_repeated(given: Edges, block: RowBlock) -> tuple[int, int]:
    """Return the row and column of the first edge that `given` repeats. `block` has it once."""
    degrees = np.bincount(given.rows - block.start, minlength=len(block))
    row = block.start + int(np.argmax(degrees > np.diff(block.indptr)))
    columns, counts = np.unique(given.columns[given.rows == row], return_counts=True)
    return row, int(columns[np.argmax(counts > 1)])


def notice(count: int, example: str, how: Repeats) -> str:
    """Return the note that `count` edges repeat an earlier one. `example` describes such a pair."""
    subject = "1 edge repeats" if count == 1 else f"{count:,} edges repeat"
    remedy = (
        ". To keep one weight instead, as for ratings, set dataset.repeats=mean, "
        "dataset.repeats=max or dataset.repeats=last."
        if how == "sum"
        else f", as dataset.repeats={how} asks."
    )
    return f"{subject} an earlier pair, such as {example}. {_OUTCOMES[how]}{remedy}"
