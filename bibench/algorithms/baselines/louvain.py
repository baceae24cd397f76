"""scikit-network's Louvain."""

from scipy import sparse

from bibench.algorithms.baselines.machinery.communities import (
    bipartite_communities,
    community_model,
)
from bibench.algorithms.baselines.machinery.guards import Baseline, Trimmed
from bibench.core.clustering import Clustering
from bibench.core.contracts import Task
from bibench.core.plugin import parameter


class Louvain(Baseline):
    """Baseline: communities of high bipartite modularity. It finds their number and ignores k."""

    at_most_k = False

    resolution: float = parameter(1.0, "Higher values give more, smaller clusters.", above=0)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        model = community_model("Louvain", self.resolution, task.seed)
        return bipartite_communities(model, Trimmed(matrix))
