"""The asso plugin."""

from collections.abc import Callable
from typing import Literal

from scipy import sparse

from bibench.algorithms.bmf.machinery.association import Factorization, best_factorization
from bibench.algorithms.toolkit.tiles.factors import as_clustering
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Size, Task
from bibench.core.errors import NotApplicable
from bibench.core.plugin import parameter

TAUS = (0.2, 0.4, 0.6, 0.8)


def megabytes_needed(shape: tuple[int, int]) -> dict[str, float]:
    """By orientation: four bits a cell, and a bit for each pair on the candidates' side."""
    rows, columns = shape
    sides = {"columns": columns, "rows": rows}
    return {name: (4 * rows * columns + side**2) / 2**23 for name, side in sides.items()}


def orientations_within(shape: tuple[int, int], megabytes: int) -> list[str]:
    return [side for side, needed in megabytes_needed(shape).items() if needed <= megabytes]


class Asso(Algorithm):
    """Boolean factorization by greedy choice among association rules; the usual baseline.

    Miettinen, Mielikäinen, Gionis, Das and Mannila, "The Discrete Basis Problem", TKDE 2008.
    """

    jobs = ("cover",)
    is_baseline = True
    warm_up = True

    tau: tuple[float, ...] = parameter(
        TAUS,
        "Share of a column's rows that another column must have to join its candidate. "
        "The best one is kept.",
        above=0,
        at_most=1,
    )
    orientation: Literal["columns", "rows", "best"] = parameter(
        "best", "The side that gives the candidates. best tries each that fits in memory_mb."
    )
    memory_mb: int = parameter(2048, "Most memory for the bitsets.", at_least=1)

    def _improver(
        self, matrix: sparse.csr_array, task: Task
    ) -> Callable[[Factorization], Factorization]:
        return lambda found: found

    def dense_bytes(self, size: Size, task: Task) -> int:
        needed = megabytes_needed((size.rows, size.columns)).values()
        return int(2**20 * max((each for each in needed if each <= self.memory_mb), default=0))

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        needed = megabytes_needed(matrix.shape)
        wanted = list(needed) if self.orientation == "best" else [self.orientation]
        fitting = [
            side for side in orientations_within(matrix.shape, self.memory_mb) if side in wanted
        ]
        if not fitting:
            side = min(wanted, key=needed.__getitem__)
            raise NotApplicable(
                f"Asso needs {needed[side]:,.0f} MB of memory for this matrix with candidates from "
                f"its {side}, and algo.memory_mb is {self.memory_mb:,}. Raise that, drop rare "
                "columns with dataset.min_column_degree, or use algo=bmf_local."
            )
        best = best_factorization(
            matrix, task.k, self.tau, fitting, task.threads, self._improver(matrix, task)
        )
        return as_clustering(
            best.factors,
            matrix.shape,
            tau=best.tau,
            orientation=best.orientation,
            orientations_tried=fitting,
        )
