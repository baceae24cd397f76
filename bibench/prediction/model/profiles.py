"""Measures how well a row fits each class, in several ways that calibration then combines."""

import numpy as np
from scipy import sparse

from bibench.algorithms.toolkit.weighting import row_sums, with_weights
from bibench.core.graph import pattern
from bibench.prediction.model.weighting import per_edge

FEATURES = {
    "lift": 1.0,
    "expected lift": -1.0,
    "log count": 0.0,
    "expected log count": 0.0,
    "cosine": 5.0,
    "log size": 1.0,
    "log size for long rows": 0.0,
}
"""The measures, each with the coefficient that it has if no rows say otherwise."""

_LIFT_SMOOTHING = 3.0
"""A class's profile is mixed with this many times the overall profile. Tuned."""
_MOST_DENSE_CELLS = 1 << 21
"""Up to this many columns × classes, a well-filled table is multiplied as an array."""
_TINY = 1e-12
"""A floor on divisors."""


class Profiles:
    """The column sums of each class, prepared for scoring rows against them.

    Two measures are log-likelihoods of a multinomial (naive Bayes) model: the `lift` smooths
    towards the overall column frequencies, and the `log count` adds one to every count. Each comes
    with the value that it is expected to have for a random row. All four are divided by the square
    root of the row's length, because a row's edges are not independent evidence. The `cosine` is
    taken with the class's sum, after weighting the columns by inverse frequency.

    Parameters
    ----------
    table : csr_array of shape (n_classes, n_columns)
        The sum of each class's rows.
    sizes : ndarray of shape (n_classes,)
        The number of rows in each class.
    column_totals : ndarray of shape (n_columns,)
        The sum of all rows.
    length : float
        The median sum of a row.
    """

    def __init__(
        self, table: sparse.csr_array, sizes: np.ndarray, column_totals: np.ndarray, length: float
    ) -> None:
        self._column_totals, self._log_sizes = column_totals, np.log(sizes / sizes.sum())
        shares = column_totals / column_totals.sum(dtype=np.float64)
        self._shares = np.maximum(shares, _TINY).astype(np.float32)
        self._rarities = np.log1p(1 / (np.float32(length) * self._shares)) ** 2
        self._class_totals = row_sums(table)
        self._sums = sums = sparse.csr_array(table.T)  # Columns × classes.
        lifts, logs, products = self._cell_values(
            sums.data,
            self._class_totals[sums.indices],
            per_edge(self._shares, sums),
            per_edge(self._rarities, sums),
        )
        self._expected = [self._shares @ with_weights(sums, each) for each in (lifts, logs)]
        self._squared_norms = self._rarities.astype(float) @ with_weights(sums, sums.data**2)
        self._cells = [with_weights(sums, each) for each in (lifts, logs, products)]
        if sums.shape[0] * sums.shape[1] <= min(_MOST_DENSE_CELLS, 20 * sums.nnz):
            self._cells = [each.toarray() for each in self._cells]

    @staticmethod
    def _cell_values(
        sums: np.ndarray, class_totals: np.ndarray, shares: np.ndarray, rarities: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return what an edge adds to the lift, the log count and the cosine, for some cells."""
        expected = np.maximum(_LIFT_SMOOTHING * class_totals * shares, _TINY)
        return np.log1p(sums / expected), np.log1p(sums), sums * rarities

    def features(self, rows: sparse.csr_array) -> np.ndarray:
        """Return the measures of transformed rows, as an array of features × rows × classes."""
        return self._scaled(rows, self._products(rows), self._squared_norms)

    def left_out_features(
        self, rows: sparse.csr_array, counted: sparse.csr_array, members: sparse.csr_array
    ) -> np.ndarray:
        """Return the measures that rows of the table would have if each had not been counted.

        `counted` holds what the rows added to the table, and `members` is rows × classes.
        """
        products, (places, classes) = self._products(rows), members.nonzero()
        edges, own = rows[places], counted[places]
        edge_classes = np.repeat(classes, np.diff(edges.indptr))
        sums = self._sums[edges.indices, edge_classes] if edges.nnz else edges.data
        others, rarities = np.maximum(sums - own.data, 0), self._rarities[edges.indices]
        # The other rows are scaled up to the class's total. Otherwise the calibration would learn
        # to recognise a row's class by its having shrunk.
        totals = self._class_totals[classes]
        growth = per_edge(totals / np.maximum(totals - row_sums(own), totals / 100), edges)
        shares = self._shares[edges.indices]
        values = self._cell_values(others * growth, per_edge(totals, edges), shares, rarities)
        for product, value in zip(products, values, strict=True):
            product[places, classes] = row_sums(edges, edges.data * value)
        norms = np.tile(self._squared_norms, (rows.shape[0], 1))
        norms[places, classes] -= row_sums(edges, (sums**2 - others**2) * rarities.astype(float))
        norms[places, classes] *= growth[edges.indptr[:-1]] ** 2
        is_known = self._column_totals[rows.indices] > counted.data * 1.0001
        return self._scaled(with_weights(rows, rows.data * is_known), products, norms)

    def _products(self, rows: sparse.csr_array) -> list[np.ndarray]:
        """Return the rows' lifts, log counts and inner products, each as rows × classes."""
        products = (rows @ cells for cells in self._cells)
        return [each.toarray() if sparse.issparse(each) else each for each in products]

    def _scaled(
        self, rows: sparse.csr_array, products: list[np.ndarray], squared_norms: np.ndarray
    ) -> np.ndarray:
        """Return the measures in the order of `FEATURES`, given the result of `_products`."""
        lifts, logs, inner = products
        roots = np.sqrt(np.maximum(row_sums(rows), 1))[:, None]
        row_norms = row_sums(rows, rows.data**2 * self._rarities[rows.indices])[:, None]
        norms = np.sqrt(np.maximum(row_norms, _TINY)) * np.sqrt(np.maximum(squared_norms, _TINY))
        features = np.empty((len(FEATURES), *lifts.shape), np.float32)
        features[0], features[1] = lifts / roots, self._expected[0] * roots
        features[2], features[3] = logs / roots, self._expected[1] * roots
        features[4] = np.minimum(inner / norms, 1)
        features[5], features[6] = self._log_sizes, self._log_sizes * roots
        return features


MEMBERSHIP_FEATURES = FEATURES | {"share of columns": 5.0, "half of columns": 0.0, "one": -3.0}
"""The measures for overlapping clusters, which a row joins or not, one by one."""


def membership_features(
    features: np.ndarray, rows: sparse.csr_array, cluster_columns: sparse.csr_array
) -> np.ndarray:
    """Extend the array of `FEATURES` to `MEMBERSHIP_FEATURES`.

    Methods with overlapping clusters mostly ask what share of a cluster's columns a row has.
    `cluster_columns` is the membership matrix of columns × classes.
    """
    widths = np.bincount(cluster_columns.indices, minlength=cluster_columns.shape[1])
    shares = (pattern(rows) @ pattern(cluster_columns)).toarray() / np.maximum(widths, 1)
    more = np.array([shares, shares >= 0.5, np.ones_like(shares)], np.float32)
    return np.concatenate([features, more])
