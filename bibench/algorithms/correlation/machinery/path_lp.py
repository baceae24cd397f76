"""What cc_mwu and multicut share: the settings of the cycle packing."""

from typing import Any, ClassVar

import numpy as np

from bibench.algorithms.correlation.machinery.method import OnePassMethod
from bibench.algorithms.correlation.machinery.network import Network
from bibench.algorithms.correlation.machinery.packing import Packing, pack_cycles
from bibench.algorithms.correlation.machinery.problem import Problem
from bibench.core.plugin import parameter

_WORK, _WORK_ON_REDUCED = 3000, 200


class PathLpMethod(OnePassMethod):
    schedule: ClassVar[tuple[tuple[float, float, float], ...]]
    """Up to so many edges, this epsilon and this congestion."""

    epsilon: float | None = parameter(
        None,
        "Step of the multiplicative weights. Default: 0.1 on tiny graphs, more on larger ones.",
        at_least=0.001,
        at_most=1,
    )
    congestion: float | None = parameter(
        None,
        "Stop once an edge carries this many times its weight. Default: 400 on tiny graphs, "
        "less on larger ones.",
        at_least=1,
    )
    work: float | None = parameter(
        None,
        f"Budget of the path searches, in millions of edges scanned. Default: {_WORK}, and "
        f"{_WORK_ON_REDUCED} on bipartite data.",
        above=0,
    )

    def work_budget(self, problem: Problem) -> int:
        millions = self.work or (_WORK_ON_REDUCED if problem.is_reduced else _WORK)
        return int(min(1e6 * millions, 2**62))

    def packed(
        self, problem: Problem, network: Network, generator: np.random.Generator
    ) -> tuple[Packing, dict[str, Any]]:
        """The packing, and a record of how it was found."""

        _, epsilon, congestion = next(each for each in self.schedule if len(network) <= each[0])
        epsilon, congestion = self.epsilon or epsilon, self.congestion or congestion
        packing = pack_cycles(network, epsilon, congestion, self.work_budget(problem), generator)
        return packing, {"epsilon": epsilon, "congestion": congestion}
