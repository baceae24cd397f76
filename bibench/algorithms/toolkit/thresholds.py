"""When a column belongs to a cluster of the planted model, as pcv and sofa decide it."""

import math

import numpy as np


def threshold(p: float, q: float) -> float:
    """The share of a cluster's rows above which p explains a column better than q.

    Equation 3 of pcv's paper. It needs 0 <= q < p <= 1, and takes the limit at either end.
    """
    if q == 0:
        return 0.5 if p == 1 else 0.0
    if p == 1:
        return 1.0
    absent = math.log1p(-q) - math.log1p(-p)
    return absent / (math.log(p / q) + absent)


def minimum_count(share: np.ndarray | float, rows: np.ndarray | int) -> np.ndarray:
    """The fewest rows that make up a share, unmoved by rounding: 0.28 × 25 is 7."""
    return np.maximum(np.ceil(share * rows - 1e-9), 1).astype(np.int64)
