"""Test whether a matrix has more structure than shuffled copies with the same degrees."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bibench.algorithms.auto.machinery.neighbour_graph import NeighbourGraph
from bibench.algorithms.auto.machinery.rows import Rows
from bibench.algorithms.auto.machinery.spectrum import Spectrum
from bibench.core.contracts import Task
from bibench.core.graph import RowBlock
from bibench.core.jit import kernel

TEST_SEED = 0
"""The test ignores the user's seed, so that its verdict depends on the data alone."""
_SHUFFLED_EDGES = 200_000
"""Small data is shuffled until about this many edges were, as its statistics vary the most."""
_MAX_SHUFFLES = 12
"""The most shuffled copies."""
_TRADING_ROUNDS = 10
"""In a shuffle, each row trades this often. That leaves about a thousandth of its own columns."""
_STANDARD_DEVIATIONS = 3
"""A statistic must exceed its mean over the shuffled copies by this many standard deviations.

Large data, whose statistics hardly vary, gets a single copy. Then only the margins apply.
"""
_MARGINS = {"modularity": (0.05, 0.0), "closeness": (1e-3, 0.5), "spectrum": (1e-3, 0.0)}
"""What each statistic must exceed that by: an absolute margin, and a share of the mean. Tuned."""


def compare_with_shuffles(
    matrix: sparse.csr_array, neighbours: int, task: Task
) -> dict[str, dict[str, float]]:
    """Return each statistic's observed value, its mean under the null model, and its threshold.

    They have the keys `own`, `shuffled` and `needed`. The modularity of the neighbour graph shows
    many clusters, the closeness of the nearest rows shows clear ones among few rows, and the
    leading singular value shows faint ones, even among rows of a few edges.
    """
    task, generator = replace(task, seed=TEST_SEED), np.random.default_rng(TEST_SEED)
    copies = np.clip(_SHUFFLED_EDGES // matrix.nnz, 1, _MAX_SHUFFLES)
    rows, _ = Rows.of(matrix)
    is_faint = Spectrum.of(rows, task).is_faint
    spectrum = Spectrum.of(rows, task, is_precise=is_faint)
    # Shuffles keep the effects of row length, so the same position is compared in every spectrum.
    position = spectrum.length_effects
    observed = _graph_statistics(rows, neighbours, task) | {"spectrum": spectrum.value(position)}
    null = []
    for _ in range(copies):
        rows, _ = Rows.of(shuffled(matrix, generator))
        value = Spectrum.of(rows, task, is_precise=is_faint).value(position)
        null.append(_graph_statistics(rows, neighbours, task) | {"spectrum": value})
    result = {}
    for name, (margin, relative_margin) in _MARGINS.items():
        values = np.array([each[name] for each in null])
        needed = (1 + relative_margin) * values.mean() + _STANDARD_DEVIATIONS * values.std()
        # Theory says that noise can reach a singular value of 1, whatever the few copies show.
        needed = max(needed, 1) if name == "spectrum" else needed
        result[name] = {
            "own": observed[name],
            "shuffled": float(values.mean()),
            "needed": float(needed + margin),
        }
    return result


def _graph_statistics(rows: Rows, neighbours: int, task: Task) -> dict[str, float]:
    """Return the modularity and the closeness of the rows' neighbour graph."""
    graph = NeighbourGraph.of(
        rows, rows.tfidf(), Spectrum.of(rows, task).points(), neighbours, task
    )
    return {
        "modularity": graph.modularity(graph.communities(1, len(rows), task)),
        "closeness": float(graph.closeness),
    }


def shuffled(matrix: sparse.csr_array, generator: np.random.Generator) -> sparse.csr_array:
    """Return a random matrix with the same degrees, and the same weights in each column.

    This is the curveball algorithm (Strona et al., Nature Communications 2014).
    """
    block = RowBlock.of(matrix.sorted_indices())
    for _ in range(_TRADING_ROUNDS):
        order, draws = generator.permutation(len(block)), generator.random(matrix.nnz, np.float32)
        trade_columns(block.indptr, block.indices, block.weights, order, draws)
    return block.matrix()


@kernel
def trade_columns(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    order: np.ndarray,
    draws: np.ndarray,
) -> None:
    """Let each two consecutive rows of `order` trade their edges at random, in place.

    The pair's columns are visited in ascending order, and each takes the next of the uniform
    `draws`. In a column that both rows have, they swap weights if the draw is below 0.5. Any other
    column goes to the first row with probability (places left in it) / (such columns left).
    """
    longest = np.diff(indptr).max()
    columns, values = np.empty(2 * longest, indices.dtype), np.empty(2 * longest, weights.dtype)
    draw = 0
    for pair in range(len(order) // 2):
        first, second = order[2 * pair], order[2 * pair + 1]
        # Merge the two rows' ascending edges. In a shared column, the first row's comes first.
        i, j, first_end, second_end = (
            indptr[first],
            indptr[second],
            indptr[first + 1],
            indptr[second + 1],
        )
        total, shared = first_end - i + second_end - j, 0
        for at in range(total):
            is_first = j == second_end or (i < first_end and indices[i] <= indices[j])
            edge = i if is_first else j
            columns[at], values[at] = indices[edge], weights[edge]
            shared += at > 0 and columns[at] == columns[at - 1]
            i, j = i + is_first, j + 1 - is_first

        i, j, at = indptr[first], indptr[second], 0
        places, unshared = first_end - i - shared, total - 2 * shared
        while at < total:
            if at + 1 < total and columns[at] == columns[at + 1]:
                swap = int(draws[draw] < 0.5)
                indices[i], weights[i] = columns[at], values[at + swap]
                indices[j], weights[j] = columns[at], values[at + 1 - swap]
                i, j, at = i + 1, j + 1, at + 2
            else:
                is_first = np.float64(draws[draw]) * unshared < places
                edge = i if is_first else j
                indices[edge], weights[edge] = columns[at], values[at]
                i, j, at = i + is_first, j + 1 - is_first, at + 1
                places, unshared = places - is_first, unshared - 1
            draw += 1
