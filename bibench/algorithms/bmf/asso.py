"""The asso plugin: greedy Boolean matrix factorization from association rules."""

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
"""The default confidence thresholds, which are those of the sofa paper's experiments."""


def megabytes_needed(shape: tuple[int, int]) -> dict[str, float]:
    """Return the megabytes that Asso needs with candidates from "columns" and from "rows".

    It takes four bits for each cell, and one for each pair of vertices on the candidates' side.
    """
    rows, columns = shape
    sides = {"columns": columns, "rows": rows}
    return {name: (4 * rows * columns + side**2) / 2**23 for name, side in sides.items()}


def orientations_within(shape: tuple[int, int], megabytes: int) -> list[str]:
    """Return those of the orientations "columns" and "rows" that fit in so many megabytes."""
    return [side for side, needed in megabytes_needed(shape).items() if needed <= megabytes]


class Asso(Algorithm):
    """Greedy Boolean matrix factorization from association rules; a baseline.

    Each column gives a candidate: the columns that occur in at least the fraction `tau` of its
    rows. Up to k times, Asso takes the candidate that lowers the reconstruction error most. From
    Miettinen, Mielikäinen, Gionis, Das and Mannila, "The Discrete Basis Problem", TKDE 2008.
    """

    jobs = ("cover",)
    is_baseline = True
    warm_up = True

    tau: tuple[float, ...] = parameter(
        TAUS,
        "The fraction of a column's rows that another column must have to join its candidate. "
        "Each value is tried, and the best result is kept.",
        above=0,
        at_most=1,
    )
    orientation: Literal["columns", "rows", "best"] = parameter(
        "best",
        "The side that gives the candidates: columns, rows, or best, which tries each side that "
        "fits in memory_mb.",
    )
    memory_mb: int = parameter(
        2048, "The most memory that the bitsets may take, in megabytes.", at_least=1
    )

    def _improver(
        self, matrix: sparse.csr_array, task: Task
    ) -> Callable[[Factorization], Factorization]:
        """Return the step applied to each factorization before the best is chosen: here, none."""
        return lambda found: found

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the bytes of the bitsets, in the larger orientation that fits `memory_mb`."""
        needed = megabytes_needed((size.rows, size.columns)).values()
        return int(2**20 * max((each for each in needed if each <= self.memory_mb), default=0))

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        """Factorize with each `tau` and each orientation that fits, and return the best result."""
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
