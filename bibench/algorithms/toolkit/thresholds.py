"""The thresholds by which pcv and sofa decide whether a column belongs to a row cluster.

Both assume a planted model: an edge has probability p between a cluster's rows and its columns, and
probability q anywhere else.
"""

import math

import numpy as np


def threshold(p: float, q: float) -> float:
    """Return the share of a cluster's rows above which a column is likelier under p than under q.

    This is equation 3 of Neumann, "Bipartite Stochastic Block Models with Tiny Clusters", NeurIPS
    2018. It needs 0 <= q < p <= 1. For q = 0 or p = 1 it returns the formula's limit.
    """
    if q == 0:
        return 0.5 if p == 1 else 0.0
    if p == 1:
        return 1.0
    absent = math.log1p(-q) - math.log1p(-p)
    return absent / (math.log(p / q) + absent)


def minimum_count(share: np.ndarray | float, rows: np.ndarray | int) -> np.ndarray:
    """Return the fewest rows, at least 1, that make up `share` of `rows`.

    Floating-point error does not round the count up: 0.28 of 25 rows is 7, not 8.
    """
    return np.maximum(np.ceil(share * rows - 1e-9), 1).astype(np.int64)
