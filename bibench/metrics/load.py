"""The cost of min-max hypergraph partitioning: the distinct columns that a part's rows touch."""

import numpy as np

from bibench.core.contracts import Metric, Need
from bibench.core.evaluation import Evaluation


def _loads(evaluation: Evaluation) -> np.ndarray:
    """Of each cluster. Unassigned rows with edges form one more part."""
    # Otherwise a method could lower its load by leaving rows out.
    left_out = np.count_nonzero(evaluation.unassigned_counts())
    return np.append(np.diff(evaluation.column_counts().indptr), left_out)


class _Load(Metric):
    needs = (Need.BIPARTITE, Need.DISJOINT_ROWS)
    higher_is_better = False


class MaxLoad(_Load):
    """Most distinct columns touched by the rows of one cluster."""

    meaning = "most columns one cluster uses; lower is better"

    def measure(self, evaluation: Evaluation) -> float:
        return int(evaluation.shared(_loads).max())


class NormalizedMaxLoad(_Load):
    """max_load over (columns with an edge / k): 1 is a perfect split, k the worst."""

    meaning = "max_load over an even split's; 1 is perfect"

    def measure(self, evaluation: Evaluation) -> float:
        # Neither fewer nor more clusters than were asked for may flatter a method.
        parts = int(np.count_nonzero(evaluation.shared(_loads)))
        k = max(evaluation.clustering.k or 0, evaluation.clustering.rows.shape[1], parts)
        used_columns = np.count_nonzero(evaluation.column_degrees())
        return float(int(evaluation.shared(_loads).max()) * k / used_columns)
