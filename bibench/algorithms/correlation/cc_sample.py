"""The cc_sample plugin."""

import math
from typing import Literal

import numpy as np

from bibench.algorithms.correlation.machinery import sampling
from bibench.algorithms.correlation.machinery.method import CorrelationMethod
from bibench.algorithms.correlation.machinery.problem import Problem, Solution
from bibench.algorithms.correlation.machinery.sampling import extended, reassigned
from bibench.algorithms.toolkit.multilevel.objective import Objective, repulsion
from bibench.core.contracts import Task
from bibench.core.errors import BibenchError
from bibench.core.plugin import parameter
from bibench.core.sketches import CutSparsifier, NodeSketch

_USUAL_LABELLINGS, _MOST_LABELLINGS = 2**11, 2**20


class CcSample(CorrelationMethod):
    """At most k clusters of a dense signed graph, from a sample of its nodes, in one pass.

    Giotis and Guruswami's schemes as Ahn, Cormode, Guha, McGregor and Wirth stream them
    ("Correlation Clustering in Data Streams", ICML 2015, sections 2.2 and 2.3).
    """

    scheme: Literal["moves", "max_agree", "min_disagree"] = parameter(
        "moves",
        "moves clusters the sample by local search. The published max_agree and min_disagree "
        "(two clusters) try every labelling of it, so it must be tiny.",
    )
    sample: int | None = parameter(
        None,
        "Nodes in a sample. Default: the larger of 64 and 16 k for moves, else as many as give "
        f"{_USUAL_LABELLINGS:,} labellings.",
        at_least=1,
    )
    groups: int = parameter(2, "Groups of nodes in max_agree, each with a sample.", at_least=1)
    second_pass: bool = parameter(False, "Then reassign each node against all the others.")

    def solve(self, problem: Problem, task: Task) -> Solution:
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
            labels = extended(problem, size, k, task.seed)
        else:
            labels, size = self._enumerated(problem, k, task.seed)
        if self.second_pass:
            labels = reassigned(problem, labels, k)
        return Solution(labels, details={"sample": size})

    def _enumerated(self, problem: Problem, k: int, seed: int) -> tuple[np.ndarray, int]:
        count = self.groups if self.scheme == "max_agree" else 1
        usual = max(1, int((1 + math.log2(_USUAL_LABELLINGS) / math.log2(k)) / count))
        size = min(self.sample or usual, problem.nodes)
        if (count * size - 1) * math.log2(k) > math.log2(_MOST_LABELLINGS):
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
