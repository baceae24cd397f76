"""Nearest-neighbour search among rows by cosine similarity, and tf-idf weighting.

The search among dense points compares them only within the leaves of random projection trees, so it
takes O(rows log rows) time. The search among sparse rows is exact.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from bibench.core.jit import kernel
from bibench.core.threads import map_in_threads

TREES = 4
"""The number of random projection trees. More trees find more true neighbours and take longer."""
_DENSE_LEAF_ROWS = 512
"""The most points in a leaf when dense points are compared. It trades time against recall."""
_MIN_ROWS_AT_ONCE = 256
"""The fewest rows that one kernel call handles, which is the unit of work of a thread."""
_MAX_CALLS = 64
"""The exact search is cut into about this many kernel calls at most."""


def _tree_leaves(
    points: np.ndarray, leaf_size: int, generator: np.random.Generator
) -> Iterator[np.ndarray]:
    """Grow a random projection tree, and yield the numbers of the points in each leaf.

    A node with more than `leaf_size` points is halved along the line through two random ones.
    """
    nodes = [np.arange(len(points))]
    while nodes:
        members = nodes.pop()
        if len(members) <= leaf_size:
            yield members
        else:
            local = points[members]
            first, second = local[generator.choice(len(members), 2, replace=False)]
            order = np.argpartition(local @ (first - second), len(members) // 2)
            nodes += np.split(members[order], [len(members) // 2])


def neighbour_graph(points: np.ndarray, count: int, seed: int, threads: int) -> sparse.csr_array:
    """Return the approximate `count`-nearest-neighbour graph of dense points of length 1.

    The result is points × points, and each of its rows sums to 1. A neighbour weighs more the more
    trees find it, and a point is among its own neighbours.
    """
    count = min(count, len(points), _DENSE_LEAF_ROWS // 2)

    def search(tree: np.random.Generator) -> np.ndarray:
        nearest = np.empty((len(points), count), np.int32)
        for members in _tree_leaves(points, _DENSE_LEAF_ROWS, tree):
            local = points[members]
            nearest[members] = members[np.argpartition(local @ local.T, -count)[:, -count:]]
        return nearest

    trees = np.random.default_rng(seed).spawn(TREES if len(points) > _DENSE_LEAF_ROWS else 1)
    found = np.hstack(map_in_threads(search, trees, threads))
    weights = np.full(found.size, 1 / found.shape[1], np.float32)
    offsets = np.arange(0, found.size + 1, found.shape[1])
    return sparse.csr_array((weights, found.ravel(), offsets), (len(points), len(points)))


def tfidf_rows(matrix: sparse.csr_array) -> sparse.csr_array:
    """Return the tf-idf weighted matrix, with each row scaled to Euclidean length 1.

    The inverse document frequency is smoothed as in scikit-learn's `TfidfTransformer`. The weights
    must be positive floats.
    """
    degrees = np.bincount(matrix.indices, minlength=matrix.shape[1])
    idf = 1 + np.log((1 + matrix.shape[0]) / (1 + degrees))
    values = matrix.data * idf.astype(matrix.dtype)[matrix.indices]
    unit = sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)
    unit.data /= np.repeat(np.sqrt(unit.power(2).sum(axis=1)), np.diff(unit.indptr))
    return unit


def nearest_rows(
    unit: sparse.csr_array, count: int, threads: int, discounts: np.ndarray | None = None
) -> sparse.csr_array:
    """Return a rows × rows matrix with each row's `count` highest similarities to other rows.

    `unit` is sparse, with rows of length at most 1. The similarity of two rows is their dot product
    minus the `discounts` of both, and only positive similarities are kept. The search is exact, and
    its time is the sum of the squared column degrees.
    """
    rows = unit.shape[0]
    shape = rows, min(count, rows)
    found, scores = np.full(shape, -1, np.int32), np.zeros(shape, unit.dtype)
    discounts = np.zeros(rows, unit.dtype) if discounts is None else discounts
    state = _unsigned_csr_arrays(unit), _unsigned_csr_arrays(unit.T.tocsr()), discounts
    # Each call allocates arrays as long as there are rows, so there must not be many calls.
    step = max(_MIN_ROWS_AT_ONCE, rows // _MAX_CALLS)

    def search(start: int) -> None:
        _find_nearest(start, min(start + step, rows), *state, found, scores)

    map_in_threads(search, range(0, rows, step), threads)
    sources, places = np.nonzero(scores)
    ends = sources.astype(np.int32), found[sources, places]
    return sparse.csr_array((scores[sources, places], ends), (rows, rows))


def _unsigned_csr_arrays(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the CSR arrays with unsigned indices, so that numba skips its check for negatives."""
    return matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32), matrix.data


@kernel
def _find_nearest(
    start: int,
    stop: int,
    by_row: tuple,
    by_column: tuple,
    discounts: np.ndarray,
    found: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Compare the rows from `start` to `stop` with all rows.

    `by_row` and `by_column` are the CSR arrays of the matrix and of its transpose. Each row's best
    neighbours and their similarities are written to `found` and `scores`, best first.
    """
    row_starts, columns, row_values = by_row
    column_starts, rows, column_values = by_column
    products, last = np.zeros(len(found), scores.dtype), found.shape[1] - 1
    all_rows, touched = np.arange(len(found)).astype(np.uint32), np.empty(len(found), np.uint32)
    for row in range(start, stop):
        count = 0
        for entry in range(row_starts[row], row_starts[row + 1]):
            span = slice(column_starts[columns[entry]], column_starts[columns[entry] + 1])
            others, values = rows[span], column_values[span]
            value = row_values[entry]
            for at in range(len(others)):
                products[others[at]] += value * values[at]
            # List the rows that share a column. If the list overflows, all rows are scanned.
            if count + len(others) < len(touched):
                for at in range(len(others)):
                    touched[count + at] = others[at]
            count += len(others)
        products[row], worst, discount = 0, scores[row, last], discounts[row]
        for other in touched[:count] if count < len(touched) else all_rows:
            product, products[other] = products[other], 0
            score = product - discount - discounts[other]
            if score > worst and product > 0:
                place = last
                while place > 0 and scores[row, place - 1] < score:
                    found[row, place] = found[row, place - 1]
                    scores[row, place] = scores[row, place - 1]
                    place -= 1
                found[row, place], scores[row, place] = other, score
                worst = scores[row, last]
