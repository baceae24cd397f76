"""A cluster's top markers against all other rows, and against its siblings."""

from typing import NamedTuple

from bibench.reporting.clusters.descriptions import ClusterDescriptions, Marker

_TOP_MARKERS = 10
"""The number of markers that are kept from each comparison."""


class Comparison(NamedTuple):
    """What sets a cluster apart from some other rows."""

    total: int
    """The number of its markers."""
    top: list[Marker]
    """The strongest of them. If there is none, columns that are over-represented by chance."""

    @property
    def markers(self) -> list[Marker]:
        """The strongest markers, all of which are significant."""
        return self.top if self.total else []


def against_rest(descriptions: ClusterDescriptions, cluster: int) -> Comparison:
    """Compare a cluster with all other rows."""
    total = descriptions.marker_count(cluster)
    return Comparison(total, descriptions.leading(cluster, _TOP_MARKERS))


def against_siblings(descriptions: ClusterDescriptions, cluster: int) -> Comparison:
    """Compare a cluster with the other rows of its parent."""
    total = descriptions.marker_count(cluster, siblings=True)
    return Comparison(total, descriptions.markers(cluster, _TOP_MARKERS, siblings=True))
