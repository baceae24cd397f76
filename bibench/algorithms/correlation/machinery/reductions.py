"""Convert a bipartite matrix to a signed graph. Only its pattern is used, not its weights."""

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

_MAX_PRODUCTS = 10**10
"""The most multiplications that `reduction=auto` spends on finding nearest rows. A heuristic
limit."""
_RANDOM_PAIRS_PER_ROW = 100
"""How many random rows `sampled` compares with each row to find negative edges. A heuristic."""
_RESOLUTION_STEP = 1.5
"""The factor by which the resolution rises while there are fewer than k clusters. A heuristic."""
_RESOLUTION_TRIES = 12
"""The most times that the resolution is raised. A heuristic limit."""


def _neighbour_graph(unit: sparse.csr_array, neighbours: int, threads: int) -> SignedGraph:
    """Return the symmetric nearest-neighbour graph of unit-length rows, weighted by cosine."""
    directed = nearest_rows(unit, neighbours, threads)
    return SignedGraph(sparse.csr_array(directed.maximum(directed.T)))


def row_graph(matrix: sparse.csr_array, neighbours: int, threads: int) -> Problem:
    """Link each row to its nearest rows by tf-idf cosine similarity, with modularity's null model.

    Every pair of rows repels in proportion to the product of their weighted degrees.
    """
    graph = _neighbour_graph(tfidf_rows(pattern(matrix, np.float64)), neighbours, threads)
    degrees = graph.adjacency.sum(axis=1)
    masses = np.stack([degrees, degrees / (2 * degrees.sum() or 1)], axis=1)
    return Problem(graph, masses, graph.nodes, is_reduced=True)


def sampled(matrix: sparse.csr_array, neighbours: int, threads: int, seed: int) -> Problem:
    """Link each row to its nearest rows, and add negative edges between dissimilar rows.

    The negative edges join those random pairs whose cosine similarity is at most the median.
    Together they weigh as much as the links.
    """
    rows, unit = matrix.shape[0], tfidf_rows(pattern(matrix, np.float64))
    links = _neighbour_graph(unit, neighbours, threads).insertions()
    partners = np.random.default_rng([seed, 0x5A3]).integers(
        rows, size=(rows, _RANDOM_PAIRS_PER_ROW)
    )
    similarities = np.stack([(unit * unit[each]).sum(axis=1) for each in partners.T], axis=1)
    u, places = np.nonzero(similarities <= np.median(similarities))
    negatives = net_updates([make_updates(u, partners[u, places])])
    negatives["weight"] = -links["weight"].sum() / max(len(negatives), 1)
    graph = SignedGraph.of(rows, [links, negatives])
    return Problem(graph, np.zeros((rows, 2)), rows, is_reduced=True)


def bicluster(matrix: sparse.csr_array, by_degree: bool) -> Problem:
    """Return the problem whose nodes are the rows and then the columns, joined by edges of +1.

    A row and a column without an edge count -1. With `by_degree`, every row and column instead
    repel in proportion to the product of their degrees, as in bipartite modularity.
    """
    edges, rows = pattern(matrix, np.float64), matrix.shape[0]
    graph = SignedGraph(sparse.block_array([[None, edges], [edges.T, None]], format="csr"))
    degrees, masses = graph.adjacency.sum(axis=1), np.zeros((graph.nodes, 2))
    masses[:rows, 0] = degrees[:rows] if by_degree else 1
    masses[rows:, 1] = degrees[rows:] / edges.nnz if by_degree else 1 / 2
    return Problem(graph, masses, rows, is_reduced=True)


def _with_resolution(problem: Problem, name: str, resolution: float) -> Problem:
    """Return the problem of the reduction `name` with its negative weights times `resolution`."""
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
    """Convert a matrix by the reduction `name`, and return the problem and the settings used.

    If k is not None, the resolution is raised, a limited number of times, until a local search
    finds at least k clusters.
    """
    if name == "auto":
        degrees = np.bincount(matrix.indices).astype(np.float64)
        name = "row_graph" if degrees @ degrees <= _MAX_PRODUCTS else "bicluster_degree"
    if name == "row_graph":
        problem = row_graph(matrix, neighbours, task.threads)
    elif name == "sampled":
        problem = sampled(matrix, neighbours, task.threads, task.seed)
    else:
        problem = bicluster(matrix, by_degree=name == "bicluster_degree")

    nonempty_rows = np.flatnonzero(np.diff(matrix.indptr))
    for _ in range(_RESOLUTION_TRIES if k else 0):
        objective = _with_resolution(problem, name, resolution).objective()
        labels = Search(task.seed).improve(objective, np.arange(problem.nodes))
        if len(np.unique(labels[nonempty_rows])) >= min(k or 0, len(nonempty_rows)):
            break
        resolution *= _RESOLUTION_STEP
    return _with_resolution(problem, name, resolution), {
        "reduction": name,
        "resolution": resolution,
    }
