"""Jaccard Q, which measures how well each true cluster is recovered. Clusters may overlap."""

import numpy as np
from scipy import sparse

from bibench.core import memberships
from bibench.core.contracts import Metric, Need
from bibench.core.evaluation import Evaluation


def jaccard_q(truth: sparse.csr_array, found: sparse.csr_array) -> float:
    """Return the mean, over non-empty true clusters, of the best Jaccard index with a found one.

    Both arguments are membership matrices of the same vertices.
    """
    true_sizes, found_sizes = memberships.sizes(truth), memberships.sizes(found)
    shared = (truth.T.astype(np.int64) @ found.astype(np.int64)).tocoo()
    unions = true_sizes[shared.row] + found_sizes[shared.col] - shared.data
    best = np.zeros(len(true_sizes))
    np.maximum.at(best, shared.row, shared.data / unions)
    return float(best[true_sizes > 0].mean())


class RowQ(Metric):
    """Mean best Jaccard coefficient of the true row clusters.

    Each true cluster is compared with the found cluster that matches it best, and the scores are
    averaged. Clusters may overlap. Rows without a label are left out.
    """

    meaning = "match with the true row clusters; 1 is perfect"
    needs = (Need.ROW_TRUTH,)

    def measure(self, evaluation: Evaluation) -> float:
        """Return Jaccard Q of the labelled rows, from 0 to 1."""
        truth = evaluation.data.rows.truth
        assert truth is not None
        # A row without a label is unknown, while a column without one is in no cluster.
        labelled = np.flatnonzero(np.diff(truth.indptr))
        return jaccard_q(truth[labelled], evaluation.clustering.rows[labelled])


class ColumnQ(Metric):
    """Mean best Jaccard coefficient of the true column clusters.

    Each true cluster is compared with the found cluster that matches it best, and the scores are
    averaged. Clusters may overlap. A column without a label truly belongs to no cluster.
    """

    meaning = "match with true column clusters; 1 is perfect"
    needs = (Need.BIPARTITE, Need.COLUMN_TRUTH)

    def measure(self, evaluation: Evaluation) -> float:
        """Return Jaccard Q of the columns, from 0 to 1."""
        return jaccard_q(evaluation.data.columns.truth, evaluation.clustering.columns)
