"""The mtkahypar plugin."""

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

_started: list[Any] = []


def _library() -> Any:
    try:
        import mtkahypar
    except ImportError:
        raise NotApplicable('mtkahypar needs its extra: pip install ".[mtkahypar]".') from None
    return mtkahypar


class MtKaHyPar(Algorithm):
    """Baseline: Mt-KaHyPar's offline hypergraph partition, with the fewest copies of columns."""

    jobs = ("balance",)
    is_baseline = True
    warm_up = True

    row_weight: Literal["shares", "degree", "one"] = parameter(
        "shares", "What is balanced. shares gives a row 1 / degree for each of its columns."
    )
    imbalance: float = parameter(0.03, "By how much a part may outweigh the mean.", at_least=0)

    def dense_bytes(self, size: Size, task: Task) -> int:
        return 4 * (size.rows + size.columns) * task.k

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        library, rows = _library(), RowBlock.of(matrix)
        labels = np.arange(len(rows)) % task.k
        if 1 < task.k < len(rows):
            labels = self._partition(library, pattern(matrix), task)
        parts = Parts(task.k, rows.columns)
        return parts.clustering(parts.place_as_given(rows, labels.astype(np.int32)))

    def _partition(self, library: Any, edges: sparse.csr_array, task: Task) -> np.ndarray:
        if not _started:  # It takes its threads once in a process.
            _started.append(library.initialize(task.threads, False))
        library.set_seed(task.seed % 2**31)
        context = _started[0].context_from_preset(library.PresetType.DETERMINISTIC)
        context.set_partitioning_parameters(task.k, self.imbalance, library.Objective.KM1)
        context.logging = False
        # The deterministic preset ignores the seed, so the seed numbers the rows.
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
        hypergraph = _started[0].create_hypergraph(
            context, len(order), len(nets), nets, whole, [1] * len(nets)
        )
        return np.array(hypergraph.partition(context).get_partition())[np.argsort(order)]
