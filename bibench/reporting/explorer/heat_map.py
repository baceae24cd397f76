"""Heat maps of clusters by their top markers."""

from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

import numpy as np

from bibench.reporting.clusters.descriptions import ClusterDescriptions, Marker
from bibench.reporting.explorer.tree import Node

_MOST_CLUSTERS = 40
"""The most clusters in a heat map: the largest."""
_ALWAYS_SHOWN = 12
"""This many of the largest clusters are in it even if they have no marker."""
_COLUMNS = 40
"""The number of markers that the clusters share among them."""
_MOST_EACH = 8
"""The most markers of one cluster."""


class HeatMap(NamedTuple):
    """How much each of some clusters uses each of their top markers."""

    clusters: list[int]
    labels: list[str]
    """The markers' names or ids. Those of the first cluster come first."""
    values: np.ndarray
    """Clusters × markers: the mean weight if weights vary, and otherwise the share of rows."""


def heat_map(
    descriptions: ClusterDescriptions, nodes: list[Node], markers_of: Callable[[Node], list[Marker]]
) -> HeatMap:
    """Return the heat map of the largest of some clusters of the level that is described."""
    by_size = sorted(nodes, key=lambda node: -node.rows)
    shown = (n for at, n in enumerate(by_size) if at < _ALWAYS_SHOWN or markers_of(n))
    largest = set(islice(shown, _MOST_CLUSTERS))
    nodes = [node for node in nodes if node in largest]
    each = min(_COLUMNS // max(len(nodes), 1), _MOST_EACH)
    labels: dict[int, str] = {}
    for node in nodes:
        new = [marker for marker in markers_of(node) if marker.column not in labels]
        labels |= {marker.column: marker.label for marker in new[:each]}
    clusters = [node.cluster for node in nodes]
    if not labels:
        return HeatMap(clusters, [], np.empty((len(clusters), 0)))
    values = descriptions.profile(np.array(clusters), np.array(list(labels)))
    return HeatMap(clusters, list(labels.values()), values)
