"""The louvain plugin: scikit-network's Louvain method."""

from scipy import sparse

from bibench.algorithms.baselines.machinery.guards import Baseline, Trimmed
from bibench.core.clustering import Clustering
from bibench.core.contracts import Task
from bibench.core.plugin import parameter


class Louvain(Baseline):
    """Baseline: Louvain communities of high bipartite modularity. It ignores k.

    It moves vertices between communities while Barber's bipartite modularity rises, merges each
    community into one vertex, and repeats. A community has both rows and columns, and `resolution`
    steers how many there are.

    Blondel, Guillaume, Lambiotte and Lefebvre, "Fast unfolding of communities in large networks",
    Journal of Statistical Mechanics 2008.
    """

    at_most_k = False
    finds_k = True

    resolution: float = parameter(1.0, "Higher values give more, smaller clusters.", above=0)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        """Partition the non-empty rows and columns into communities."""
        from sknetwork import clustering

        trimmed = Trimmed(matrix)
        model = clustering.Louvain(
            resolution=self.resolution,
            shuffle_nodes=True,
            return_probs=False,
            return_aggregate=False,
            random_state=task.seed,
        )
        # Without force_bipartite, it would read a square matrix as an ordinary graph.
        model.fit(sparse.csr_matrix(trimmed.matrix), force_bipartite=True)
        return trimmed.clustering(model.labels_row_, model.labels_col_)
