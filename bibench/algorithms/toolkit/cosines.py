"""Cosines between the rows of a pattern, with rare columns counting for more."""

import numpy as np
from scipy import sparse

from bibench.core.graph import pattern
from bibench.core.jit import kernel
from bibench.core.threads import map_in_threads

_ROWS_AT_ONCE = 2048


def unit_rows(matrix: sparse.csr_array) -> sparse.csr_array:
    unit = pattern(matrix, np.float64)
    degrees = np.bincount(unit.indices, minlength=unit.shape[1])
    unit.data = (1 + np.log((1 + unit.shape[0]) / (1 + degrees)))[unit.indices]
    unit.data /= np.repeat(np.sqrt(unit.power(2).sum(axis=1)), np.diff(unit.indptr))
    return unit


def _arrays(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data


@kernel
def _nearest(
    by_row: tuple, by_column: tuple, start: int, stop: int, found: np.ndarray, scores: np.ndarray
) -> None:
    """Fill those rows of `found` and `scores`, best first. Unfilled scores stay 0."""
    row_starts, columns, row_values = by_row
    column_starts, rows, column_values = by_column
    products, touched = np.zeros(len(found)), np.empty(len(found) + 1, np.uint32)
    last = found.shape[1] - 1
    for row in range(start, stop):
        count = 0
        for entry in range(row_starts[row], row_starts[row + 1]):
            column, value = columns[entry], row_values[entry]
            for at in range(column_starts[column], column_starts[column + 1]):
                other = touched[count] = rows[at]
                count += products[other] == 0
                products[other] += value * column_values[at]
        products[row] = 0.0
        for other in touched[:count]:
            score, products[other] = products[other], 0.0
            if score > scores[row, last]:
                at = last
                while at > 0 and scores[row, at - 1] < score:
                    found[row, at], scores[row, at] = found[row, at - 1], scores[row, at - 1]
                    at -= 1
                found[row, at], scores[row, at] = other, score


def nearest_rows(unit: sparse.csr_array, neighbours: int, threads: int) -> sparse.csr_array:
    """The cosine of each pair in which one row is among the other's nearest."""
    rows = unit.shape[0]
    shape = rows, min(neighbours, rows)
    found, scores = np.zeros(shape, np.int32), np.zeros(shape)
    arrays = _arrays(unit), _arrays(unit.T.tocsr())
    map_in_threads(
        lambda start: _nearest(*arrays, start, min(start + _ROWS_AT_ONCE, rows), found, scores),
        range(0, rows, _ROWS_AT_ONCE),
        threads,
    )
    sources, places = np.nonzero(scores)
    ends = sources, found[sources, places]
    directed = sparse.csr_array((scores[sources, places], ends), (rows, rows))
    return sparse.csr_array(directed.maximum(directed.T))


@kernel
def _products(by_row: tuple, column_count: int, partners: np.ndarray) -> np.ndarray:
    starts, columns, values = by_row
    dense, products = np.zeros(column_count), np.zeros(partners.shape)
    for row in range(len(partners)):
        for entry in range(starts[row], starts[row + 1]):
            dense[columns[entry]] = values[entry]
        for place, other in enumerate(partners[row]):
            for entry in range(starts[other], starts[other + 1]):
                products[row, place] += dense[columns[entry]] * values[entry]
        for entry in range(starts[row], starts[row + 1]):
            dense[columns[entry]] = 0.0
    return products


def cosines(unit: sparse.csr_array, partners: np.ndarray) -> np.ndarray:
    """The cosine of each row with the rows that its line of `partners` names."""
    return _products(_arrays(unit), unit.shape[1], partners)
