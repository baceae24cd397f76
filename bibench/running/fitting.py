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
from bibench.core.graph import BLOCK_EDGES, BipartiteGraph, RowStream, pattern
from bibench.core.registry import ALGORITHMS
from bibench.core.signed import UPDATE, SignedUpdates, UpdateStream
from bibench.core.tallies.counts import column_counts, frequent_columns
from bibench.core.tallies.markers import enrichment
from bibench.core.threads import limit_threads
from bibench.running.process import free_memory

DEFAULT_K = 50

_LARGE_BYTES = 5 * 10**8

Graph = BipartiteGraph | SignedUpdates


def plan_task(data: Data, k: int | None, seed: int, threads: int) -> Task:
    rows, true_clusters = len(data.rows), data.rows.true_clusters()
    if k is not None and k > rows:
        raise BibenchError(f"k = {k} is above the number of rows, {rows:,}. Use k={rows} or less.")
    return Task(
        k=k or min(true_clusters or DEFAULT_K, rows),
        seed=seed,
        threads=threads,
        k_is_given=k is not None,
        wants_partition=true_clusters > 0 and memberships.is_disjoint(data.rows.truth),
    )


def ignores_k(algorithm: Algorithm, task: Task) -> bool:
    return algorithm.finds_k and not task.k_is_given


def choose_input(algorithm: Algorithm, graph: Graph) -> Input:
    signed = isinstance(graph, SignedUpdates)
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
    if size >= _LARGE_BYTES and isinstance(graph, BipartiteGraph):
        # Worth a pass only now: most methods set empty rows and columns aside.
        rows, columns = map(np.count_nonzero, (graph.row_degrees(), graph.column_degrees()))
        size = algorithm.dense_bytes(Size(int(rows), int(columns), edges), task)
    if size < _LARGE_BYTES:
        return None
    need = f"dense arrays of about {size / 1e9:,.1f} GB at k = {task.k:,}"
    if size > (free := free_memory()):
        raise NotApplicable(
            f"{ALGORITHMS.name_of(algorithm)} needs {need}, and {free / 1e9:,.1f} GB are free. "
            "Lower k, or use less data or a sparse method such as sofa."
        )
    return need


def fit_graph(
    algorithm: Algorithm, graph: Graph, task: Task, block_edges: int = BLOCK_EDGES
) -> Clustering:
    """The algorithm's own result, checked, with its time and passes."""
    wanted = choose_input(algorithm, graph)
    large_need(algorithm, graph, task)
    handed: Any
    if isinstance(graph, BipartiteGraph):
        handed = RowStream(graph, block_edges) if wanted is Input.ROW_STREAM else graph.matrix()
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


def warm_up(algorithm: Algorithm, graph: Graph, task: Task) -> None:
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
        fit_graph(algorithm, tiny, replace(task, k=min(task.k, 3)))


def complete(clustering: Clustering, data: Data) -> Clustering:
    """Attach the ids, and derive a side that is left out: markers, or rows by majority."""
    graph = data.graph
    if isinstance(graph, SignedUpdates):
        return replace(clustering, columns=None, row_ids=data.rows.ids)
    if clustering.columns is None:
        counts = column_counts(graph.blocks(), clustering.rows, graph.shape[1])
        columns = enrichment(counts, graph.column_degrees()).marker_memberships(counts.shape[::-1])
        clustering = replace(clustering, columns=columns, derived="columns")
    elif clustering.rows is None:
        members = clustering.columns.astype(np.int32)
        least = memberships.sizes(clustering.columns) / 2
        parts = [
            frequent_columns((pattern(block.matrix(), np.int32) @ members).T.tocsr(), least)
            for block in graph.blocks()
        ]
        clustering = replace(clustering, rows=sparse.vstack(parts, format="csr"), derived="rows")
    return replace(clustering, row_ids=data.rows.ids, column_ids=data.columns.ids)
