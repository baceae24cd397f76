"""The bmf_local plugin."""

import numpy as np
from scipy import sparse

from bibench.algorithms.bmf.asso import TAUS, orientations_within
from bibench.algorithms.bmf.machinery.association import best_factorization
from bibench.algorithms.bmf.top_k import top_factors
from bibench.algorithms.toolkit.tiles.cover import Cover
from bibench.algorithms.toolkit.tiles.factors import as_clustering
from bibench.algorithms.toolkit.tiles.search import Search
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Size, Task
from bibench.core.plugin import parameter
from bibench.core.threads import map_in_threads

_EXCHANGES_A_FACTOR = 50
_LEAST_WORK = 10**9
_WORK_AN_EDGE = 100


class BmfLocal(Algorithm):
    """Boolean factorization with the fewest errors, by local search; needs the whole matrix."""

    jobs = ("cover",)
    warm_up = True

    effort: float = parameter(
        1.0, "Scales the length of the search. 0 only refits the starts.", at_least=0
    )
    asso_memory_mb: int = parameter(
        512, "Start from asso's answer too if it needs no more memory than this.", at_least=0
    )

    def dense_bytes(self, size: Size, task: Task) -> int:
        return (size.rows + size.columns) * task.k // 4

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        starts = {"top_k": top_factors(matrix, task.k)[0], "seeds": []}
        if orientations := orientations_within(matrix.shape, self.asso_memory_mb):
            starts["asso"] = best_factorization(
                matrix, task.k, TAUS, orientations, task.threads
            ).factors
        empty = Cover(matrix, task.k + 1)

        def begin(name: str) -> tuple[str, Search]:
            generator = np.random.default_rng(task.seed)
            return name, Search(empty.blank(), task.k, starts[name], generator)

        begun = map_in_threads(begin, list(starts), task.threads)
        start, search = max(begun, key=lambda each: each[1].cover.gain)
        search.anneal(
            exchanges=self.effort * _EXCHANGES_A_FACTOR * task.k,
            work=self.effort * (_LEAST_WORK + _WORK_AN_EDGE * matrix.nnz),
        )
        return as_clustering(
            search.factors(), matrix.shape, start=start, asso_orientations=orientations
        )
