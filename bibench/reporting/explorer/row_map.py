"""The map: a random sample of the rows in two dimensions, where similar rows lie close together.

It is computed from the data alone. The clusters only colour it, so it can disagree with them.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from bibench.core.evaluation import Evaluation
from bibench.core.graph import BipartiteGraph, RowRange
from bibench.reporting.explorer.layout import lay_out

MOST_POINTS = 2500
"""The most rows on the map."""

_FEWEST_POINTS = 3
"""With fewer rows than this, there is no map."""
_POINT_EDGES = 4_000_000
"""The rows on the map have at most about this many edges, so there are fewer if they are long. If
even the fewest have more, they are compared by a sample of the columns."""
_LEARNING_EDGES = 400_000
"""The components are learned from about this many edges. If rows are short, that takes more rows
than the map has, which alone would have too few columns in common."""
_LEARNING_ROWS = 200, 50_000
"""The fewest and the most rows from which the components are learned."""
_MOST_COLUMNS = 30_000
"""The number of columns, the most frequent ones, by which rows are compared."""
_COMPONENTS = 50
"""The number of dimensions in which neighbours are sought, as is usual before t-SNE or UMAP."""
_POWER_STEPS = 3
"""The number of steps of the subspace iteration that finds the components."""


class RowMap(NamedTuple):
    """The rows on the map, in random order, and where they lie."""

    rows: np.ndarray
    """The position of each in the data."""
    places: np.ndarray
    """Their coordinates, of shape (n_points, 2), from 0 to at most 1 on a common scale."""
    left_out: int
    """The number of sampled rows that share no frequent column with another, so have no place."""


def row_map(evaluation: Evaluation) -> RowMap:
    """Sample the rows, reduce them by latent semantic analysis, and lay them out by neighbours."""
    graph = evaluation.data.graph
    if isinstance(graph, BipartiteGraph):
        rows, shown, learned = _sample(graph.indptr)
        ascending = np.sort(rows)
        rate = _POINT_EDGES / max(1, int((graph.indptr[rows + 1] - graph.indptr[rows]).sum()))
        parts = evaluation.stream().map(partial(_rows_in_range, ascending, rate), few=True)
        matrix = sparse.vstack([each for part in parts for each in part], format="csr")
        matrix = matrix[np.searchsorted(ascending, rows)]
    else:
        # With an edge to itself, a node resembles its friends, and not only their other friends.
        adjacency = graph.net().adjacency
        rows, shown, learned = _sample(adjacency.indptr)
        matrix = (adjacency.sign() + sparse.eye_array(graph.shape[0], format="csr"))[rows]
    # On arrays this small, further threads would only wait.
    with threadpool_limits(1, "blas"):
        return _placed(rows, _reduced(_tf_idf(matrix), shown, learned))


def _placed(rows: np.ndarray, points: np.ndarray) -> RowMap:
    """Return the map of the first rows, whose reduced vectors are `points`."""
    lengths = np.linalg.norm(points, axis=1)
    kept = np.flatnonzero(lengths > 1e-6)
    if len(kept) < _FEWEST_POINTS:
        return RowMap(rows[:0], np.empty((0, 2)), len(points))
    places = lay_out(points[kept] / lengths[kept, None])
    places -= places.min(axis=0)
    return RowMap(rows[kept], places / places.max(), len(points) - len(kept))


def _sample(offsets: np.ndarray) -> tuple[np.ndarray, int, int]:
    """Return random rows with an edge, and how many of the first are to be shown and learned from.

    `offsets` is the running sum of the degrees, like a CSR matrix's `indptr`.
    """
    count, (fewest, most) = len(offsets) - 1, _LEARNING_ROWS
    rows = np.random.default_rng(0).choice(count, min(count, most), replace=False)
    rows = rows[offsets[rows + 1] > offsets[rows]]
    edges = np.cumsum(offsets[rows + 1] - offsets[rows])
    shown, learned = (
        min(len(rows), max(fewest, int(np.searchsorted(edges, limit, "right"))))
        for limit in (_POINT_EDGES, _LEARNING_EDGES)
    )
    shown = min(shown, MOST_POINTS)
    return rows[: max(shown, learned)], shown, learned


def _rows_in_range(rows: np.ndarray, rate: float, span: RowRange) -> list[sparse.csr_array]:
    """Return those of the ascending `rows` that lie in `span`, as a matrix for each block.

    If `rate` is below 1, the matrices have only that share of the columns, the same in each.
    """
    columns = span.graph.shape[1]
    kept = np.flatnonzero(np.random.default_rng(0).random(columns) < rate) if rate < 1 else None
    parts = []
    for block in span:
        own = rows[slice(*np.searchsorted(rows, [block.start, block.stop]))]
        part = block.matrix()[own - block.start]
        parts.append(part if kept is None else part[:, kept])
    return parts


def _tf_idf(matrix: sparse.csr_array) -> sparse.csr_array:
    """Return the rows over their most frequent columns, weighted by tf-idf and of length 1.

    The term frequency is the square root of the weight, which tames large counts in any unit.
    """
    frequencies = np.bincount(matrix.indices)
    shared = np.flatnonzero(frequencies > 1)
    kept = np.sort(shared[np.argsort(-frequencies[shared], kind="stable")[:_MOST_COLUMNS]])
    matrix = matrix[:, kept].astype(np.float32)
    values = matrix.data if matrix.data.any() else np.ones_like(matrix.data)
    # Only a signed graph has negative values.
    values = np.sign(values) * np.sqrt(np.abs(values) / np.abs(values).max(initial=0))
    values *= (1 + np.log(matrix.shape[0] / frequencies[kept])).astype(np.float32)[matrix.indices]
    matrix.data = values * values
    lengths = np.sqrt(matrix @ np.ones(len(kept), np.float32))
    matrix.data = values / np.repeat(np.maximum(lengths, 1e-30), np.diff(matrix.indptr))
    return matrix


def _reduced(matrix: sparse.csr_array, shown: int, learned: int) -> np.ndarray:
    """Return the first `shown` rows in the leading singular vectors of the first `learned` rows."""
    if matrix.shape[1] <= _COMPONENTS:
        return matrix[:shown].toarray()
    known = matrix[:learned]
    basis = np.random.default_rng(0).standard_normal((learned, _COMPONENTS), np.float32)
    for _ in range(_POWER_STEPS - 1):
        basis = _orthonormal(known @ (known.T @ basis))
    return matrix[:shown] @ _orthonormal(known.T @ basis)


def _orthonormal(vectors: np.ndarray) -> np.ndarray:
    """Return an orthonormal basis of the columns' span. For tall arrays it is faster than QR."""
    exact = vectors.astype(float)
    values, rotation = np.linalg.eigh(exact.T @ exact)
    kept = values > 1e-11 * values.max(initial=0)
    return (exact @ (rotation[:, kept] / np.sqrt(values[kept]))).astype(np.float32)
