"""The cc_repair plugin: correlation clustering of a graph that is nearly a set of cliques."""

from collections.abc import Iterator

import numpy as np

from bibench.algorithms.correlation.machinery.method import CorrelationMethod, cluster_limit
from bibench.algorithms.correlation.machinery.pivot import (
    limit_clusters_in_one_pass,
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

_MAX_CUTS = 4
"""The largest t for which candidates are enumerated, as their number grows like nodes to the power
t. A heuristic limit."""
_PIVOT_RUNS = 10
"""The number of pivot runs to choose from when the repair is too costly or fails. A heuristic."""


class CcRepair(CorrelationMethod):
    """Correlation clustering of a graph that is at most t edits from cliques.

    One pass keeps a spanning forest and a sketch of the graph. The sketch then scores every way to
    cut t edges of the forest and regroup the pieces. If that is too costly or fails, the best of
    several pivot runs is returned. Weights must be +1 or -1, and every pair without a positive edge
    counts -1. From Ahn, Cormode, Guha, McGregor and Wirth, "Correlation Clustering in Data
    Streams", ICML 2015, section 2.1.
    """

    t: int = parameter(
        2, "The most edges that must be added or removed to leave disjoint cliques.", at_least=0
    )
    repetitions: int = parameter(
        256, "The number of counters in the sketch that scores candidate clusterings.", at_least=1
    )
    candidates: int = parameter(
        50_000_000,
        "The most candidate clusterings to score. If there are more, the best of "
        f"{_PIVOT_RUNS} pivot runs is returned.",
        at_least=1,
    )

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the bytes of the sketch's sums for every subtree of the forest."""
        return 16 * size.rows * self.repetitions

    def solve(self, problem: Problem, task: Task) -> Solution:
        """Repair the graph or fall back on pivots. The detail `repaired` says which was done."""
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
        if self.t <= _MAX_CUTS and count_candidates(forest.shape[1], self.t) <= self.candidates:
            # An estimate of over twice t shows that the graph needs more than t edits.
            best = repair(sketch, forest, self.t, ceiling=2 * self.t + 0.5)
        is_repaired = best is not None
        if best is None:
            generator = np.random.default_rng(task.seed)
            runs = run_pivots(problem, [generator.permutation(nodes) for _ in range(_PIVOT_RUNS)])
            best = min((run.labels for run in runs), key=sketch.disagreements)
        labels = limit_clusters_in_one_pass(problem, best, cluster_limit(task))
        return Solution(labels, details={"repaired": is_repaired})


def _positive_updates(problem: Problem) -> Iterator[np.ndarray]:
    """Make one pass over the stream, yielding the positive edges' updates block by block."""
    for block in unit_updates(problem):
        yield block[block["weight"] > 0]
