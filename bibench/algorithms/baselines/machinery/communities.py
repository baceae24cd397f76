"""scikit-network's searches for high modularity, which share their options."""

from typing import Any, Literal

from scipy import sparse

from bibench.algorithms.baselines.machinery.guards import Trimmed
from bibench.core.clustering import Clustering


def community_model(name: Literal["Louvain", "Leiden"], resolution: float, seed: int) -> Any:
    from sknetwork import clustering

    return getattr(clustering, name)(
        resolution=resolution,
        shuffle_nodes=True,
        return_probs=False,
        return_aggregate=False,
        random_state=seed,
    )


def bipartite_communities(model: Any, trimmed: Trimmed) -> Clustering:
    # Unforced, it would read a square matrix as an ordinary graph.
    model.fit(sparse.csr_matrix(trimmed.matrix), force_bipartite=True)
    return trimmed.clustering(model.labels_row_, model.labels_col_)
