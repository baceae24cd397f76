"""How much the row clusters shorten a description of the edges."""

import math

from scipy import sparse

from bibench.core.contracts import Metric, Need
from bibench.core.errors import NotApplicable
from bibench.core.evaluation import Evaluation
from bibench.core.statistics.bits import bits_saved
from bibench.core.statistics.weight_bits import weight_nats_saved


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
        return evaluation.shared(_pattern_bits)


class WeightedBitsSaved(Metric):
    """Bits per edge that the row clusters save, counting the weights too.

    This is `bits_saved` plus the saving on the logarithms of the weights, which are encoded with a
    separate mean for each cluster and column. The scale of the weights does not matter. It is left
    out if all weights are equal. Otherwise it takes the place of `bits_saved` in rankings.
    """

    meaning = "bits saved per edge, counting its weight too"
    needs = (Need.BIPARTITE, Need.DISJOINT_ROWS)

    def measure(self, evaluation: Evaluation) -> float:
        """Return the net saving in bits per edge, which can be negative."""
        if (sums := evaluation.column_table().weights) is None:
            raise NotApplicable("all edges have the same weight")
        on_weights = weight_nats_saved(sums) / (evaluation.graph.edges * math.log(2))
        return evaluation.shared(_pattern_bits) + on_weights


def _pattern_bits(evaluation: Evaluation) -> float:
    """Return the bits per edge that are saved in describing which cells are edges."""
    unassigned = sparse.csr_array(evaluation.unassigned_counts()[None])
    return bits_saved(evaluation.column_counts(), evaluation.filled_sizes(), unassigned)
