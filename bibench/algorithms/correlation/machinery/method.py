"""What the correlation-clustering plugins share: their inputs, and the way from matrix to graph."""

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

_LEAST_EDGE_BUDGET = 2_000_000


def cluster_limit(task: Task) -> int | None:
    return task.k if task.k_is_given else None


class CorrelationMethod(Algorithm):
    jobs: ClassVar[tuple[JobName, ...]] = ("signed", "partition")
    takes: ClassVar[tuple[Input, ...]] = (Input.UPDATE_STREAM, Input.MATRIX)
    warm_up = True

    reduction: Literal["auto", "row_graph", "sampled", "bicluster", "bicluster_degree"] = parameter(
        "auto",
        "How bipartite data becomes a signed graph: row_graph, sampled, bicluster or "
        "bicluster_degree. auto is row_graph, or bicluster_degree where that is too slow.",
    )
    neighbours: int = parameter(30, "Links from each row, in row_graph and sampled.", at_least=1)
    resolution: float = parameter(
        1.0, "Scales a reduction's negative weights. More gives smaller clusters.", above=0
    )

    @abstractmethod
    def solve(self, problem: Problem, task: Task) -> Solution:
        """A label for each node, with at most k different ones if k is given."""

    def fit(self, data: UpdateStream | SignedGraph | sparse.csr_array, task: Task) -> Clustering:
        if isinstance(data, UpdateStream | SignedGraph):
            found = self.solve(problem := Problem.of(data), task)
            labels = renumbered(found.labels)
            if isinstance(data, UpdateStream):
                found.figures["stored_edges"] = problem.held.most
            if problem.sketch_bytes:
                found.figures["sketch_mb"] = sum(problem.sketch_bytes) / 2**20
            return Clustering.from_labels(labels, figures=found.figures, details=found.details)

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
    edge_budget: int | None = parameter(
        None,
        "Sparsify a stream beyond this many edges. Default: 32 for each node, at least 2 million.",
        at_least=1,
    )

    def sparsified(
        self, problem: Problem, seed: int, sample_negatives: bool = False
    ) -> tuple[Objective, bool]:
        """The edges after one pass, and whether they are all there."""

        if problem.is_reduced and self.edge_budget is None:
            return problem.objective(), True
        budget = self.edge_budget or max(EDGES_PER_NODE * problem.nodes, _LEAST_EDGE_BUDGET)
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
