"""The table of markers and the table of clusters, as dicts of columns that pandas can take."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.evaluation import Evaluation
from bibench.core.statistics import attributes
from bibench.core.statistics.attribute_encoding import EncodedAttributes, encode
from bibench.core.statistics.marker_figures import MarkerFigures
from bibench.core.vertices import Vertices
from bibench.reporting.clusters.descriptions import TESTED, ClusterDescriptions
from bibench.reporting.clusters.names import cluster_name

Table = dict[str, Any]
"""The columns of a table by name. Each is an array or a list."""

TOP_MARKERS = 5
"""The most markers that a cluster's line names."""
_TOP_FINDINGS = 3
"""The most attribute values of each side that a cluster's line names."""


def marker_table(descriptions: ClusterDescriptions) -> Table:
    """Return a line for each marker, strongest first. It starts with the fields of markers.csv."""
    figures = descriptions.figures(np.arange(descriptions.cells.markers))
    return table_of_figures(figures, descriptions.data.columns, descriptions.is_weighted)


def table_of_figures(figures: MarkerFigures, columns: Vertices, is_weighted: bool) -> Table:
    """Return the table of `marker_table` for figures whose positions refer to `columns`."""
    table: Table = {"cluster": figures.clusters.astype(np.int64)}
    table["id"] = columns.ids[figures.columns]
    if columns.names is not None:
        table["name"] = columns.names[figures.columns]
    fields = figures._asdict() | {"tested": np.array(TESTED, object)[figures.by_weight.astype(int)]}
    names = ["share_inside", "share_outside", "score", "effect_size", "p_adjusted"]
    names += ["tested", "tested_inside", "tested_outside"]
    names += ["mean_inside", "mean_outside"] * is_weighted
    return table | {name: fields[name] for name in names}


def summary_table(descriptions: ClusterDescriptions, evaluation: Evaluation | None = None) -> Table:
    """Return a line for each cluster that has rows.

    `evaluation` keeps the encoded attributes. With the same one, all levels encode them once.
    """
    clustering, is_signed = descriptions.clustering, descriptions.data.is_signed
    counts = np.bincount(
        descriptions.cells.clusters[: descriptions.cells.markers], minlength=len(descriptions.sizes)
    )
    table = basic_summary(clustering, lambda c: descriptions.top_markers(c, TOP_MARKERS), counts)
    evaluation = evaluation or descriptions.evaluation
    sides = [("row_attributes", clustering.rows, _row_attributes)]
    if not is_signed and clustering.columns is not None:
        sides.append(("column_attributes", clustering.columns, _column_attributes))
    for name, members, encoding in sides:
        if encoded := evaluation.shared(encoding):
            profiles = _profiles(members, encoded)
            table[name] = [profiles[cluster] for cluster in table["cluster"]]
    return table


def level_table(descriptions: ClusterDescriptions) -> Table:
    """Return a line for each cluster of each level, by parent, with its markers among siblings."""
    lines = []
    for level in range(len(descriptions.clustering.levels)):
        own = descriptions.at_level(level)
        for cluster in sorted(own.by_size.tolist(), key=own.parents.__getitem__):
            parent, rows = int(own.parents[cluster]) if level else None, int(own.sizes[cluster])
            top = "; ".join(each.label for each in own.markers(cluster, TOP_MARKERS, siblings=True))
            lines.append((level, cluster, parent, rows, own.name(cluster), top))
    header = ("level", "cluster", "parent", "rows", "name", "top_markers_among_siblings")
    return {name: [line[at] for line in lines] for at, name in enumerate(header)}


def basic_summary(
    clustering: Clustering,
    top_markers: Callable[[int], list[str]],
    marker_counts: np.ndarray | None,
) -> Table:
    """Return the table of `summary_table` without attributes, given each cluster's markers.

    `top_markers` returns the labels of a cluster's strongest markers. `marker_counts` is None if
    the markers are unknown, and the table then has no columns on them.
    """
    sizes = memberships.sizes(clustering.rows)
    clusters = np.flatnonzero(sizes).tolist()
    tops = [top_markers(cluster) for cluster in clusters]
    table: Table = {
        "cluster": clusters,
        "name": list(map(cluster_name, clusters, tops)),
        "rows": sizes[clusters].tolist(),
    }
    if clustering.columns is not None and clustering.derived != "columns":
        table["columns"] = memberships.sizes(clustering.columns)[clusters].tolist()
    if marker_counts is not None:
        table["markers"] = marker_counts[clusters].tolist()
        table["top_markers"] = ["; ".join(top) for top in tops]
    if clustering.confidence is not None:
        totals = clustering.rows.T @ np.nan_to_num(clustering.confidence).astype(float)
        table["confidence"] = (totals[clusters] / sizes[clusters]).tolist()
    if clustering.stability is not None:
        table["stability"] = np.asarray(clustering.stability)[clusters].tolist()
    return table


def _row_attributes(evaluation: Evaluation) -> EncodedAttributes:
    return encode(evaluation.data.rows.attributes)


def _column_attributes(evaluation: Evaluation) -> EncodedAttributes:
    return encode(evaluation.data.columns.attributes)


def _profiles(members: sparse.csr_array, encoded: EncodedAttributes) -> list[str]:
    """Return, for each cluster, the attribute values that stand out among its members."""
    findings = attributes.over_represented(members, encoded, top=_TOP_FINDINGS)
    return ["; ".join(map(attributes.describe, each)) for each in findings]
