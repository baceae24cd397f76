"""scikit-network's Louvain."""

from scipy import sparse

from bibench.algorithms.baselines.machinery.guards import Baseline, Trimmed
from bibench.core.clustering import Clustering
from bibench.core.contracts import Task
from bibench.core.plugin import parameter


class Louvain(Baseline):
    """Baseline: communities of high bipartite modularity. It finds their number and ignores k."""

    at_most_k = False

    resolution: float = parameter(1.0, "Higher values give more, smaller clusters.", above=0)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        from sknetwork import clustering

        trimmed = Trimmed(matrix)
        model = clustering.Louvain(
            resolution=self.resolution,
            shuffle_nodes=True,
            return_probs=False,
            return_aggregate=False,
            random_state=task.seed,
        )
        # Unforced, it would read a square matrix as an ordinary graph.
        model.fit(sparse.csr_matrix(trimmed.matrix), force_bipartite=True)
        return trimmed.clustering(model.labels_row_, model.labels_col_)
