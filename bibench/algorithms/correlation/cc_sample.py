"""The cc_sample plugin: correlation clustering from a sample of the nodes."""

import math
from typing import Literal

import numpy as np

from bibench.algorithms.correlation.machinery import sampling
from bibench.algorithms.correlation.machinery.method import CorrelationMethod
from bibench.algorithms.correlation.machinery.problem import Problem, Solution
from bibench.algorithms.correlation.machinery.sampling import (
    cluster_sample_and_extend,
    reassign_nodes,
)
from bibench.algorithms.toolkit.multilevel.objective import Objective, repulsion
from bibench.core.contracts import Task
from bibench.core.errors import BibenchError
from bibench.core.plugin import parameter
from bibench.core.sketches import CutSparsifier, NodeSketch

_DEFAULT_LABELLINGS = 2**11
"""About how many labellings the published schemes try at the default sample size. A heuristic that
keeps them fast; their guarantees need far more."""
_MAX_LABELLINGS = 2**20
"""Settings that need more labellings than this are refused as too slow. A heuristic limit."""


class CcSample(CorrelationMethod):
    """One-pass correlation clustering of a dense graph from a sample of nodes.

    It stores the edges that touch the sample, splits the sample into at most k clusters, and
    assigns every other node to its best cluster. These are Giotis and Guruswami's schemes, as
    streamed by Ahn, Cormode, Guha, McGregor and Wirth, "Correlation Clustering in Data Streams",
    ICML 2015, sections 2.2 and 2.3.
    """

    scheme: Literal["moves", "max_agree", "min_disagree"] = parameter(
        "moves",
        "How the sample is clustered. moves uses local search. The published schemes max_agree "
        "and min_disagree (two clusters only) try every labelling, so they need a tiny sample.",
    )
    sample: int | None = parameter(
        None,
        "The number of nodes in a sample. By default it is the larger of 64 and 16 k for moves, "
        f"and otherwise as many as give about {_DEFAULT_LABELLINGS:,} labellings.",
        at_least=1,
    )
    groups: int = parameter(
        2,
        "The number of groups into which max_agree splits the nodes. Each has its own sample.",
        at_least=1,
    )
    second_pass: bool = parameter(
        False, "Make a second pass that moves each node to its best cluster, given all the others."
    )

    @property
    def finds_k(self) -> bool:  # type: ignore[override]
        """Whether a default k is ignored. Only min_disagree does so, and makes two clusters."""
        return self.scheme == "min_disagree"

    def solve(self, problem: Problem, task: Task) -> Solution:
        """Cluster a sample by the chosen scheme, and extend its labels to all nodes."""
        k = task.k
        if self.scheme == "min_disagree":
            if task.k_is_given and k > 2:
                raise BibenchError(
                    f"algo.scheme=min_disagree makes two clusters, not k = {k}. Use k=2, or "
                    "algo.scheme=max_agree."
                )
            k = k if task.k_is_given else 2
        if self.scheme == "moves" or k == 1:
            size = min(self.sample or max(64, 16 * k), problem.nodes)
            labels = cluster_sample_and_extend(problem, size, k, task.seed)
        else:
            labels, size = self._try_all_labellings(problem, k, task.seed)
        if self.second_pass:
            labels = reassign_nodes(problem, labels, k)
        return Solution(labels, details={"sample": size})

    def _try_all_labellings(self, problem: Problem, k: int, seed: int) -> tuple[np.ndarray, int]:
        """Try every labelling of a sample, and return the best extension and the sample's size.

        Each extension's cost is estimated by a sparsifier or a sketch, unless the sample holds
        every node.
        """
        count = self.groups if self.scheme == "max_agree" else 1
        default_size = max(1, int((1 + math.log2(_DEFAULT_LABELLINGS) / math.log2(k)) / count))
        size = min(self.sample or default_size, problem.nodes)
        if (count * size - 1) * math.log2(k) > math.log2(_MAX_LABELLINGS):
            raise BibenchError(
                f"algo.scheme={self.scheme} would try {k}^{count * size - 1} labellings. Lower k, "
                "algo.sample or algo.groups, or use algo.scheme=moves."
            )
        groups = sampling.draw_groups(problem.nodes, count, size, seed)
        sampled = np.unique(np.concatenate([group.sample for group in groups]))
        masses = problem.masses

        if len(sampled) == problem.nodes:  # Every edge is stored, so nothing need be estimated.
            stored = sampling.edges_touching(problem, sampled)
            cost = Objective.of(stored, masses).cost
        elif self.scheme == "max_agree":
            sparsifier = CutSparsifier(
                problem.nodes,
                seed=seed,
                sample_negatives=True,
                deletions=problem.has_deletions,
                is_thrifty=True,
                gauge=problem.held,
            )
            stored = sampling.edges_touching(problem, sampled, sparsifier.update)
            problem.sketch_bytes.extend(sparsifier.table_bytes())
            cost = Objective.of(sparsifier.graph().adjacency, masses).cost
        else:
            sketch = NodeSketch(problem.nodes, seed=seed)
            problem.sketch_bytes.append(sketch.table.nbytes)
            stored = sampling.edges_touching(problem, sampled, sketch.update)

            def cost(labels: np.ndarray) -> float:
                return sketch.disagreements(labels) + repulsion(masses, labels)

        return min(sampling.joint_extensions(groups, stored, masses, k), key=cost), size
