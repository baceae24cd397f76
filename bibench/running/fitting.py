"""One fit: hand an algorithm the input it declares, time it and check what it returns."""

import contextlib
import json
import math
import numbers
import time
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Input, Size, Task
from bibench.core.data import Data
from bibench.core.errors import BibenchError, NotApplicable
from bibench.core.evaluation import Evaluation
from bibench.core.graph import BLOCK_EDGES, BipartiteGraph, RowStream, pattern
from bibench.core.registry import ALGORITHMS
from bibench.core.signed import UPDATE, SignedUpdates, UpdateStream
from bibench.core.statistics.cells import frequent_columns
from bibench.core.system.process import free_memory
from bibench.core.threads import Engine, Threads, limit_threads

DEFAULT_K = 50

_LARGE_BYTES = 5 * 10**8
_LIBRARY_MB = 300

Graph = BipartiteGraph | SignedUpdates


def plan_task(
    data: Data, k: int | None, seed: int, threads: int, memory_mb: float | None = None
) -> Task:
    rows, true_clusters = len(data.rows), data.rows.true_clusters()
    if k is not None and k > rows:
        raise BibenchError(f"k = {k} is above the number of rows, {rows:,}. Use k={rows} or less.")
    free = free_memory()
    if memory_mb is not None:
        free = min(free, int(2**20 * max(memory_mb - _LIBRARY_MB, memory_mb / 4)))
    return Task(
        k=k or min(true_clusters or DEFAULT_K, rows),
        seed=seed,
        threads=threads,
        k_is_given=k is not None,
        wants_partition=true_clusters > 0 and memberships.is_disjoint(data.rows.truth),
        free_bytes=free,
    )


def ignores_k(algorithm: Algorithm, task: Task) -> bool:
    return algorithm.finds_k and not task.k_is_given


def wants_stream(algorithm: Algorithm, graph: Graph, task: Task) -> bool:
    """Whether a method that would rather have the matrix has to do without."""
    return isinstance(graph, BipartiteGraph) and algorithm.wants_stream(
        Size(*graph.shape, graph.edges), task
    )


def choose_input(algorithm: Algorithm, graph: Graph, task: Task, is_remote: bool = False) -> Input:
    signed = isinstance(graph, SignedUpdates)
    if (
        Input.ROW_STREAM in algorithm.takes
        and not signed
        and (is_remote or wants_stream(algorithm, graph, task))
    ):
        return Input.ROW_STREAM
    for wanted in algorithm.takes:
        if signed == (wanted in (Input.UPDATE_STREAM, Input.SIGNED_GRAPH)):
            return wanted
    if signed:
        raise NotApplicable("The method takes bipartite data, and this is a signed graph.")
    raise NotApplicable("The method takes a signed graph, and this data is bipartite.")


def large_need(algorithm: Algorithm, graph: Graph, task: Task) -> str | None:
    """The method's dense arrays in words, if they are large. Declines if they cannot fit."""
    edges = graph.edges if isinstance(graph, BipartiteGraph) else len(graph.updates)
    size = algorithm.dense_bytes(Size(*graph.shape, edges), task)
    is_short = wants_stream(algorithm, graph, task)
    if size >= _LARGE_BYTES and isinstance(graph, BipartiteGraph) and not is_short:
        # Worth a pass only now: most methods set empty rows and columns aside.
        rows, columns = map(np.count_nonzero, (graph.row_degrees(), graph.column_degrees()))
        size = algorithm.dense_bytes(Size(int(rows), int(columns), edges), task)
    if size < _LARGE_BYTES and not is_short:
        return None
    need = f"dense arrays of about {size / 1e9:,.1f} GB at k = {task.k:,}"
    free = task.free_bytes if is_short and task.free_bytes is not None else free_memory()
    if size > free:
        least = f" With the edges on disk, it takes {size / 2**20 + _LIBRARY_MB:,.0f} MB in all."
        raise NotApplicable(
            f"{ALGORITHMS.name_of(algorithm)} needs {need}, and {free / 1e9:,.1f} GB are free."
            f"{least * is_short} Lower k, raise any limits.memory_mb, or use less data or a sparse "
            "method such as sofa."
        )
    return need if size >= _LARGE_BYTES else None


def fit_graph(
    algorithm: Algorithm,
    graph: Graph,
    task: Task,
    block_edges: int = BLOCK_EDGES,
    wanted: Input | None = None,
    engine: Engine | None = None,
) -> Clustering:
    """The algorithm's own result, checked, with its time and passes."""
    wanted = wanted or choose_input(algorithm, graph, task, engine is not None)
    large_need(algorithm, graph, task)
    handed: Any
    if isinstance(graph, BipartiteGraph):
        stream = RowStream(graph, block_edges, engine or Threads(task.threads))
        handed = stream if wanted is Input.ROW_STREAM else graph.matrix()
    else:
        handed = UpdateStream(graph, block_edges) if wanted is Input.UPDATE_STREAM else graph.net()
    with limit_threads(task.threads):
        started = time.perf_counter()
        clustering = algorithm.fit(handed, task)
        cost: dict[str, float] = {"fit_seconds": time.perf_counter() - started}
    if isinstance(handed, RowStream | UpdateStream):
        cost["passes"] = handed.passes
    if algorithm.is_stored:
        cost = dict(clustering.cost)
    k = None if ignores_k(algorithm, task) else task.k
    try:
        return replace(_checked(clustering, graph), cost=cost, k=k)
    except (ValueError, TypeError, AttributeError) as error:
        raise BibenchError(
            f"{type(algorithm).__name__}.fit returned a malformed result: {error}"
        ) from None


def _checked(clustering: Any, graph: Graph) -> Clustering:
    if not isinstance(clustering, Clustering):
        raise TypeError(f"it must return a bibench.Clustering, not {type(clustering).__name__}.")
    sides = {"rows": clustering.rows, "columns": clustering.columns}
    for (side, members), count in zip(sides.items(), graph.shape, strict=True):
        if members is not None and members.shape[0] != count:
            raise ValueError(f"it covers {members.shape[0]:,} {side}, but the data has {count:,}.")
    if isinstance(graph, SignedUpdates) and clustering.rows is None:
        raise ValueError("a signed graph's clusters go in `rows`.")
    figures: dict[str, float] = {}
    for name, value in clustering.figures.items():
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise ValueError(f"the figure '{name}' is {value!r}, not a finite number.")
        figures[str(name)] = int(value) if isinstance(value, numbers.Integral) else float(value)
    details = json.dumps(dict(clustering.details), default=lambda v: v.tolist(), allow_nan=False)
    return replace(clustering, figures=figures, details=json.loads(details))


def warm_up(algorithm: Algorithm, graph: Graph | None, task: Task, wanted: Input) -> None:
    """Fit a tiny graph of the same kind, so that imports and compilation are not timed."""
    if not algorithm.warm_up:
        return
    generator = np.random.default_rng(0)
    groups = np.arange(60) % 3
    together = (groups[:, None] == groups) ^ (generator.random((60, 60)) < 0.05)
    tiny: Graph = BipartiteGraph.of(sparse.csr_array(together))
    if isinstance(graph, SignedUpdates):
        u, v = np.nonzero(
            np.triu(together if graph.complete else generator.random((60, 60)) < 0.2, 1)
        )
        updates = np.ones(len(u), UPDATE)
        updates["u"], updates["v"], updates["weight"] = u, v, np.where(together[u, v], 1, -1)
        tiny = SignedUpdates(60, updates, graph.complete)
    # The parameters may not suit so small a graph; the real fit reports real faults.
    with contextlib.suppress(Exception):
        fit_graph(algorithm, tiny, replace(task, k=min(task.k, 3)), wanted=wanted)


def evaluation_of(
    clustering: Clustering, data: Data, seed: int = 0, threads: int = 1
) -> Evaluation:
    """With the ids attached, and a side that is left out derived: markers, or rows by majority."""
    evaluation, graph = Evaluation(data, clustering, seed, threads=threads), data.graph
    if isinstance(graph, SignedUpdates):
        return replace(
            evaluation, clustering=replace(clustering, columns=None, row_ids=data.rows.ids)
        )
    if clustering.columns is None:
        shape = graph.shape[1], clustering.rows.shape[1]
        columns = evaluation.enrichment().marker_memberships(shape)
        clustering = replace(clustering, columns=columns, derived="columns")
    elif clustering.rows is None:
        members = clustering.columns.astype(np.int32)
        least = memberships.sizes(clustering.columns) / 2
        parts = [
            frequent_columns((pattern(block.matrix(), np.int32) @ members).T.tocsr(), least)
            for block in graph.blocks()
        ]
        clustering = replace(clustering, rows=sparse.vstack(parts, format="csr"), derived="rows")
    # What it has worked out so far depends on the rows alone, and is kept.
    clustering = replace(clustering, row_ids=data.rows.ids, column_ids=data.columns.ids)
    return replace(evaluation, clustering=clustering)


def complete(clustering: Clustering, data: Data) -> Clustering:
    return evaluation_of(clustering, data).clustering
