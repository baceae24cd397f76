"""How much the row clusters tell about the edges."""

import numpy as np
from scipy import sparse

from bibench.core.contracts import Metric, Need
from bibench.core.evaluation import Evaluation
from bibench.core.tallies.bits import bits_saved


class BitsSaved(Metric):
    """Bits an edge that knowing the row clusters saves, after paying for naming them."""

    needs = (Need.BIPARTITE, Need.DISJOINT_ROWS)

    def measure(self, evaluation: Evaluation) -> float:
        counts = evaluation.column_counts()
        unassigned = evaluation.column_degrees() - counts.sum(axis=0)
        labels = evaluation.clustering.row_labels[evaluation.graph.row_degrees() > 0]
        return bits_saved(
            sparse.vstack([sparse.csr_array(unassigned[None]), counts], format="csr"),
            np.bincount(labels + 1),
        )
