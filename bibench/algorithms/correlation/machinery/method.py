"""The base classes of the correlation-clustering plugins."""

from abc import abstractmethod
from typing import ClassVar, Literal

import numpy as np
from scipy import sparse

from bibench.algorithms.correlation.machinery.problem import Problem, Solution
from bibench.algorithms.correlation.machinery.reductions import reduce_matrix
from bibench.algorithms.toolkit.multilevel.objective import Objective, renumbered
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Input, JobName, Task
from bibench.core.memberships import UNASSIGNED
from bibench.core.plugin import parameter
from bibench.core.signed import SignedGraph, UpdateStream
from bibench.core.sketches.sparsifier import EDGES_PER_NODE, CutSparsifier

_MIN_EDGE_BUDGET = 2_000_000
"""By default, a stream of up to this many edges is never sparsified. A heuristic limit on
memory."""


def cluster_limit(task: Task) -> int | None:
    """Return the most clusters allowed: k if the user gave it, or None for no limit."""
    return task.k if task.k_is_given else None


class CorrelationMethod(Algorithm):
    """Base class for methods that cluster a signed graph, or a matrix converted to one.

    A subclass implements `solve`. Unless it says otherwise, it finds its own number of clusters and
    treats a given k as an upper limit.
    """

    jobs: ClassVar[tuple[JobName, ...]] = ("signed", "partition")
    takes: ClassVar[tuple[Input, ...]] = (Input.UPDATE_STREAM, Input.MATRIX)
    warm_up = True
    finds_k = True

    reduction: Literal["auto", "row_graph", "sampled", "bicluster", "bicluster_degree"] = parameter(
        "auto",
        "How bipartite data becomes a signed graph: row_graph, sampled, bicluster or "
        "bicluster_degree. auto uses row_graph, or bicluster_degree if row_graph is too slow.",
    )
    neighbours: int = parameter(
        30, "The number of nearest rows to which row_graph and sampled link each row.", at_least=1
    )
    resolution: float = parameter(
        1.0,
        "A factor on the negative weights of a graph made from bipartite data. A higher value "
        "gives smaller clusters.",
        above=0,
    )

    @abstractmethod
    def solve(self, problem: Problem, task: Task) -> Solution:
        """Return a label for each node, with at most k clusters if k is given and `at_most_k`."""

    def fit(self, data: UpdateStream | SignedGraph | sparse.csr_array, task: Task) -> Clustering:
        """Cluster a signed graph or stream, or a bipartite matrix by way of a signed graph."""
        if isinstance(data, UpdateStream | SignedGraph):
            return self._fit_signed(data, task)
        return self._fit_matrix(data, task)

    def _fit_signed(self, data: UpdateStream | SignedGraph, task: Task) -> Clustering:
        """Cluster signed data, and report the edges and sketches that the method stored."""
        found = self.solve(problem := Problem.of(data), task)
        labels = renumbered(found.labels)
        if isinstance(data, UpdateStream):
            found.figures["stored_edges"] = problem.held.most
        if problem.sketch_bytes:
            found.figures["sketch_mb"] = sum(problem.sketch_bytes) / 2**20
        return Clustering.from_labels(labels, figures=found.figures, details=found.details)

    def _fit_matrix(self, data: sparse.csr_array, task: Task) -> Clustering:
        """Convert a matrix to a signed graph, cluster that, and map the labels back."""
        k = cluster_limit(task) if self.at_most_k else None
        problem, choices = reduce_matrix(
            data, self.reduction, self.neighbours, self.resolution, k, task
        )
        found = self.solve(problem, task)
        rows, columns = np.split(found.labels, [problem.rows])
        # Rows without an edge, and columns that no row joined, are in no cluster.
        has_edges = np.diff(data.indptr) > 0
        numbers = np.full(found.labels.max() + 1, UNASSIGNED, np.int32)
        numbers[rows[has_edges]] = renumbered(rows[has_edges])
        return Clustering.from_labels(
            np.where(has_edges, numbers[rows], UNASSIGNED),
            numbers[columns] if len(columns) else None,
            figures=found.figures,
            details=choices | found.details,
        )


class OnePassMethod(CorrelationMethod):
    """Base class for methods that read the stream once, into a cut sparsifier.

    A cut sparsifier is a reweighted sample of the edges that preserves the weight of every cut
    approximately.
    """

    edge_budget: int | None = parameter(
        None,
        "The most edges to keep; a longer stream is sampled. By default it is 32 for each node, "
        "and at least 2 million.",
        at_least=1,
    )

    def sparsify(
        self, problem: Problem, seed: int, sample_negatives: bool = False
    ) -> tuple[Objective, bool]:
        """Read the edges in one pass, and return their objective and whether it is exact.

        Beyond `edge_budget`, the positive edges are sampled, and so are the negative ones if
        `sample_negatives`. A graph made from a matrix is kept whole unless a budget is set.
        """

        if problem.is_reduced and self.edge_budget is None:
            return problem.objective(), True
        budget = self.edge_budget or max(EDGES_PER_NODE * problem.nodes, _MIN_EDGE_BUDGET)
        sparsifier = CutSparsifier(
            problem.nodes,
            budget,
            seed,
            sample_negatives,
            deletions=problem.has_deletions,
            is_thrifty=self.edge_budget is None,
            gauge=problem.held,
        )
        for block in problem:
            sparsifier.update(block)
        adjacency, is_exact = sparsifier.graph().adjacency, sparsifier.is_exact
        problem.sketch_bytes.extend(sparsifier.table_bytes())
        if is_exact:
            problem.check_weights(adjacency.data)
        return Objective.of(adjacency, problem.masses), is_exact
