"""Whether a graph has more community structure than chance gives its degrees."""

import numpy as np
from scipy import sparse

from bibench.algorithms.auto.machinery.likeness import Likeness
from bibench.algorithms.auto.machinery.spectrum import leading_eigenvalues
from bibench.core.contracts import Task
from bibench.core.graph import RowBlock
from bibench.core.jit import kernel

_SHUFFLED_EDGES, _LEAST_SHUFFLES, _MOST_SHUFFLES = 200_000, 1, 12
_TRADING_ROUNDS = 10
_MEASURES = "modularity", "closeness", "spectrum"
_LEADS = np.array([0.03, 1e-3, 1e-3])  # Rounding errors stay below the small ones.
_RELATIVE_LEADS = np.array([0, 0.5, 0.06])
_STANDARD_DEVIATIONS = 3
_MOST_EIGENVALUES = 32


def shuffled(matrix: sparse.csr_array, generator: np.random.Generator) -> sparse.csr_array:
    """A random matrix with the same degrees, and the same weights in each column."""
    copy = matrix.sorted_indices()
    block = RowBlock.of(copy)
    for _ in range(_TRADING_ROUNDS):
        order, draws = generator.permutation(len(block)), generator.random(matrix.nnz)
        _trade(block.indptr, block.indices, block.weights, order, draws)
    return block.matrix()


@kernel
def _trade(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    order: np.ndarray,
    draws: np.ndarray,
) -> None:
    """Each pair of rows deals out anew the columns that only one of them has (a curveball trade),
    and the weights in those that both have. Columns stay ascending."""
    for pair in range(len(order) // 2):
        first, second = order[2 * pair], order[2 * pair + 1]
        edges = np.concatenate(
            (
                np.arange(indptr[first], indptr[first + 1]),
                np.arange(indptr[second], indptr[second + 1]),
            )
        )
        edges = edges[np.argsort(indices[edges], kind="mergesort")]
        columns, values = indices[edges], weights[edges]
        shared = np.sum(columns[1:] == columns[:-1])
        wanted, left = indptr[first + 1] - indptr[first] - shared, len(edges) - 2 * shared
        ends, taker = np.array([indptr[first], indptr[second]]), 0
        for at, column in enumerate(columns):
            if at and column == columns[at - 1]:
                taker = 1 - taker
            elif at + 1 < len(columns) and column == columns[at + 1]:
                taker = int(draws[edges[at]] < 0.5)
            else:
                taker = int(draws[edges[at]] * left >= wanted)
                wanted, left = wanted - 1 + taker, left - 1
            indices[ends[taker]], weights[ends[taker]] = column, values[at]
            ends[taker] += 1


def against_chance(
    matrix: sparse.csr_array, likeness: Likeness, neighbours: int, task: Task
) -> dict[str, dict[str, float]]:
    """Three measures of the rows' likeness: `own`, that of `shuffled` copies, and what beats those.

    Modularity shows faint clusters among many rows, closeness clear ones among few, and the
    spectrum those of very short rows.
    """

    def measures(of: sparse.csr_array, rows: Likeness) -> tuple[float, float, float]:
        modularity = rows.modularity(rows.communities(1, 1, task))
        return modularity, rows.closeness, float(leading_eigenvalues(of, 1, task.seed)[0])

    generator = np.random.default_rng([task.seed, 0xA7])
    count = np.clip(_SHUFFLED_EDGES // matrix.nnz, _LEAST_SHUFFLES, _MOST_SHUFFLES)
    copies = (shuffled(matrix, generator) for _ in range(count))
    others = np.array([measures(each, Likeness.of(each, neighbours, task)) for each in copies])
    means = others.mean(axis=0)
    leads = _LEADS + _RELATIVE_LEADS * means + _STANDARD_DEVIATIONS * others.std(axis=0)
    return {
        name: {"own": own, "shuffled": float(mean), "needed": float(mean + lead)}
        for name, own, mean, lead in zip(
            _MEASURES, measures(matrix, likeness), means, leads, strict=True
        )
    }


def supported_count(
    matrix: sparse.csr_array, spectrum: dict[str, float], count: int, seed: int
) -> int:
    """`count`, or fewer if the spectrum shows clusters, but not as many."""
    if count < 3 or spectrum["own"] <= spectrum["needed"]:
        return count
    values = leading_eigenvalues(matrix, min(count - 1, _MOST_EIGENVALUES), seed)
    # That there are clusters is settled, so a further one needs only half the lead.
    is_beyond = values > (spectrum["shuffled"] + spectrum["needed"]) / 2
    return count if is_beyond.all() else 1 + int(is_beyond.sum())
