"""Each row's nearest rows by cosine.

Rows are compared within the leaves of random projection trees, so the time is O(rows log rows).
Without points to grow trees on there is one leaf, and the search is exact.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from bibench.core.jit import kernel
from bibench.core.threads import map_in_threads

TREES = 4
SPARSE_LEAF_ROWS = 2048
_DENSE_LEAF_ROWS = 512
_ROWS_AT_ONCE = 256


def _leaves(points: np.ndarray, most: int, generator: np.random.Generator) -> Iterator[np.ndarray]:
    nodes = [np.arange(len(points))]
    while nodes:
        members = nodes.pop()
        if len(members) <= most:
            yield members
        else:
            local = points[members]
            first, second = local[generator.choice(len(members), 2, replace=False)]
            order = np.argpartition(local @ (first - second), len(members) // 2)
            nodes += np.split(members[order], [len(members) // 2])


def neighbour_graph(points: np.ndarray, count: int, seed: int, threads: int) -> sparse.csr_array:
    """Of dense unit rows: rows × rows, each row summing to 1.

    A neighbour weighs more the more trees find it, and a point is among its own neighbours.
    """
    count = min(count, len(points), _DENSE_LEAF_ROWS // 2)

    def search(tree: np.random.Generator) -> np.ndarray:
        nearest = np.empty((len(points), count), np.int32)
        for members in _leaves(points, _DENSE_LEAF_ROWS, tree):
            local = points[members]
            nearest[members] = members[np.argpartition(local @ local.T, -count)[:, -count:]]
        return nearest

    trees = np.random.default_rng(seed).spawn(TREES if len(points) > _DENSE_LEAF_ROWS else 1)
    found = np.hstack(map_in_threads(search, trees, threads))
    weights = np.full(found.size, 1 / found.shape[1], np.float32)
    offsets = np.arange(0, found.size + 1, found.shape[1])
    return sparse.csr_array((weights, found.ravel(), offsets), (len(points), len(points)))


def tfidf_rows(matrix: sparse.csr_array) -> sparse.csr_array:
    """Rows of length 1, with rare columns counting for more. The weights must be positive."""
    degrees = np.bincount(matrix.indices, minlength=matrix.shape[1])
    rarity = 1 + np.log((1 + matrix.shape[0]) / (1 + degrees))
    values = matrix.data * rarity.astype(matrix.dtype)[matrix.indices]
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
    """Of sparse unit rows: rows × rows, with each row's highest positive scores.

    A score is the cosine less both rows' `discounts`. `points` are dense stand-ins for the rows.
    """
    rows = unit.shape[0]
    shape = rows, min(count, rows)
    found, scores = np.full(shape, -1, np.int32), np.zeros(shape, unit.dtype)
    discounts = np.zeros(rows, unit.dtype) if discounts is None else discounts

    def search(names: np.ndarray, threads: int = 1) -> None:
        leaf = unit[names]
        if leaf.nnz < leaf.shape[1]:  # Or each leaf would pay for all the columns.
            used, columns = np.unique(leaf.indices, return_inverse=True)
            leaf = sparse.csr_array((leaf.data, columns, leaf.indptr), (len(names), len(used)))
        state = _arrays(leaf), _arrays(leaf.T.tocsr()), names, discounts[names], found, scores
        starts = range(0, len(names), _ROWS_AT_ONCE)
        map_in_threads(lambda start: _nearest(start, *state), starts, threads)

    if points is None:
        search(np.arange(rows), threads)
    else:
        for tree in np.random.default_rng(seed).spawn(TREES):
            map_in_threads(search, list(_leaves(points, SPARSE_LEAF_ROWS, tree)), threads)
    sources, places = np.nonzero(scores)
    ends = sources, found[sources, places]
    return sparse.csr_array((scores[sources, places], ends), (rows, rows))


def _arrays(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Unsigned, which spares the kernel a check for negative indices."""
    return matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32), matrix.data


@kernel
def _nearest(
    start: int,
    by_row: tuple,
    by_column: tuple,
    names: np.ndarray,
    discounts: np.ndarray,
    found: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Compare some rows from `start` on with all. `found` and `scores` go by name, best first."""
    row_starts, columns, row_values = by_row
    column_starts, rows, column_values = by_column
    products, last = np.zeros(len(names), scores.dtype), found.shape[1] - 1
    everyone, touched = np.arange(len(names)).astype(np.uint32), np.empty(len(names), np.uint32)
    for row in range(start, min(start + _ROWS_AT_ONCE, len(names))):
        count, name = 0, names[row]
        for entry in range(row_starts[row], row_starts[row + 1]):
            span = slice(column_starts[columns[entry]], column_starts[columns[entry] + 1])
            others, values = rows[span], column_values[span]
            value = row_values[entry]
            for at in range(len(others)):
                products[others[at]] += value * values[at]
            # Once the list is full, it is quicker to look at every row.
            if count + len(others) < len(touched):
                for at in range(len(others)):
                    touched[count + at] = others[at]
            count += len(others)
        products[row] = 0
        for other in touched[:count] if count < len(touched) else everyone:
            product, products[other] = products[other], 0
            score = product - discounts[row] - discounts[other]
            if score > scores[name, last] and product > 0 and names[other] not in found[name]:
                place = last
                while place > 0 and scores[name, place - 1] < score:
                    found[name, place] = found[name, place - 1]
                    scores[name, place] = scores[name, place - 1]
                    place -= 1
                found[name, place], scores[name, place] = names[other], score
