"""The bmf_local plugin."""

from operator import attrgetter

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from bibench.algorithms.bmf.asso import TAUS, orientations_within
from bibench.algorithms.bmf.asso_iter import iterated
from bibench.algorithms.bmf.machinery.association import best_factorization
from bibench.algorithms.bmf.machinery.soft_start import soft_factors, thresholded
from bibench.algorithms.bmf.machinery.thinning import carried_over, sampled_rows
from bibench.algorithms.bmf.top_k import top_factors
from bibench.algorithms.toolkit.svd import svd_bytes
from bibench.algorithms.toolkit.tiles.cover import Cover
from bibench.algorithms.toolkit.tiles.factors import Factor, as_clustering
from bibench.algorithms.toolkit.tiles.search import Search
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Size, Task
from bibench.core.plugin import parameter
from bibench.core.threads import map_in_threads

_EXCHANGES_A_FACTOR, _WORK = 50, 10**9
_SHARE_OF_A_HEAT, _SHARE_OF_THE_FINAL, _LEAST_PROGRESS = 0.25, 0.5, 1e-3
_THRESHOLDS, _MOST_SOFT_CELLS, _MOST_SOFT_FACTORS = (0.2, 0.35, 0.5), 1 << 25, 256
# On more edges, Asso's low thresholds take most of the time and seldom win.
_EDGES_FOR_ALL_TAUS = 200_000
_SAMPLE_EDGES, _SAMPLE_EDGES_A_FACTOR, _LEAST_THINNING = 1_500_000, 10_000, 2
_REFITS = 2

_gain = attrgetter("cover.gain")


class BmfLocal(Algorithm):
    """Boolean factorization with the fewest errors, by local search; needs the whole matrix."""

    jobs = ("cover",)
    warm_up = True

    effort: float = parameter(
        1.0, "Scales the length of the search. 0 only refits the starts.", at_least=0
    )
    asso_memory_mb: int = parameter(
        512, "Start from asso_iter's answer too if it needs no more memory than this.", at_least=0
    )

    def dense_bytes(self, size: Size, task: Task) -> int:
        shape = size.rows, size.columns
        return sum(shape) * task.k // 2 + svd_bytes(*shape, task.k) * _has_soft_start(shape, task.k)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        edges = max(1, self.effort) * max(_SAMPLE_EDGES, _SAMPLE_EDGES_A_FACTOR * task.k)
        if matrix.nnz > _LEAST_THINNING * edges:
            return self._fit_large(matrix, int(edges), task)
        empty, starts = Cover(matrix, task.k + 1), {"top_k": top_factors(matrix, task.k)[0]}
        if orientations := orientations_within(matrix.shape, self.asso_memory_mb):
            taus = TAUS if matrix.nnz <= _EDGES_FOR_ALL_TAUS else TAUS[-1:]
            starts["asso"] = best_factorization(
                matrix,
                task.k,
                taus,
                orientations,
                task.threads,
                lambda f: iterated(empty.blank(), f),
            ).factors
        start, factors = self._searched(matrix, empty, starts, task)
        return as_clustering(factors, matrix.shape, start=start, asso_orientations=orientations)

    def _fit_large(self, matrix: sparse.csr_array, edges: int, task: Task) -> Clustering:
        is_wide = matrix.shape[0] < matrix.shape[1]
        tall = matrix.T.tocsr() if is_wide else matrix
        sample, weights = sampled_rows(tall, edges, task.k, task.seed)
        trivial = top_factors(tall, task.k)[0]
        sampled, cover = Cover(sample, task.k + 1, weights), Cover(tall, task.k)
        starts = {"top_k": carried_over(sampled.blank(), trivial)}
        start, factors = self._searched(sample, sampled, starts, task, may_soften=False)
        carried_over(cover, factors)
        for _ in range(_REFITS):
            cover.settle(cover.factors, 1, thorough=True)
        factors = [each.factor for each in sorted(cover.factors.values(), key=lambda f: -f.gain)]
        if cover.gain < sum(len(each.rows) * len(each.columns) for each in trivial):
            start, factors = "top_k", trivial
        factors = [each.transposed() for each in factors] if is_wide else factors
        return as_clustering(factors, matrix.shape, start=start, asso_orientations=[])

    def _searched(
        self,
        matrix: sparse.csr_array,
        empty: Cover,
        starts: dict[str, list[Factor]],
        task: Task,
        may_soften: bool = True,
    ) -> tuple[str, list[Factor]]:
        """The best of the starts races one of another kind, and the winner goes on."""

        def begin(start: list[Factor]) -> Search:
            return Search(empty.blank(), task.k, start, np.random.default_rng(task.seed))

        def anneal(search: Search, share: float) -> None:
            share *= self.effort
            search.anneal(share * _EXCHANGES_A_FACTOR * task.k, share * _WORK)

        name, others = "seeds", [list[Factor]()]
        if may_soften and _has_soft_start(matrix.shape, task.k):
            with threadpool_limits(1):  # The order of BLAS's sums could flip a threshold.
                soft = soft_factors(matrix, task)
            name, others = "nmf", [thresholded(*soft, share) for share in _THRESHOLDS]
        begun = map_in_threads(begin, [*starts.values(), *others], task.threads)
        rival = max(begun[len(starts) :], key=_gain)
        own, first = max(zip(starts, begun, strict=False), key=lambda each: _gain(each[1]))
        before = max(_gain(first), _gain(rival))
        map_in_threads(lambda each: anneal(each, _SHARE_OF_A_HEAT), [first, rival], task.threads)
        winner = max(first, rival, key=_gain)
        if _gain(winner) > before * (1 + _LEAST_PROGRESS / max(1, self.effort)):
            anneal(winner, _SHARE_OF_THE_FINAL)
        return own if winner is first else name, winner.factors()


def _has_soft_start(shape: tuple[int, int], k: int) -> bool:
    return k <= _MOST_SOFT_FACTORS and k * sum(shape) <= _MOST_SOFT_CELLS
