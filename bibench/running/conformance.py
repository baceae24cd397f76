"""The checks that every algorithm must pass, run by `bibench check NAME`."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from scipy import sparse

from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Input, Task
from bibench.core.errors import NotApplicable, describe_error
from bibench.core.graph import BipartiteGraph
from bibench.core.signed import UPDATE, SignedGraph, SignedUpdates
from bibench.running.fitting import Graph, fit_graph


@dataclass(frozen=True)
class Outcome:
    check: str
    verdict: Literal["passed", "declined", "failed"]
    """A method declines by raising `NotApplicable` with its reason."""
    reason: str = ""


class _Violation(Exception):
    pass


def _planted(rows: int, columns: int, noise: float = 0.05) -> np.ndarray:
    inside = (np.arange(rows) % 3)[:, None] == np.arange(columns) % 3
    return np.random.default_rng(1).random((rows, columns)) < np.where(inside, 0.8, noise)


def _bipartite(dense: np.ndarray) -> BipartiteGraph:
    return BipartiteGraph.of(sparse.csr_array(dense.astype(np.float32)))


def _bipartite_cases() -> dict[str, tuple[Graph, int]]:
    plain, gappy = _planted(48, 30), _planted(48, 30)
    gappy[[0, 7, 47]] = gappy[:, [0, 11, 29]] = False
    weighted = sparse.csr_array(plain.astype(np.float32))
    weighted.data[:] = np.arange(weighted.nnz) % 4 * 1.5
    return {
        "a planted graph": (_bipartite(plain), 3),
        "empty rows and columns": (_bipartite(gappy), 3),
        "duplicate rows": (_bipartite(np.tile(plain[:2], (20, 1))), 3),
        "disconnected parts": (_bipartite(_planted(48, 30, noise=0)), 2),
        "square input": (_bipartite(_planted(36, 36)), 3),
        "k = 1": (_bipartite(plain), 1),
        "k = number of rows": (_bipartite(plain[:12]), 12),
        "fewer columns than k": (_bipartite(plain[:, :3]), 6),
        "weights, some of them 0": (BipartiteGraph.of(weighted), 3),
        "a single edge": (_bipartite(np.ones((1, 1))), 1),
    }


def _signed(together: np.ndarray, complete: bool) -> SignedUpdates:
    u, v = np.nonzero(np.triu(together if complete else np.ones_like(together), 1))
    updates = np.ones(len(u), UPDATE)
    updates["u"], updates["v"], updates["weight"] = u, v, np.where(together[u, v], 1, -1)
    return SignedUpdates(len(together), updates, complete)


def _signed_cases() -> dict[str, tuple[Graph, int]]:
    cliques = (np.arange(12) % 3)[:, None] == np.arange(12) % 3
    flipped = cliques.copy()
    flipped[0, 1] = True
    lonely = SignedUpdates(14, _signed(cliques, complete=True).updates, complete=True)
    return {
        "a signed graph": (_signed(flipped, complete=True), 3),
        "negative edges": (_signed(flipped, complete=False), 3),
        "isolated nodes": (lonely, 5),
        "signed, k = 1": (_signed(flipped, complete=True), 1),
        "signed, k = number of nodes": (_signed(flipped, complete=True), 12),
    }


def _is_valid(algorithm: Algorithm, graph: Graph, k: int) -> None:
    clustering = fit_graph(algorithm, graph, Task(k))
    for side in (clustering.rows, clustering.columns):
        used = 0 if side is None else np.count_nonzero(memberships.sizes(side))
        if algorithm.at_most_k and used > k:
            raise _Violation(f"it returned {used} clusters for k = {k}")


def _same(first: Any, second: Any) -> bool:
    if first is None or second is None:
        return first is second
    return first.shape == second.shape and all(
        np.array_equal(getattr(first, part), getattr(second, part))
        for part in ("indptr", "indices", "data")
    )


def _repeats(algorithm: Algorithm, graph: Graph, k: int, **second_time: Any) -> None:
    first = fit_graph(algorithm, graph, Task(k, seed=7))
    second = fit_graph(algorithm, graph, Task(k, seed=7), **second_time)
    if not (_same(first.rows, second.rows) and _same(first.columns, second.columns)):
        raise _Violation("two fits with the same seed gave different clusters")


def _leaves_input(algorithm: Algorithm, graph: Graph, k: int) -> None:
    def fit_and_compare(data: Any, task: Task) -> Clustering:
        matrix = data.adjacency if isinstance(data, SignedGraph) else data
        before = matrix.copy() if sparse.issparse(matrix) else None
        clustering = algorithm.fit(data, task)
        if before is not None and not _same(before, matrix):
            raise _Violation("it changed the matrix that it was given")
        return clustering

    watched = copy.copy(algorithm)
    watched.fit = fit_and_compare  # type: ignore[method-assign]
    fit_graph(watched, graph, Task(k))


def _checks(algorithm: Algorithm) -> Iterator[tuple[str, Callable[[], None]]]:
    takes = set(algorithm.takes)
    if takes & {Input.ROW_STREAM, Input.MATRIX}:
        yield from _checks_on(algorithm, _bipartite_cases(), "weights, some of them 0", "")
    if takes & {Input.UPDATE_STREAM, Input.SIGNED_GRAPH}:
        yield from _checks_on(algorithm, _signed_cases(), "a signed graph", "signed, ")


def _checks_on(
    algorithm: Algorithm, cases: dict[str, tuple[Graph, int]], usual: str, prefix: str
) -> Iterator[tuple[str, Callable[[], None]]]:
    for name, (graph, k) in cases.items():
        yield name, partial(_is_valid, algorithm, graph, k)
    yield f"{prefix}same seed twice", partial(_repeats, algorithm, *cases[usual])
    yield f"{prefix}any block size", partial(_repeats, algorithm, *cases[usual], block_edges=17)
    yield f"{prefix}input unchanged", partial(_leaves_input, algorithm, *cases[usual])


def check_algorithm(algorithm: Algorithm) -> Iterator[Outcome]:
    for name, check in _checks(algorithm):
        try:
            check()
        except NotApplicable as reason:
            yield Outcome(name, "declined", str(reason))
        except _Violation as violation:
            yield Outcome(name, "failed", str(violation))
        except (Exception, SystemExit) as error:
            yield Outcome(name, "failed", describe_error(error))
        else:
            yield Outcome(name, "passed")
