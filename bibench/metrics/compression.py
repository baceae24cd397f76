"""How much the row clusters shorten a description of the edges."""

from scipy import sparse

from bibench.core.contracts import Metric, Need
from bibench.core.evaluation import Evaluation
from bibench.core.statistics.bits import bits_saved


class BitsSaved(Metric):
    """Bits per edge that the row clusters save in describing the data.

    This is a minimum description length score, which needs no labels. The edges are encoded with
    separate column frequencies for each cluster, and the cost of encoding each row's cluster is
    subtracted from the saving. At or below 0, the clusters describe the data no better than a
    single cluster does. Weights are ignored, and rows in no cluster form one more cluster.
    """

    meaning = "bits saved per edge; above 0 shows structure"
    needs = (Need.BIPARTITE, Need.DISJOINT_ROWS)

    def measure(self, evaluation: Evaluation) -> float:
        """Return the net saving in bits per edge, which can be negative."""
        unassigned = sparse.csr_array(evaluation.unassigned_counts()[None])
        return bits_saved(evaluation.column_counts(), evaluation.filled_sizes(), unassigned)
