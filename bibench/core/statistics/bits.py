"""The description length that row clusters save, under a Dirichlet-multinomial model."""

from itertools import chain

import numpy as np
from scipy import sparse
from scipy.optimize import minimize_scalar
from scipy.special import gammaln

from bibench.core.statistics.cells import iter_cells, margins

_GRID_START = -18.0
"""The smallest ln b in the grid search for the concentration b. There, b is practically 0."""
_GRID_STEP = 1.5
"""The spacing of that grid in ln b. A bounded search then refines the best grid point."""
_GRID_MARGIN = 10.0
"""The grid ends this far above ln(edges), where the clusters practically do not differ."""


def log_rising(base: np.ndarray | float, steps: np.ndarray | float) -> np.ndarray:
    """Return the log of the rising factorial, base × (base + 1) × ... × (base + steps - 1)."""
    return gammaln(base + steps) - gammaln(base)


def best_concentration(*parts: sparse.csr_array) -> tuple[float, float]:
    """Return the maximum-likelihood Dirichlet concentration b, and the nats that it saves.

    Each of `parts` is a table of clusters × columns edge counts, and they are treated as stacked.
    In the model, each cluster draws its column frequencies from a Dirichlet distribution whose
    parameters are b times the overall frequencies, so a small b means that the clusters differ
    greatly. The saving is the gain in log-likelihood over using the overall frequencies for all
    clusters, and is at least 0.
    """
    totals, degrees = margins(parts[0])
    for part_totals, part_degrees in map(margins, parts[1:]):
        totals, degrees = np.append(totals, part_totals), np.add(degrees, part_degrees, out=degrees)
    edges, cells, repeats = totals.sum(), np.empty(0, complex), np.empty(0)
    # Cells with the same count and column degree contribute the same, so each such pair is kept
    # once, as a complex number, with its number of repeats.
    for _, columns, counts in chain.from_iterable(map(iter_cells, parts)):
        part_cells, part_repeats = np.unique(counts + 1j * degrees[columns], return_counts=True)
        cells, places = np.unique(np.append(cells, part_cells), return_inverse=True)
        repeats = np.bincount(places, np.append(repeats, part_repeats)).astype(float)
    cell_counts, shares = cells.real, cells.imag / edges
    pooled_log_likelihood = repeats @ (cell_counts * np.log(shares))
    distinct_shares, share_places = np.unique(shares, return_inverse=True)

    def cost(log_b: float) -> float:
        """Return the negative of the nats saved at the concentration exp(log_b)."""
        b = np.exp(log_b)
        # This is `log_rising`, whose second term many cells have in common.
        starts = gammaln(b * distinct_shares)[share_places]
        cell_terms = repeats @ (gammaln(b * shares + cell_counts) - starts)
        return log_rising(b, totals).sum() - cell_terms + pooled_log_likelihood

    coarse = min(np.arange(_GRID_START, np.log(edges) + _GRID_MARGIN, _GRID_STEP), key=cost)
    best = minimize_scalar(
        cost, bounds=(coarse - _GRID_STEP, coarse + _GRID_STEP), method="bounded"
    )
    # As b grows without bound, the saving goes to 0.
    return float(np.exp(best.x)), max(0.0, -float(best.fun))


def bits_saved(counts: sparse.csr_array, sizes: np.ndarray, *more: sparse.csr_array) -> float:
    """Return the bits per edge that the row clusters save, net of encoding the rows' labels.

    `counts` is the table of clusters × columns edge counts. `more` holds the tables of further
    clusters, so that the caller need not stack them into a copy. `sizes` is the number of rows with
    an edge in each of all these clusters. A single cluster saves 0.
    """
    sizes = sizes[sizes > 0]
    rows, clusters = sizes.sum(), len(sizes)
    if clusters == 1:
        return 0.0
    label_nats = gammaln(rows + 1) - gammaln(sizes + 1).sum() - gammaln(clusters + 1)
    label_nats += gammaln(rows) - gammaln(clusters) - gammaln(rows - clusters + 1)
    edges = sum(each.data.sum(dtype=float) for each in (counts, *more))
    return float((best_concentration(counts, *more)[1] - label_nats) / (edges * np.log(2)))
