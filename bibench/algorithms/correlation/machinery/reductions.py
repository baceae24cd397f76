"""Signed graphs made from the pattern of a bipartite matrix."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from bibench.algorithms.correlation.machinery.problem import Problem
from bibench.algorithms.toolkit.multilevel.moves import Search
from bibench.algorithms.toolkit.neighbours import nearest_rows, tfidf_rows
from bibench.core.contracts import Task
from bibench.core.graph import pattern
from bibench.core.signed import SignedGraph, make_updates, net_updates

_AFFORDABLE_PRODUCTS = 10**10
"""The multiplications that `auto` will spend on finding nearest rows."""
_PARTNERS = 100
_RESOLUTION_STEP, _RESOLUTION_TRIES = 1.5, 12


def _links(unit: sparse.csr_array, neighbours: int, threads: int) -> SignedGraph:
    """The cosine of each pair in which one row is among the other's nearest."""
    directed = nearest_rows(unit, neighbours, threads)
    return SignedGraph(sparse.csr_array(directed.maximum(directed.T)))


def row_graph(matrix: sparse.csr_array, neighbours: int, threads: int) -> Problem:
    """Rows linked to their nearest by cosine, and repelled as their weighted degrees predict."""
    graph = _links(tfidf_rows(pattern(matrix, np.float64)), neighbours, threads)
    degrees = graph.adjacency.sum(axis=1)
    masses = np.stack([degrees, degrees / (2 * degrees.sum() or 1)], axis=1)
    return Problem(graph, masses, graph.nodes, is_reduced=True)


def sampled(matrix: sparse.csr_array, neighbours: int, threads: int, seed: int) -> Problem:
    """The row graph's links, and as much negative weight on random pairs of unlike rows."""
    rows, unit = matrix.shape[0], tfidf_rows(pattern(matrix, np.float64))
    links = _links(unit, neighbours, threads).insertions()
    partners = np.random.default_rng([seed, 0x5A3]).integers(rows, size=(rows, _PARTNERS))
    similarities = np.stack([(unit * unit[each]).sum(axis=1) for each in partners.T], axis=1)
    u, places = np.nonzero(similarities <= np.median(similarities))
    negatives = net_updates([make_updates(u, partners[u, places])])
    negatives["weight"] = -links["weight"].sum() / max(len(negatives), 1)
    graph = SignedGraph.of(rows, [links, negatives])
    return Problem(graph, np.zeros((rows, 2)), rows, is_reduced=True)


def bicluster(matrix: sparse.csr_array, by_degree: bool) -> Problem:
    """Rows and columns as nodes. Non-edges count -1, or pairs repel as their degrees predict."""
    edges, rows = pattern(matrix, np.float64), matrix.shape[0]
    graph = SignedGraph(sparse.block_array([[None, edges], [edges.T, None]], format="csr"))
    degrees, masses = graph.adjacency.sum(axis=1), np.zeros((graph.nodes, 2))
    masses[:rows, 0] = degrees[:rows] if by_degree else 1
    masses[rows:, 1] = degrees[rows:] / edges.nnz if by_degree else 1 / 2
    return Problem(graph, masses, rows, is_reduced=True)


def _scaled(problem: Problem, name: str, resolution: float) -> Problem:
    """The problem with its negative weights multiplied."""
    if name == "sampled":
        adjacency = problem.objective().adjacency().copy()
        adjacency.data[adjacency.data < 0] *= resolution
        return replace(problem, edges=SignedGraph(adjacency))
    # A non-edge of -r against an edge of +1 is a penalty of r / (1 + r) on every pair.
    factor = 2 * resolution / (1 + resolution) if name == "bicluster" else resolution
    return replace(problem, masses=problem.masses * [1, factor])


def reduce_matrix(
    matrix: sparse.csr_array,
    name: str,
    neighbours: int,
    resolution: float,
    k: int | None,
    task: Task,
) -> tuple[Problem, dict[str, Any]]:
    """The signed graph and what was chosen. The resolution rises until it allows k clusters."""
    if name == "auto":
        degrees = np.bincount(matrix.indices).astype(np.float64)
        name = "row_graph" if degrees @ degrees <= _AFFORDABLE_PRODUCTS else "bicluster_degree"
    if name == "row_graph":
        problem = row_graph(matrix, neighbours, task.threads)
    elif name == "sampled":
        problem = sampled(matrix, neighbours, task.threads, task.seed)
    else:
        problem = bicluster(matrix, by_degree=name == "bicluster_degree")

    filled = np.flatnonzero(np.diff(matrix.indptr))
    for _ in range(_RESOLUTION_TRIES if k else 0):
        objective = _scaled(problem, name, resolution).objective()
        labels = Search(task.seed).improve(objective, np.arange(problem.nodes))
        if len(np.unique(labels[filled])) >= min(k or 0, len(filled)):
            break
        resolution *= _RESOLUTION_STEP
    return _scaled(problem, name, resolution), {"reduction": name, "resolution": resolution}
