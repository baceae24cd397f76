"""matrix.png: the matrix reordered by cluster, binned so that any size draws quickly."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter
from scipy import sparse

from bibench.core import memberships
from bibench.core.evaluation import Evaluation
from bibench.core.graph import BipartiteGraph

_BINS = 400, 500


def _first_clusters(members: sparse.csr_array) -> np.ndarray:
    """Each vertex's first cluster; one past the last for those in none."""
    first = np.full(members.shape[0], members.shape[1])
    assigned = np.diff(members.indptr) > 0
    first[assigned] = members.indices[members.indptr[:-1][assigned]]
    return first


def _densest_clusters(evaluation: Evaluation) -> np.ndarray:
    """For each column, the row cluster with the largest share of rows that touch it."""
    counts = evaluation.column_counts().tocoo()
    shares = counts.data / memberships.sizes(evaluation.clustering.rows)[counts.row]
    highest, densest = np.zeros(counts.shape[1]), np.full(counts.shape[1], counts.shape[0])
    np.maximum.at(highest, counts.col, shares)
    is_highest = shares == highest[counts.col]
    np.minimum.at(densest, counts.col[is_highest], counts.row[is_highest])
    return densest


def _bins(clusters: np.ndarray, degrees: np.ndarray, most: int) -> np.ndarray:
    """Each vertex's bin: by cluster, heavy vertices first."""
    count = len(clusters)
    bins = np.empty(count, np.int64)
    bins[np.lexsort((-degrees, clusters))] = np.arange(count) * min(count, most) // count
    return bins


def binned_density(evaluation: Evaluation) -> np.ndarray:
    """The share of cells in each bin that are edges; negative edges count -1."""
    graph, clustering = evaluation.data.graph, evaluation.clustering
    row_clusters = _first_clusters(clustering.rows)
    edges: Iterator[tuple[np.ndarray, np.ndarray, np.ndarray | None]]
    if isinstance(graph, BipartiteGraph):
        row_bins = _bins(row_clusters, graph.row_degrees(), _BINS[0])
        # On sparse data few columns reach a majority, which would leave the rest unsorted.
        is_derived = clustering.derived == "columns"
        column_clusters = (
            _densest_clusters(evaluation) if is_derived else _first_clusters(clustering.columns)
        )
        column_bins = _bins(column_clusters, graph.column_degrees(), _BINS[1])
        edges = ((block.edge_rows(), block.indices, None) for block in graph.blocks())
    else:
        adjacency = graph.net().adjacency
        row_bins = column_bins = _bins(row_clusters, np.diff(adjacency.indptr), _BINS[0])
        edges = iter([(*adjacency.tocoo().coords, np.sign(adjacency.data))])
    cells = np.outer(np.bincount(row_bins), np.bincount(column_bins))
    counts = np.zeros(cells.size)
    for rows, columns, signs in edges:
        counts += np.bincount(
            row_bins[rows] * cells.shape[1] + column_bins[columns], signs, cells.size
        )
    return counts.reshape(cells.shape) / cells


def draw_matrix(evaluation: Evaluation, title: str, path: Path) -> None:
    data, density = evaluation.data, binned_density(evaluation)
    darkest = float(np.percentile(np.abs(density[density != 0]), 99.5)) if density.any() else 1.0
    rows, columns = data.graph.shape
    figure = Figure((7.6, 5.6), dpi=100)
    axes = figure.add_axes((0.13, 0.1, 0.72, 0.82))
    colours: dict[str, Any]
    if data.is_signed:
        colours = {"cmap": "RdBu", "vmin": -darkest, "vmax": darkest}
        sides, scale = ("nodes", "nodes"), "positive minus negative edges per cell"
    else:
        colours = {"cmap": "Blues", "norm": PowerNorm(0.7, 0, darkest)}
        sides, scale = ("rows", "columns"), "edges per cell"
    image = axes.imshow(
        density, aspect="auto", interpolation="nearest", extent=(0, columns, rows, 0), **colours
    )
    for axis, side in zip((axes.yaxis, axes.xaxis), sides, strict=True):
        axis.set_label_text(f"{side}, by cluster")
        axis.set_major_locator(MaxNLocator(5, integer=True))
        axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.set_title(title, parse_math=False, y=1.01)
    figure.colorbar(image, figure.add_axes((0.87, 0.1, 0.02, 0.82)), label=scale)
    figure.savefig(path, format="png", pil_kwargs={"compress_level": 3})
