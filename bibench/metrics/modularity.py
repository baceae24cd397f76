"""Barber's bipartite modularity, on the pattern of the data."""

import numpy as np

from bibench.core.contracts import Metric, Need
from bibench.core.evaluation import Evaluation
from bibench.core.statistics.cells import edges_inside, iter_cells, margins


class Modularity(Metric):
    """Barber's modularity: edges inside biclusters, beyond what the degrees predict."""

    meaning = "share of edges inside clusters, beyond chance"
    needs = (Need.BIPARTITE, Need.DISJOINT_ROWS)

    def measure(self, evaluation: Evaluation) -> float:
        graph, clustering = evaluation.graph, evaluation.clustering
        counts, degrees = evaluation.column_counts(), evaluation.column_degrees()
        row_volumes = margins(counts)[0]
        if clustering.derived == "columns":
            # Each column joins the cluster in which it adds most, or none.
            best = np.zeros(len(degrees))
            for clusters, own, edges in iter_cells(counts):
                np.maximum.at(best, own, edges - row_volumes[clusters] / graph.edges * degrees[own])
            return float(best.sum() / graph.edges)
        # A column in several clusters is shared equally, which keeps the value within [-1, 1].
        columns = clustering.columns.astype(np.float64)
        clusters_of_column = np.diff(columns.indptr)
        columns.data /= np.repeat(clusters_of_column, clusters_of_column)
        inside = edges_inside(counts, columns)
        expected = row_volumes @ (columns.T @ degrees) / graph.edges
        return float((inside - expected) / graph.edges)
