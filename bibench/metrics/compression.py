"""How much the row clusters tell about the edges."""

from scipy import sparse

from bibench.core.contracts import Metric, Need
from bibench.core.evaluation import Evaluation
from bibench.core.statistics.bits import bits_saved


class BitsSaved(Metric):
    """Bits an edge that knowing the row clusters saves, after paying for naming them."""

    meaning = "bits saved per edge; above 0 shows structure"
    needs = (Need.BIPARTITE, Need.DISJOINT_ROWS)

    def measure(self, evaluation: Evaluation) -> float:
        unassigned = sparse.csr_array(evaluation.unassigned_counts()[None])
        return bits_saved(evaluation.column_counts(), evaluation.filled_sizes(), unassigned)
