"""The mtkahypar plugin: a wrapper of the Mt-KaHyPar hypergraph partitioner."""

from typing import Any, Literal

import numpy as np
from scipy import sparse

from bibench.algorithms.minmax.machinery.parts import Parts
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Size, Task
from bibench.core.errors import NotApplicable
from bibench.core.graph import RowBlock, pattern
from bibench.core.plugin import parameter

_TOTAL_WEIGHT = 10**8
"""Row weights are scaled to about this sum and rounded up, as the library takes whole numbers. It
is large enough for precision and fits in 32 bits."""

_initializer: list[Any] = []
"""Holds the library's initializer once it exists, because a process may create only one."""


def _library() -> Any:
    """Import and return the mtkahypar package, or raise `NotApplicable` if it is missing."""
    try:
        import mtkahypar
    except ImportError:
        raise NotApplicable(
            'The mtkahypar package is not installed. Install it with pip install ".[mtkahypar]".'
        ) from None
    return mtkahypar


class MtKaHyPar(Algorithm):
    """Min-max baseline: the offline hypergraph partitioner Mt-KaHyPar.

    It splits the rows into k parts of about equal weight, and minimises the sum of the parts' loads
    (the km1 objective) rather than the highest load. It needs the `mtkahypar` extra.
    """

    jobs = ("balance",)
    is_baseline = True
    warm_up = True

    row_weight: Literal["shares", "degree", "one"] = parameter(
        "shares",
        "The row weight that is balanced between parts: one, the row's degree, or shares, which "
        "adds up 1 / degree over the row's columns.",
    )
    imbalance: float = parameter(
        0.03, "The fraction by which a part's weight may exceed the mean.", at_least=0
    )

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the bytes of the library's tables, with an entry for each vertex and part."""
        return 4 * (size.rows + size.columns) * task.k

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        """Partition the rows into k parts, and return the parts with their columns."""
        library, rows = _library(), RowBlock.of(matrix)
        labels = np.arange(len(rows)) % task.k
        if 1 < task.k < len(rows):
            labels = self._partition(library, pattern(matrix), task)
        parts = Parts(task.k, rows.columns)
        return parts.clustering(parts.place_as_given(rows, labels.astype(np.int32)))

    def _partition(self, library: Any, edges: sparse.csr_array, task: Task) -> np.ndarray:
        """Return each row's part from Mt-KaHyPar, with rows as nodes and columns as hyperedges."""
        if not _initializer:  # The number of threads can be set only once in a process.
            _initializer.append(library.initialize(task.threads, False))
        library.set_seed(task.seed % 2**31)
        context = _initializer[0].context_from_preset(library.PresetType.DETERMINISTIC)
        context.set_partitioning_parameters(task.k, self.imbalance, library.Objective.KM1)
        context.logging = False
        # The deterministic preset ignores the seed, so the seed shuffles the rows instead.
        order = np.random.default_rng(task.seed).permutation(edges.shape[0])
        edges = edges[order]
        by_column = edges.T.tocsr()
        degrees = np.diff(by_column.indptr)
        weights = {
            "shares": edges @ (1 / np.maximum(degrees, 1)),
            "degree": np.diff(edges.indptr),
            "one": np.ones(len(order)),
        }[self.row_weight]
        whole = np.ceil(weights * (_TOTAL_WEIGHT / weights.sum())).clip(1).astype(int).tolist()
        nets = [e.tolist() for e in np.split(by_column.indices, by_column.indptr[1:-1]) if len(e)]
        hypergraph = _initializer[0].create_hypergraph(
            context, len(order), len(nets), nets, whole, [1] * len(nets)
        )
        return np.array(hypergraph.partition(context).get_partition())[np.argsort(order)]
