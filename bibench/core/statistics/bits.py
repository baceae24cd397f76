"""What knowing the row clusters saves in a code for the edges."""

from itertools import chain

import numpy as np
from scipy import sparse
from scipy.optimize import minimize_scalar
from scipy.special import gammaln

from bibench.core.statistics.cells import iter_cells, margins

# The search over ln b starts here, in these steps, and ends this far past ln E.
_LEAST_LOG, _LOG_STEP, _LOGS_PAST_EDGES = -18.0, 1.5, 10.0


def log_rising(base: np.ndarray | float, steps: np.ndarray | float) -> np.ndarray:
    return gammaln(base + steps) - gammaln(base)


def best_concentration(*parts: sparse.csr_array) -> tuple[float, float]:
    """The likeliest b, and the nats that it saves, if each cluster (a row of some part) draws its
    column frequencies from a Dirichlet law with the overall frequencies times b."""
    totals, degrees = margins(parts[0])
    for own_totals, own_degrees in map(margins, parts[1:]):
        totals, degrees = np.append(totals, own_totals), np.add(degrees, own_degrees, out=degrees)
    edges, cells, repeats = totals.sum(), np.empty(0, complex), np.empty(0)
    # Cells with the same count and column degree contribute the same.
    for _, columns, counts in chain.from_iterable(map(iter_cells, parts)):
        own, times = np.unique(counts + 1j * degrees[columns], return_counts=True)
        cells, places = np.unique(np.append(cells, own), return_inverse=True)
        repeats = np.bincount(places, np.append(repeats, times)).astype(float)
    cell_counts, shares = cells.real, cells.imag / edges
    without = repeats @ (cell_counts * np.log(shares))

    def cost(log_b: float) -> float:
        b = np.exp(log_b)
        return log_rising(b, totals).sum() - repeats @ log_rising(b * shares, cell_counts) + without

    near = min(np.arange(_LEAST_LOG, np.log(edges) + _LOGS_PAST_EDGES, _LOG_STEP), key=cost)
    best = minimize_scalar(cost, bounds=(near - _LOG_STEP, near + _LOG_STEP), method="bounded")
    # As b grows without bound, the saving goes to 0.
    return float(np.exp(best.x)), max(0.0, -float(best.fun))


def bits_saved(counts: sparse.csr_array, sizes: np.ndarray, *more: sparse.csr_array) -> float:
    """Per edge, from the clusters × columns counts and each cluster's rows that have an edge.

    `more` has the counts of further clusters, which saves a copy of them all.
    """
    sizes = sizes[sizes > 0]
    rows, clusters = sizes.sum(), len(sizes)
    if clusters == 1:
        return 0.0
    naming = gammaln(rows + 1) - gammaln(sizes + 1).sum() - gammaln(clusters + 1)
    naming += gammaln(rows) - gammaln(clusters) - gammaln(rows - clusters + 1)
    edges = sum(each.data.sum(dtype=float) for each in (counts, *more))
    return float((best_concentration(counts, *more)[1] - naming) / (edges * np.log(2)))
