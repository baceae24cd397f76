"""The order in which clusters are drawn, which the picture, the page and the figures share."""

import numpy as np

from bibench.core import memberships
from bibench.core.clustering import Clustering


def drawing_order(clustering: Clustering) -> np.ndarray:
    """Return all clusters, the largest first, but with the parts of a coarser cluster together."""
    keys = [-memberships.sizes(clustering.rows)]
    if clustering.hierarchy is not None:
        *coarser, own = clustering.hierarchy.labels[: clustering.level + 1]
        for labels in reversed(coarser):
            # Here, and in `sizes`, the spare last entry takes the rows in no cluster.
            ancestors = np.zeros(len(keys[0]) + 1, np.int32)
            ancestors[own] = labels
            sizes = np.zeros(labels.max(initial=0) + 2, np.int64)
            np.add.at(sizes, labels, 1)
            keys += [ancestors[:-1], -sizes[ancestors[:-1]]]
    return np.lexsort(keys)
