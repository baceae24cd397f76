"""The sofa_auto plugin: sofa with thresholds chosen by maximum likelihood."""

import numpy as np
from scipy import sparse

from bibench.algorithms.sofa.machinery.base import CentreMethod
from bibench.algorithms.sofa.machinery.centres import Centre, heavy_columns
from bibench.algorithms.toolkit.thresholds import threshold
from bibench.core.errors import BibenchError
from bibench.core.plugin import parameter


class SofaAuto(CentreMethod):
    """sofa with an estimated threshold for each cluster: faster, a little worse.

    Where `sofa` tries several thresholds in its second pass, this method chooses each cluster's
    threshold beforehand, by maximum likelihood over a grid of edge probabilities.

    Neumann and Miettinen, "Biclustering and Boolean Matrix Factorization in Data Streams", PVLDB
    2020: section 5.4.
    """

    p_grid: tuple[float, ...] = parameter(
        (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9),
        "The candidates for the probability of an edge inside a cluster.",
        above=0,
        below=1,
    )
    q_grid: tuple[float, ...] = parameter(
        (0.02, 0.04, 0.06, 0.08, 0.1),
        "The candidates for the probability of any other edge.",
        above=0,
        below=1,
    )

    def check(self) -> None:
        """Raise `BibenchError` if the grids have no pair with p above q."""
        if max(self.p_grid) <= min(self.q_grid):
            raise BibenchError(
                "No value in algo.p_grid is above any value in algo.q_grid. "
                "Raise the first or lower the second."
            )

    def column_clusters(
        self, centres: list[Centre], columns: int
    ) -> list[tuple[float, sparse.csr_array]]:
        """Return one family of column clusters, with the median of the centres' thresholds."""
        thresholds = self.likeliest_thresholds(centres, columns)
        return [(float(np.median(thresholds)), heavy_columns(centres, thresholds, columns))]

    def likeliest_thresholds(self, centres: list[Centre], columns: int) -> np.ndarray:
        """Return, for each centre, the threshold of the (p, q) that makes its counts likeliest."""

        pairs = [(p, q) for p in self.p_grid for q in self.q_grid if p > q]
        thresholds = np.array([threshold(p, q) for p, q in pairs])
        p, q = np.array(pairs).T

        def likeliest(centre: Centre) -> int:
            counts = np.sort(centre.sketch.counts)
            running = np.concatenate([[0], counts.cumsum()])
            light = np.searchsorted(counts, thresholds * centre.weight)
            ones_outside, ones_inside = running[light], running[-1] - running[light]
            cells_inside = (len(counts) - light) * centre.weight
            cells_outside = columns * centre.weight - cells_inside
            inside = ones_inside * np.log(p) + (cells_inside - ones_inside) * np.log1p(-p)
            outside = ones_outside * np.log(q) + (cells_outside - ones_outside) * np.log1p(-q)
            return int(np.argmax(inside + outside))

        return thresholds[[likeliest(centre) for centre in centres]]
