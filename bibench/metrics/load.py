"""The objective of min-max hypergraph partitioning: the largest load of any row cluster.

A cluster's load is the number of distinct columns to which its rows have an edge.
"""

import numpy as np

from bibench.core.contracts import Metric, Need
from bibench.core.evaluation import Evaluation


def _loads(evaluation: Evaluation) -> np.ndarray:
    """Return the load of each cluster, and last that of the rows in no cluster."""
    # Otherwise a method could lower its load by leaving rows out.
    left_out = np.count_nonzero(evaluation.unassigned_counts())
    return np.append(np.diff(evaluation.column_counts().indptr), left_out)


class _Load(Metric):
    """The base class of the load metrics, which need a partition of the rows."""

    needs = (Need.BIPARTITE, Need.DISJOINT_ROWS)
    higher_is_better = False


class MaxLoad(_Load):
    """Largest number of distinct columns that the rows of one cluster use.

    This is the objective of min-max hypergraph partitioning, so lower is better. Rows in no cluster
    form one more cluster.
    """

    meaning = "most columns one cluster uses; lower is better"

    def measure(self, evaluation: Evaluation) -> float:
        """Return the largest load."""
        return int(evaluation.shared(_loads).max())


class NormalizedMaxLoad(_Load):
    """max_load divided by its ideal value: 1 is a perfect split, k the worst.

    The ideal value is the number of columns that have an edge, divided by k. If there are more than
    k clusters, counting that of the unassigned rows, their number is used in place of k.
    """

    meaning = "max_load / its ideal value; 1 is perfect"

    def measure(self, evaluation: Evaluation) -> float:
        """Return the largest load relative to an even split of the columns."""
        # Take the largest count, so that returning fewer or more clusters than were asked for
        # cannot improve the score.
        parts = int(np.count_nonzero(evaluation.shared(_loads)))
        k = max(evaluation.clustering.k or 0, evaluation.clustering.rows.shape[1], parts)
        used_columns = np.count_nonzero(evaluation.column_degrees())
        return float(int(evaluation.shared(_loads).max()) * k / used_columns)
