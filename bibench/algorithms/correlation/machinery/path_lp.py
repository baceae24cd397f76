"""The base class of cc_mwu and multicut, which both solve the path LP.

The path LP is a linear programming relaxation of correlation clustering. It gives each edge a
length from 0 to 1, the extent to which the edge disagrees, and minimises the sum of length ×
absolute weight. Each negative edge, together with any positive path between its ends, must be at
least 1 long.
"""

from typing import Any, ClassVar

import numpy as np

from bibench.algorithms.correlation.machinery.method import OnePassMethod
from bibench.algorithms.correlation.machinery.network import Network
from bibench.algorithms.correlation.machinery.packing import Packing, pack_cycles
from bibench.algorithms.correlation.machinery.problem import Problem
from bibench.core.plugin import parameter

_WORK = 3000
"""The default budget of the path searches, in millions of edges scanned. A heuristic."""
_WORK_ON_REDUCED = 200
"""The same for bipartite data, on which no bound is reported. A heuristic."""


class PathLpMethod(OnePassMethod):
    """Base class for methods that solve the path LP by packing cycles."""

    schedule: ClassVar[tuple[tuple[float, float, float], ...]]
    """Defaults by size, as (most edges, epsilon, congestion). The first that fits is used."""

    epsilon: float | None = parameter(
        None,
        "The step size of the multiplicative weights. By default it is 0.1 on tiny graphs, and "
        "more on larger ones.",
        at_least=0.001,
        at_most=1,
    )
    congestion: float | None = parameter(
        None,
        "Stop once the flow through an edge is this many times its weight. By default it is 400 "
        "on tiny graphs, and less on larger ones.",
        at_least=1,
    )
    work: float | None = parameter(
        None,
        "The budget of the path searches, in millions of edges scanned. By default it is "
        f"{_WORK}, or {_WORK_ON_REDUCED} on bipartite data.",
        above=0,
    )

    def work_budget(self, problem: Problem) -> int:
        """Return the number of edges that the path searches may scan."""
        millions = self.work or (_WORK_ON_REDUCED if problem.is_reduced else _WORK)
        return int(min(1e6 * millions, 2**62))

    def solve_lp(
        self, problem: Problem, network: Network, generator: np.random.Generator
    ) -> tuple[Packing, dict[str, Any]]:
        """Solve the path LP, and return the packing with the epsilon and congestion used."""

        _, epsilon, congestion = next(each for each in self.schedule if len(network) <= each[0])
        epsilon, congestion = self.epsilon or epsilon, self.congestion or congestion
        packing = pack_cycles(network, epsilon, congestion, self.work_budget(problem), generator)
        return packing, {"epsilon": epsilon, "congestion": congestion}
