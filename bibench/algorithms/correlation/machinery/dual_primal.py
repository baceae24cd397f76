"""The dual-primal solver of the path LP, as published by Ahn et al. (ICML 2015).

It runs multiplicative weights with region growing as the oracle, which returns either a clustering
or a violated cycle.
"""

import numpy as np

from bibench.algorithms.correlation.machinery.network import Network
from bibench.algorithms.correlation.machinery.packing import Packing, cycle_matrix
from bibench.algorithms.correlation.machinery.rounding import Regions, grow_regions

RADIUS = 1 / 3
"""The largest radius of a region. Derived: a negative edge inside a region then closes a path
shorter than 2/3, so feasible lengths give it at least 1/3."""


def _heavy_edges(least: float, network: Network) -> tuple[np.ndarray, Network]:
    """Return the indices of the edges whose capacity is at least `least`, and their network."""
    kept = np.flatnonzero(network.capacities >= least)
    ends, positives = (network.u[kept], network.v[kept]), np.count_nonzero(kept < network.positives)
    return kept, Network(network.nodes, *ends, network.capacities[kept], int(positives))


def _cycle_in_ball(network: Network, regions: Regions, negative: int) -> list[int]:
    """Return a cycle's edges: `negative`, and the path between its ends in their ball's tree."""
    edges = {negative}
    for node in (network.u[negative], network.v[negative]):
        while (edge := regions.arrivals[node]) >= 0:
            edges ^= {edge}  # What both ends share on their way to the centre cancels.
            node = network.u[edge] + network.v[edge] - node
    return sorted(edges)


def dual_primal(network: Network, delta: float, iterations: int) -> tuple[np.ndarray, Packing]:
    """Return cluster labels and a cycle packing, after at most `iterations` steps of size `delta`.

    The solver guesses the optimal cost, and lowers the guess whenever region growing yields a
    clustering. The labels are those of the lowest such guess, or the last regions if there was
    none. The packing's lengths are the last ones tried, which need not be feasible.
    """
    capacities, count = network.capacities, len(network)
    if network.positives in (0, count):
        nothing = cycle_matrix(np.empty(0, np.int32), np.zeros(1, np.int32), count)
        return network.components(), Packing(nothing, np.empty(0), np.zeros(count))
    multipliers, guess = np.ones(count), float(capacities.sum())
    kept, heavy = _heavy_edges(delta * guess / count, network)
    cycles, flows, recorded, is_finished = [], [], None, False
    for _ in range(iterations):
        multipliers /= multipliers.sum()
        lengths, flow = guess * multipliers / capacities, delta * guess / count
        regions = grow_regions(heavy, lengths[kept], RADIUS)
        negatives = heavy.negative_edges
        first, second = regions.balls[heavy.u[negatives]], regions.balls[heavy.v[negatives]]
        violated = negatives[(first == second) & (lengths[kept[negatives]] < RADIUS)]
        if len(violated):
            cycle = kept[_cycle_in_ball(heavy, regions, violated[0])]
            multipliers[cycle] *= 1 + delta * flow / capacities[cycle]
            cycles.append(cycle)
            flows.append(flow)
            continue
        recorded, guess = regions.labels(heavy), guess / (1 + delta)
        # A clustering within a small multiple of so low a guess errs on no edge at all.
        if is_finished := guess < delta * capacities.min() / count:
            break
        kept, heavy = _heavy_edges(delta * guess / count, network)

    starts = np.cumsum([0, *map(len, cycles)])
    matrix = cycle_matrix(np.concatenate([np.empty(0, np.int64), *cycles]), starts, count)
    sent = np.array(flows)
    sent = sent / (matrix.T @ sent / capacities).max() if flows else sent
    labels = regions.labels(heavy) if recorded is None else recorded
    return labels, Packing(matrix, sent, np.minimum(lengths, 1), is_finished)
