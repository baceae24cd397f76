"""Solve the path LP by packing conflicted cycles, with multiplicative weights.

A conflicted cycle is a negative edge and a positive path between its ends. Every clustering has a
disagreement on each such cycle. So flows round the cycles that exceed no edge's capacity add up to
a lower bound on the cost. The scheme follows Garg and Könemann, and Fleischer.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bibench.algorithms.correlation.machinery.network import Network
from bibench.algorithms.correlation.machinery.packing_kernels import route

_BALANCING_ROUNDS = 60, 300
"""The fewest and the most rounds of balancing the flows. Heuristic limits."""
_BALANCING_WORK = 30_000_000
"""Within those limits, balancing takes as many rounds as visit this many edges of cycles."""
_SHRINKING_ROUNDS = 10
"""How many times the flows are rescaled to the capacities. The first makes them fit, and the others
win back unused capacity. A heuristic."""
_HOP_LIMITS = (2, 3, 4, 5, 6, 8, 12, np.inf)
"""The rising limits on a path's number of edges while spare capacity is filled, so that short
cycles come first. A heuristic."""
_STORED_CYCLES = 1 << 16
"""The most cycles that one kernel call records. It is the size of a buffer."""
_MARGIN = 1e-10
"""The fraction by which a bound is lowered, to allow for rounding errors in the sum of flows."""


@dataclass(frozen=True)
class Packing:
    """A solution of the path LP (edge lengths) and of its dual (flows round cycles)."""

    cycles: sparse.csr_array
    """Cycles × edges, with a 1 where a cycle uses an edge."""
    flows: np.ndarray
    """The flow round each cycle. Together they exceed no edge's capacity."""
    lengths: np.ndarray
    """The length of each edge, from 0 to 1. They make each conflicted cycle at least 1 long."""
    is_finished: bool = True
    """False if a budget ended the search."""

    def bound(self, network: Network) -> float:
        """Return a lower bound on any clustering's cost. With whole weights it is rounded up."""
        value = float(self.flows.sum()) * (1 - _MARGIN)
        return value if (network.capacities % 1).any() else int(np.ceil(value))


def cycle_matrix(members: np.ndarray, starts: np.ndarray, edges: int) -> sparse.csr_array:
    """Return the cycles × edges matrix whose cycle i is `members[starts[i] : starts[i + 1]]`."""
    return sparse.csr_array((np.ones(len(members)), members, starts), (len(starts) - 1, edges))


class _Router:
    """Sends flow round short conflicted cycles, and records the cycles.

    It changes the edges' `lengths` and `loads` (the flow that they carry) in place, and stops when
    it has scanned about `work` arcs.
    """

    def __init__(self, network: Network, lengths: np.ndarray, loads: np.ndarray, work: int) -> None:
        self.network, self.lengths, self.loads, self.work_left = network, lengths, loads, work
        self.distances = np.zeros(len(network))
        """For a negative edge, a lower bound on the distance of its ends: lengths only grow."""
        self._members, self._sizes = [np.empty(0, np.int32)], [np.zeros(1, np.int32)]
        self._flows = [np.empty(0)]
        nodes, entries = network.nodes, 2 * network.positives + 1
        self._scratch = (
            np.full((nodes, 2), np.inf),
            np.empty((nodes, 2), np.int64),
            np.empty((2, entries)),
            np.empty((2, entries), np.int32),
            np.empty(2 * nodes, np.int32),
            np.empty(2, np.int64),
            np.empty(2, np.int64),
        )
        members = np.empty(8 * _STORED_CYCLES + 2 * nodes, np.int32)
        self._store = np.zeros(_STORED_CYCLES + 1, np.int32), members, np.empty(_STORED_CYCLES)
        self.drop_impassable()

    def drop_impassable(self) -> None:
        """Rebuild the graph that is searched without the edges whose length is infinite."""
        network = self.network
        passable = np.flatnonzero(self.lengths[: network.positives] < np.inf)
        arcs = network.arcs_of(passable)
        self._graph = arcs.indptr, arcs.heads, arcs.edges, self.lengths[arcs.edges]
        self._edge_arcs = np.zeros((network.positives, 2), np.int64)
        self._edge_arcs[passable] = np.argsort(arcs.edges).reshape(-1, 2)
        components = network.components(passable)
        self.distances[components[network.u] != components[network.v]] = np.inf

    def cycle_lengths(self, negatives: np.ndarray) -> np.ndarray:
        """Return a lower bound on the length of the shortest cycle through each negative edge."""
        return self.distances[negatives] + self.lengths[negatives]

    def send_flow(self, threshold: float, epsilon: float, generator: np.random.Generator) -> None:
        """Send flow round cycles until none is shorter than `threshold` or the work runs out.

        Each sweep visits the negative edges in random order and uses one cycle for each. `route`
        explains `epsilon`.
        """
        network, (starts, members, flows) = self.network, self._store
        edges = network.u, network.v, network.capacities, self.loads, self.lengths
        state = self._graph, self._scratch, (*edges, self.distances, self._edge_arcs), self._store
        shortest = self.lengths[: network.positives].min(initial=np.inf)
        waiting = network.negative_edges
        while self.work_left > 0:
            # This must be the kernel's own expression, or a rounding error could cause an
            # endless loop.
            waiting = waiting[self.distances[waiting] < threshold - self.lengths[waiting]]
            if not len(waiting):
                return
            order = generator.permutation(waiting)
            while len(order) and self.work_left > 0:
                served, count, self.work_left = route(
                    *state, order, threshold, shortest, epsilon, self.work_left
                )
                order = order[served:]
                if count:
                    self._members.append(members[: starts[count]].copy())
                    self._sizes.append(np.diff(starts[: count + 1]))
                    self._flows.append(flows[:count].copy())

    def cycles(self) -> tuple[sparse.csr_array, np.ndarray]:
        """Return the cycles used so far, as cycles × edges, and the flow round each."""
        starts = np.cumsum(np.concatenate(self._sizes))
        matrix = cycle_matrix(np.concatenate(self._members), starts, len(self.network))
        return matrix, np.concatenate(self._flows)


def _run_multiplicative_weights(
    router: _Router, epsilon: float, congestion: float, generator: np.random.Generator
) -> np.ndarray:
    """Run the phases of multiplicative weights, and return the cheapest feasible lengths seen.

    It stops when an edge carries `congestion` times its capacity, no cycle exists, or the work runs
    out.
    """
    network, lengths = router.network, router.lengths
    negatives = network.negative_edges
    router.distances = np.maximum(
        router.distances, lengths[: network.positives].min(initial=np.inf)
    )
    cheapest = np.ones(len(network))
    while True:
        least = router.cycle_lengths(negatives).min(initial=np.inf)
        scaled = np.minimum(1, lengths / least)
        cheapest = min(cheapest, scaled, key=lambda each: np.sum(network.capacities * each))
        is_congested = (router.loads >= congestion * network.capacities).any()
        if least == np.inf or is_congested or router.work_left <= 0:
            return cheapest
        router.send_flow((1 + epsilon) * least, epsilon, generator)


def _balance_flows(
    cycles: sparse.csr_array, flows: np.ndarray, capacities: np.ndarray
) -> np.ndarray:
    """Return flows shifted from cycles through overloaded edges to the other cycles.

    An edge's price rises while it is overloaded, and a cycle's flow falls as the prices on it rise.
    The result may still exceed some capacities.
    """
    prices, by_edge = np.full(len(capacities), 0.25), cycles.T
    for _ in range(np.clip(_BALANCING_WORK // cycles.nnz, *_BALANCING_ROUNDS)):
        usage = by_edge @ flows / capacities
        prices = np.clip(prices * np.exp(0.5 * np.minimum(usage - 1, 1)), 1e-4, 1)
        cycle_prices = np.maximum(cycles @ (prices * usage**2), 1 / 8)
        flows = np.maximum(flows / np.cbrt(cycle_prices), 1e-30 * capacities.min())
    return flows


def _scale_to_capacities(
    cycles: sparse.csr_array, flows: np.ndarray, capacities: np.ndarray
) -> np.ndarray:
    """Return flows that fit: each divided by the highest ratio of load to capacity on its cycle."""
    usage = cycles.T @ flows / capacities
    return flows / np.maximum.reduceat(usage[cycles.indices], cycles.indptr[:-1])


def pack_cycles(
    network: Network, epsilon: float, congestion: float, work: int, generator: np.random.Generator
) -> Packing:
    """Solve the path LP approximately, and return its edge lengths and its dual's flows.

    Multiplicative weights with step `epsilon` run until an edge carries `congestion` times its
    capacity. The flows are then scaled to fit, and the spare capacity is filled with the cycles of
    fewest edges. `work` limits the arcs that the searches scan; the result is valid however soon it
    ends.
    """
    capacities = network.capacities
    router = _Router(network, 1 / capacities, np.zeros(len(network)), work // 2)
    lengths = _run_multiplicative_weights(router, epsilon, congestion, generator)
    is_finished, work_left = router.work_left > 0, work // 2 + max(0, router.work_left)
    cycles, flows = router.cycles()
    if len(flows):
        flows = _balance_flows(cycles, flows, capacities)
        for _ in range(_SHRINKING_ROUNDS):
            flows = _scale_to_capacities(cycles, flows, capacities)

    # Fill the spare capacity. Full edges are impassable, and the others have length 1.
    loads = cycles.T @ flows
    hops = np.where(loads < capacities * (1 - 1e-9), 1.0, np.inf)
    router = _Router(network, hops, loads, work_left)
    for limit in _HOP_LIMITS:
        router.send_flow(min(limit, network.nodes) + 1.5, 0.0, generator)
        if router.work_left <= 0:
            break
        router.drop_impassable()
    more_cycles, more_flows = router.cycles()
    cycles = sparse.vstack([cycles, more_cycles], format="csr")
    flows = np.concatenate([flows, more_flows])
    flows /= (cycles.T @ flows / capacities).max(initial=1)
    return Packing(cycles, flows, lengths, is_finished and router.work_left > 0)
