"""matrix.png: the matrix reordered by cluster, binned so that any size draws quickly."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter
from PIL import Image
from scipy import sparse

from bibench.core import memberships
from bibench.core.evaluation import Evaluation
from bibench.core.graph import BipartiteGraph

_BINS = 400, 500
_PALETTE = 32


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


def _bins(places: np.ndarray, degrees: np.ndarray, most: int) -> np.ndarray:
    """Each vertex's bin: by the place of its cluster, heavy vertices first."""
    count = len(places)
    bins = np.empty(count, np.int64)
    bins[np.lexsort((-degrees, places))] = np.arange(count) * min(count, most) // count
    return bins


class Reordered(NamedTuple):
    density: np.ndarray
    """The share of cells in each bin that are edges; negative edges count -1."""
    clusters: np.ndarray
    """As they are drawn: the largest first."""
    row_counts: np.ndarray
    """How many rows are drawn with each of those, and last with none."""
    column_counts: np.ndarray


def reordered(evaluation: Evaluation) -> Reordered:
    graph, clustering = evaluation.data.graph, evaluation.clustering
    by_size = np.argsort(-memberships.sizes(clustering.rows), kind="stable")
    places = np.append(np.argsort(by_size), len(by_size))
    row_places = places[_first_clusters(clustering.rows)]
    edges: Iterator[tuple[np.ndarray, np.ndarray, np.ndarray | None]]
    if isinstance(graph, BipartiteGraph):
        row_bins = _bins(row_places, graph.row_degrees(), _BINS[0])
        # On sparse data few columns are markers, which would leave the rest unsorted.
        is_derived = clustering.derived == "columns"
        column_places = places[
            _densest_clusters(evaluation) if is_derived else _first_clusters(clustering.columns)
        ]
        column_bins = _bins(column_places, evaluation.column_degrees(), _BINS[1])
        edges = ((block.edge_rows(), block.indices, None) for block in graph.blocks())
    else:
        adjacency = graph.net().adjacency
        column_places = row_places
        row_bins = column_bins = _bins(row_places, np.diff(adjacency.indptr), _BINS[0])
        edges = iter([(*adjacency.tocoo().coords, np.sign(adjacency.data))])
    cells = np.outer(np.bincount(row_bins), np.bincount(column_bins))
    counts = np.zeros(cells.size)
    for rows, columns, signs in edges:
        counts += np.bincount(
            row_bins[rows] * cells.shape[1] + column_bins[columns], signs, cells.size
        )
    sizes = (np.bincount(each, minlength=len(places)) for each in (row_places, column_places))
    return Reordered(counts.reshape(cells.shape) / cells, by_size, *sizes)


def _colours(density: np.ndarray, is_signed: bool) -> dict[str, Any]:
    darkest = float(np.percentile(np.abs(density[density != 0]), 99.5)) if density.any() else 1.0
    if is_signed:
        return {"cmap": "RdBu", "norm": Normalize(-darkest, darkest)}
    return {"cmap": "Blues", "norm": PowerNorm(0.7, 0, darkest)}


def bare_matrix(evaluation: Evaluation) -> bytes:
    """A PNG with a pixel for each bin."""
    density, packed = evaluation.shared(reordered).density, io.BytesIO()
    pixels = ScalarMappable(**_colours(density, evaluation.data.is_signed)).to_rgba(
        density, bytes=True
    )
    Image.fromarray(pixels).convert("RGB").quantize(_PALETTE).save(packed, "png")
    return packed.getvalue()


def draw_matrix(evaluation: Evaluation, title: str, path: Path) -> None:
    data, density = evaluation.data, evaluation.shared(reordered).density
    rows, columns = data.graph.shape
    figure = Figure((7.6, 5.6), dpi=100)
    axes = figure.add_axes((0.13, 0.1, 0.72, 0.82))
    sides, scale = ("rows", "columns"), "edges per cell"
    if data.is_signed:
        sides, scale = ("nodes", "nodes"), "positive minus negative edges per cell"
    colours = _colours(density, data.is_signed)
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
