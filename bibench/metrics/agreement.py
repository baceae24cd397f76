"""Agreement of a row partition with the labels, all from one sparse contingency table."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from bibench.core import memberships
from bibench.core.contracts import Metric, Need
from bibench.core.evaluation import Evaluation


def _contingency(evaluation: Evaluation) -> sparse.coo_array:
    """Labels × clusters, none empty. Unassigned rows form a cluster; unlabelled ones are out."""
    truth = memberships.to_labels(evaluation.data.rows.truth)
    labelled = truth != memberships.UNASSIGNED
    labels = np.unique(truth[labelled], return_inverse=True)[1]
    clusters = np.unique(evaluation.clustering.row_labels[labelled], return_inverse=True)[1]
    table = sparse.coo_array((np.ones(len(labels), np.int64), (labels, clusters)))
    table.sum_duplicates()
    return table


def _f1_scores(table: sparse.coo_array) -> np.ndarray:
    return 2 * table.data / (table.sum(axis=1)[table.row] + table.sum(axis=0)[table.col])


def _matched_cells(evaluation: Evaluation) -> np.ndarray:
    """Marks the cells of the one-to-one matching of labels and clusters with the most rows."""

    table = evaluation.shared(_contingency)
    labels, clusters = table.shape
    # F1 settles ties, so that the result does not depend on how clusters are numbered.
    worth = 1 + table.data + _f1_scores(table) / (labels + 1)
    cells = sparse.coo_array((worth, table.coords), table.shape)
    # Each label may stay unmatched by taking a spare partner of its own.
    options = sparse.hstack([cells, sparse.eye_array(labels)], format="csr")
    options.indices, options.indptr = (
        part.astype(np.int32) for part in (options.indices, options.indptr)
    )
    matched, partners = min_weight_full_bipartite_matching(options, maximize=True)
    partner_of = np.full(labels, clusters)
    partner_of[matched] = partners
    return partner_of[table.row] == table.col


def _entropy(counts: np.ndarray) -> float:
    shares = counts / counts.sum()
    return float(-(shares * np.log(shares)).sum())


def _pairs(counts: np.ndarray) -> int:
    return int((counts * (counts - 1) // 2).sum())


class _Agreement(Metric):
    needs = (Need.ROW_TRUTH, Need.DISJOINT_ROW_TRUTH, Need.DISJOINT_ROWS)


class Nmi(_Agreement):
    """Normalized mutual information of row clusters and labels (arithmetic mean)."""

    meaning = "agreement with the labels; 1 is perfect"

    def measure(self, evaluation: Evaluation) -> float:
        table = evaluation.shared(_contingency)
        if table.nnz == table.shape[0] == table.shape[1]:
            return 1.0
        apart = _entropy(table.sum(axis=0)) + _entropy(table.sum(axis=1))
        return max(0.0, 2 * (apart - _entropy(table.data)) / apart)


class Ari(_Agreement):
    """Adjusted Rand index of row clusters and labels."""

    meaning = "agreement with the labels; 0 is chance, 1 best"

    def measure(self, evaluation: Evaluation) -> float:
        table = evaluation.shared(_contingency)
        both, total = _pairs(table.data), _pairs(table.data.sum(keepdims=True))
        true, found = _pairs(table.sum(axis=1)), _pairs(table.sum(axis=0))
        if both == true == found:
            return 1.0
        return 2 * (both * total - true * found) / ((true + found) * total - 2 * true * found)


class Accuracy(_Agreement):
    """Share of rows that are right after the best matching of clusters to labels."""

    meaning = "share of rows in the cluster of their label"

    def measure(self, evaluation: Evaluation) -> float:
        counts = evaluation.shared(_contingency).data
        return float(counts[evaluation.shared(_matched_cells)].sum() / counts.sum())


class F1(_Agreement):
    """Macro F1 over the labels, after the same matching as accuracy."""

    meaning = "mean F1 score of the labels; 1 is perfect"

    def measure(self, evaluation: Evaluation) -> float:
        table = evaluation.shared(_contingency)
        return float(_f1_scores(table)[evaluation.shared(_matched_cells)].sum() / table.shape[0])
