"""Cluster-wise stability: how well each cluster is found again in subsamples of the rows.

The measure is that of Hennig, "Cluster-wise assessment of cluster stability" (2007).
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import sparse

from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Task
from bibench.core.files.writing import reporting_full_disk
from bibench.core.graph import BipartiteGraph, DiskArray
from bibench.core.signed import UPDATE, SignedUpdates
from bibench.running.fitting import Graph, derived_rows, fit_graph

_SUBSAMPLE_SHARE = 0.8
"""The share of the rows that each refit sees."""
_STREAM = 0x57AB
"""Sets the random numbers of the subsamples apart from those that a method draws from the seed."""

NOT_MEASURED = "Stability was not measured. {}"
"""The note that takes the place of the stability, given the reason."""
REFIT_FAILED = "A refit on a subsample did not finish: {}"
"""The reason if the method fails on a subsample, given its error."""


def obstacle(algorithm: Algorithm, with_ids: Algorithm) -> str | None:
    """Return why a method cannot be refitted on a subsample, or None if it can.

    `with_ids` is the method after the ids in its parameters were replaced by positions.
    """
    if algorithm.is_stored:
        return "A stored result cannot be fitted again."
    if with_ids is not algorithm:
        return "The method's parameters refer to ids of the data, which a subsample may lack."
    return None


def measure_stability(
    algorithm: Algorithm,
    graph: Graph,
    task: Task,
    clustering: Clustering,
    refits: int,
    *,
    scratch: Path | None = None,
    on_refit: Callable[[], None] = lambda: None,
) -> np.ndarray:
    """Return each cluster's mean Jaccard similarity with its best match in `refits` refits.

    Each refit has its own subsample and its own seed, both drawn from the task's seed. A subsample
    that has none of a cluster's rows does not count for that cluster; if none counts, the value is
    NaN. A graph on disk is subsampled into a temporary folder in `scratch`. `on_refit` is called
    after each refit.
    """
    found, rows = _rows_of(clustering, graph), graph.shape[0]
    size = max(1, round(_SUBSAMPLE_SHARE * rows))
    totals, counts = np.zeros((2, found.shape[1]))
    for refit in range(refits):
        generator = np.random.default_rng([task.seed, _STREAM, refit])
        is_kept = np.arange(rows) < size
        generator.shuffle(is_kept)
        subtask = replace(task, k=min(task.k, size), seed=int(generator.integers(2**32)))
        with subsample(graph, is_kept, scratch) as part:
            again = _rows_of(fit_graph(algorithm, part, subtask), part)
        similarity = best_jaccard(found[np.flatnonzero(is_kept)], again)
        totals += np.nan_to_num(similarity)
        counts += ~np.isnan(similarity)
        on_refit()
    return np.divide(totals, counts, out=np.full_like(totals, np.nan), where=counts > 0)


def _rows_of(clustering: Clustering, graph: Graph) -> sparse.csr_array:
    """Return the row clusters, which are derived if the method gave only columns."""
    if clustering.rows is None and isinstance(graph, BipartiteGraph):
        return derived_rows(graph, clustering.columns)
    return clustering.rows


def best_jaccard(first: sparse.csr_array, second: sparse.csr_array) -> np.ndarray:
    """Return each cluster of `first`'s highest Jaccard similarity with a cluster of `second`.

    Both are memberships of the same rows, and may overlap. An empty cluster gets NaN.
    """
    sizes = memberships.sizes(first)
    shared = (first.T.astype(np.int32) @ second.astype(np.int32)).tocoo()
    unions = sizes[shared.row] + memberships.sizes(second)[shared.col] - shared.data
    best = np.zeros(len(sizes))
    np.maximum.at(best, shared.row, shared.data / unions)
    return np.where(sizes > 0, best, np.nan)


@contextmanager
def subsample(graph: Graph, is_kept: np.ndarray, scratch: Path | None = None) -> Iterator[Graph]:
    """Yield the graph of the kept rows and all columns, or the signed graph of the kept nodes.

    The edges pass through files, so that a graph that does not fit in memory can be subsampled.
    """
    with TemporaryDirectory(dir=scratch) as folder:
        with reporting_full_disk(folder):
            part: Graph
            if isinstance(graph, BipartiteGraph):
                part = _write_kept_rows(graph, is_kept, Path(folder))
            else:
                part = _write_kept_nodes(graph, is_kept, Path(folder))
        yield part


def _write_kept_rows(graph: BipartiteGraph, is_kept: np.ndarray, folder: Path) -> BipartiteGraph:
    """Write the edges of the kept rows into `folder`, and return their graph."""
    indices = DiskArray(folder / "indices", np.dtype(np.int32))
    weights = DiskArray(folder / "weights", np.dtype(np.float32))
    with indices.path.open("wb") as indices_file, weights.path.open("wb") as weights_file:
        for block in graph.blocks():
            edges = np.repeat(is_kept[block.start : block.stop], np.diff(block.indptr))
            indices_file.write(block.indices[edges].tobytes())
            if graph.weights is not None:
                weights_file.write(block.weights[edges].tobytes())
    indptr = np.append(0, np.cumsum(graph.row_degrees()[is_kept]))
    shape = len(indptr) - 1, graph.shape[1]
    return BipartiteGraph(shape, indptr, indices, None if graph.weights is None else weights)


def _write_kept_nodes(graph: SignedUpdates, is_kept: np.ndarray, folder: Path) -> SignedUpdates:
    """Write the updates between kept nodes into `folder`, renumbered, and return their graph."""
    updates, numbers = DiskArray(folder / "updates", UPDATE), np.cumsum(is_kept) - 1
    with updates.path.open("wb") as file:
        for block in graph.blocks():
            kept = block[is_kept[block["u"]] & is_kept[block["v"]]]
            kept["u"], kept["v"] = numbers[kept["u"]], numbers[kept["v"]]
            file.write(kept.tobytes())
    return SignedUpdates(int(is_kept.sum()), updates, graph.complete)
