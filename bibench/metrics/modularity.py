"""Barber's bipartite modularity, on the pattern of the data."""

import numpy as np

from bibench.core.contracts import Metric, Need
from bibench.core.evaluation import Evaluation


class Modularity(Metric):
    """Barber's modularity: edges inside biclusters, beyond what the degrees predict."""

    needs = (Need.BIPARTITE, Need.DISJOINT_ROWS)

    def measure(self, evaluation: Evaluation) -> float:
        graph, clustering = evaluation.graph, evaluation.clustering
        counts, degrees = evaluation.column_counts(), evaluation.column_degrees()
        row_volumes = clustering.rows.T @ graph.row_degrees()
        if clustering.derived == "columns":
            # Each column joins the cluster in which it adds most, or none.
            cells, best = counts.tocoo(), np.zeros(len(degrees))
            expected = row_volumes[cells.row] / graph.edges * degrees[cells.col]
            np.maximum.at(best, cells.col, cells.data - expected)
            return float(best.sum() / graph.edges)
        # A column in several clusters is shared equally, which keeps the value within [-1, 1].
        columns = clustering.columns.astype(np.float64)
        clusters_of_column = np.diff(columns.indptr)
        columns.data /= np.repeat(clusters_of_column, clusters_of_column)
        inside = counts.multiply(columns.T).sum()
        expected = row_volumes @ (columns.T @ degrees) / graph.edges
        return float((inside - expected) / graph.edges)
