"""The cc_repair plugin."""

from collections.abc import Iterator

import numpy as np

from bibench.algorithms.correlation.machinery.method import CorrelationMethod, cluster_limit
from bibench.algorithms.correlation.machinery.pivot import (
    limited_in_a_pass,
    run_pivots,
    unit_updates,
)
from bibench.algorithms.correlation.machinery.problem import Problem, Solution
from bibench.algorithms.correlation.machinery.repair import (
    count_candidates,
    repair,
    spanning_forest,
)
from bibench.core.contracts import Size, Task
from bibench.core.plugin import parameter
from bibench.core.signed import net_updates
from bibench.core.sketches import BilinearSketch

_MOST_CUTS = 4
_PIVOT_RUNS = 10


class CcRepair(CorrelationMethod):
    """Mends a unit-weight graph that is at most t edits from disjoint cliques, in one pass.

    Ahn, Cormode, Guha, McGregor and Wirth, "Correlation Clustering in Data Streams", ICML 2015,
    section 2.1. Every pair without a positive edge counts -1.
    """

    t: int = parameter(2, "The promised number of edits.", at_least=0)
    repetitions: int = parameter(256, "Size of the sketch that scores candidates.", at_least=1)
    candidates: int = parameter(
        50_000_000, "With more than this many to score, use the best of 10 pivot runs.", at_least=1
    )

    def dense_bytes(self, size: Size, task: Task) -> int:
        return 16 * size.rows * self.repetitions

    def solve(self, problem: Problem, task: Task) -> Solution:
        nodes = problem.nodes
        sketch = BilinearSketch(nodes, self.repetitions, task.seed)
        problem.sketch_bytes.append(sketch.counters.nbytes)
        forest, has_deletions = np.empty((2, 0), np.int32), False
        for block in _positive_updates(problem):
            sketch.update(block)
            has_deletions |= bool((block["change"] < 0).any())
            if not has_deletions:
                forest = spanning_forest(nodes, forest, np.stack([block["u"], block["v"]]))
                problem.held.note(sketch, forest.shape[1])
        if has_deletions:
            edges = net_updates(_positive_updates(problem), problem.held)
            forest = spanning_forest(nodes, np.stack([edges["u"], edges["v"]]))

        best = None
        if self.t <= _MOST_CUTS and count_candidates(forest.shape[1], self.t) <= self.candidates:
            # An estimate of over twice t shows that the promise is broken.
            best = repair(sketch, forest, self.t, ceiling=2 * self.t + 0.5)
        is_repaired = best is not None
        if best is None:
            generator = np.random.default_rng(task.seed)
            runs = run_pivots(problem, [generator.permutation(nodes) for _ in range(_PIVOT_RUNS)])
            best = min((run.labels for run in runs), key=sketch.disagreements)
        labels = limited_in_a_pass(problem, best, cluster_limit(task))
        return Solution(labels, details={"repaired": is_repaired})


def _positive_updates(problem: Problem) -> Iterator[np.ndarray]:
    for block in unit_updates(problem):
        yield block[block["weight"] > 0]
