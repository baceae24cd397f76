"""matrix.png: the matrix reordered by cluster, binned so that any size draws quickly."""

import io
from functools import partial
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
from bibench.core.graph import BipartiteGraph, RowRange
from bibench.core.statistics.cells import iter_cells

_BINS = 400, 500
"""The most bins (pixels) down and across."""
_MOST_ROWS = 1 << 19
"""With more rows than this, the picture is drawn from a random sample of about this size."""
_PALETTE = 32
"""The number of colours of the picture in clusters.html, which keeps it small."""


def _first_clusters(members: sparse.csr_array) -> np.ndarray:
    """Return each vertex's first cluster, or the number of clusters if it is in none."""
    first = np.full(members.shape[0], members.shape[1], np.int32)
    assigned = np.diff(members.indptr) > 0
    first[assigned] = members.indices[members.indptr[:-1][assigned]]
    return first


def _densest_clusters(evaluation: Evaluation) -> np.ndarray:
    """Return for each column the cluster in which the largest share of rows has it."""
    counts, sizes = evaluation.column_counts(), memberships.sizes(evaluation.clustering.rows)
    highest = np.zeros(counts.shape[1])
    densest = np.full(counts.shape[1], counts.shape[0], np.int32)
    for clusters, columns, edges in iter_cells(counts):
        np.maximum.at(highest, columns, edges / sizes[clusters])
    for clusters, columns, edges in iter_cells(counts):
        is_highest = edges / sizes[clusters] == highest[columns]
        np.minimum.at(densest, columns[is_highest], clusters[is_highest])
    return densest


def _bins(places: np.ndarray, degrees: np.ndarray, most: int) -> np.ndarray:
    """Sort the vertices into at most `most` bins of equal size, and return each one's bin.

    They are sorted by `places`, the position of their cluster, and then by descending degree.
    """
    count = len(places)
    bins, most = np.empty(count, np.int32), min(count, most)
    widths = np.diff(-(-np.arange(most + 1) * count // most))
    bins[np.lexsort((-degrees, places))] = np.repeat(np.arange(most, dtype=np.int32), widths)
    return bins


class Reordered(NamedTuple):
    """The matrix with its rows and columns sorted by cluster, and reduced to bins."""

    density: np.ndarray
    """The share of cells in each bin that are edges; negative edges count -1."""
    clusters: np.ndarray
    """The clusters in the order in which they are drawn, the largest first."""
    row_counts: np.ndarray
    """The number of drawn rows in each of those clusters, and last in no cluster."""
    column_counts: np.ndarray
    """The same for the columns."""


def reordered(evaluation: Evaluation) -> Reordered:
    """Sort the matrix by cluster, and compute the density of edges in each bin."""
    graph, clustering = evaluation.data.graph, evaluation.clustering
    by_size = np.argsort(-memberships.sizes(clustering.rows), kind="stable")
    places = np.append(np.argsort(by_size), len(by_size)).astype(np.int32)
    if isinstance(graph, BipartiteGraph):
        drawn = _drawn_rows(graph.shape[0])
        row_places = places[_first_clusters(clustering.rows[drawn])]
        row_bins = _bins(row_places, graph.indptr[drawn + 1] - graph.indptr[drawn], _BINS[0])
        # On sparse data few columns are markers, which would leave the rest unsorted.
        is_derived = clustering.derived == "columns"
        column_places = places[
            _densest_clusters(evaluation) if is_derived else _first_clusters(clustering.columns)
        ]
        column_bins = _bins(column_places, evaluation.column_degrees(), _BINS[1])
        counts = evaluation.stream().total(partial(_binned_edges, drawn, row_bins, column_bins))
    else:
        adjacency = graph.net().adjacency
        row_places = column_places = places[_first_clusters(clustering.rows)]
        row_bins = column_bins = _bins(row_places, np.diff(adjacency.indptr), _BINS[0])
        counts = np.zeros(_BINS)
        ends = tuple(row_bins[each] for each in adjacency.tocoo().coords)
        np.add.at(counts, ends, np.sign(adjacency.data))
    cells = np.outer(np.bincount(row_bins), np.bincount(column_bins))
    sizes = (np.bincount(each, minlength=len(places)) for each in (row_places, column_places))
    return Reordered(counts[: len(cells), : cells.shape[1]] / cells, by_size, *sizes)


def _drawn_rows(rows: int) -> np.ndarray:
    """Return the rows to draw: all, or a sample with over a thousand for each line of pixels."""
    if rows <= _MOST_ROWS:
        return np.arange(rows)
    return np.unique(np.random.default_rng(0).integers(rows, size=_MOST_ROWS))


def _binned_edges(
    drawn: np.ndarray, row_bins: np.ndarray, column_bins: np.ndarray, span: RowRange
) -> np.ndarray:
    """Count the edges in each bin, for those of the `drawn` rows that lie in `span`."""
    counts = np.zeros(_BINS[0] * _BINS[1])
    for block in span:
        own = slice(*np.searchsorted(drawn, [block.start, block.stop]))
        part = block.matrix()[drawn[own] - block.start]
        cells = (
            np.repeat(row_bins[own], np.diff(part.indptr)) * _BINS[1] + column_bins[part.indices]
        )
        counts += np.bincount(cells, minlength=len(counts))
    return counts.reshape(_BINS)


def _colours(density: np.ndarray, is_signed: bool) -> dict[str, Any]:
    """Return matplotlib's `cmap` and `norm`, darkest at the 99.5th percentile of density."""
    darkest = float(np.percentile(np.abs(density[density != 0]), 99.5)) if density.any() else 1.0
    if is_signed:
        return {"cmap": "RdBu", "norm": Normalize(-darkest, darkest)}
    return {"cmap": "Blues", "norm": PowerNorm(0.7, 0, darkest)}


def bare_matrix(evaluation: Evaluation) -> bytes:
    """Return the reordered matrix as PNG bytes, with a pixel for each bin and no axes."""
    density, packed = evaluation.shared(reordered).density, io.BytesIO()
    pixels = ScalarMappable(**_colours(density, evaluation.data.is_signed)).to_rgba(
        density, bytes=True
    )
    Image.fromarray(pixels).convert("RGB").quantize(_PALETTE).save(packed, "png")
    return packed.getvalue()


def draw_matrix(evaluation: Evaluation, title: str, path: Path) -> None:
    """Save the reordered matrix as a PNG figure, with a title, axes and a colour bar."""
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
