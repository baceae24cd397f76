"""Nearest-neighbour search among rows by cosine similarity, and tf-idf weighting.

The approximate search compares rows only within the leaves of random projection trees, so it takes
O(rows log rows) time.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from bibench.core.jit import kernel
from bibench.core.threads import map_in_threads

TREES = 4
"""The number of random projection trees. More trees find more true neighbours and take longer."""
SPARSE_LEAF_ROWS = 2048
"""The most rows in a leaf when sparse rows are compared. It trades time against recall."""
_DENSE_LEAF_ROWS = 512
"""The most points in a leaf when dense points are compared. It trades time against recall."""
_ROWS_AT_ONCE = 256
"""The rows that one kernel call handles, which is the unit of work of a thread."""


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
    unit: sparse.csr_array,
    count: int,
    threads: int,
    discounts: np.ndarray | None = None,
    points: np.ndarray | None = None,
    seed: int = 0,
) -> sparse.csr_array:
    """Return a rows × rows matrix with each row's `count` highest similarities to other rows.

    `unit` is sparse, with rows of length 1. The similarity of two rows is their cosine minus the
    `discounts` of both, and only positive similarities are kept.

    Without `points` the search is exact. With `points`, a dense embedding of the rows, only rows
    that share a leaf of a random projection tree are compared. `seed` seeds those trees.
    """
    rows = unit.shape[0]
    shape = rows, min(count, rows)
    found, scores = np.full(shape, -1, np.int32), np.zeros(shape, unit.dtype)
    discounts = np.zeros(rows, unit.dtype) if discounts is None else discounts

    def search(row_numbers: np.ndarray, threads: int = 1) -> None:
        leaf = unit[row_numbers]
        # Drop unused columns, or transposing each leaf would take time for all the columns.
        if leaf.nnz < leaf.shape[1]:
            used, columns = np.unique(leaf.indices, return_inverse=True)
            leaf = sparse.csr_array(
                (leaf.data, columns, leaf.indptr), (len(row_numbers), len(used))
            )
        state = (
            _unsigned_csr_arrays(leaf),
            _unsigned_csr_arrays(leaf.T.tocsr()),
            row_numbers,
            discounts[row_numbers],
            found,
            scores,
        )
        starts = range(0, len(row_numbers), _ROWS_AT_ONCE)
        map_in_threads(lambda start: _update_nearest(start, *state), starts, threads)

    if points is None:
        search(np.arange(rows), threads)
    else:
        for tree in np.random.default_rng(seed).spawn(TREES):
            map_in_threads(search, list(_tree_leaves(points, SPARSE_LEAF_ROWS, tree)), threads)
    sources, places = np.nonzero(scores)
    ends = sources, found[sources, places]
    return sparse.csr_array((scores[sources, places], ends), (rows, rows))


def _unsigned_csr_arrays(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the CSR arrays with unsigned indices, so that numba skips its check for negatives."""
    return matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32), matrix.data


@kernel
def _update_nearest(
    start: int,
    by_row: tuple,
    by_column: tuple,
    row_numbers: np.ndarray,
    discounts: np.ndarray,
    found: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Compare `_ROWS_AT_ONCE` rows of a leaf, from `start` on, with all rows of that leaf.

    `by_row` and `by_column` are the CSR arrays of the leaf and of its transpose. `row_numbers`
    gives each leaf row's number in the whole matrix. `found` and `scores` hold each row's best
    neighbours so far and their similarities, best first. They are indexed by those numbers, and are
    updated in place.
    """
    row_starts, columns, row_values = by_row
    column_starts, rows, column_values = by_column
    products, last = np.zeros(len(row_numbers), scores.dtype), found.shape[1] - 1
    all_rows, touched = (
        np.arange(len(row_numbers)).astype(np.uint32),
        np.empty(len(row_numbers), np.uint32),
    )
    for row in range(start, min(start + _ROWS_AT_ONCE, len(row_numbers))):
        count, row_number = 0, row_numbers[row]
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
        products[row] = 0
        for other in touched[:count] if count < len(touched) else all_rows:
            product, products[other] = products[other], 0
            score = product - discounts[row] - discounts[other]
            if (
                score > scores[row_number, last]
                and product > 0
                and row_numbers[other] not in found[row_number]
            ):
                place = last
                while place > 0 and scores[row_number, place - 1] < score:
                    found[row_number, place] = found[row_number, place - 1]
                    scores[row_number, place] = scores[row_number, place - 1]
                    place -= 1
                found[row_number, place], scores[row_number, place] = row_numbers[other], score
