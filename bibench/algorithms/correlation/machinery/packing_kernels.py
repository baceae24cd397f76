"""Compiled loops that find short conflicted cycles and send flow round them."""

import numpy as np

from bibench.core.jit import kernel, leaf_kernel

_SEARCH_WORK = 50
"""The work charged for starting a search, in arcs scanned. A rough estimate of its time."""
_HEAP_WORK = 8
"""The work charged for an entry in the heap, in arcs scanned. A rough estimate of its time."""


@leaf_kernel
def _heap_push(
    keys: np.ndarray, nodes: np.ndarray, side: int, size: int, key: float, node: int
) -> None:
    """Insert a node into the binary min-heap in row `side`, which now has `size` entries."""
    at = size
    while at > 0 and keys[side, (at - 1) >> 1] > key:
        keys[side, at], nodes[side, at] = keys[side, (at - 1) >> 1], nodes[side, (at - 1) >> 1]
        at = (at - 1) >> 1
    keys[side, at], nodes[side, at] = key, node


@leaf_kernel
def _heap_pop(keys: np.ndarray, nodes: np.ndarray, side: int, size: int) -> None:
    """Remove the smallest entry of the heap in row `side`, so that `size` entries remain."""
    key, node, at = keys[side, size], nodes[side, size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and keys[side, child + 1] < keys[side, child]
        if keys[side, child] >= key:
            break
        keys[side, at], nodes[side, at], at = keys[side, child], nodes[side, child], child
    keys[side, at], nodes[side, at] = key, node


@leaf_kernel
def _shortest_path(
    graph: tuple, scratch: tuple, source: int, target: int, limit: float, shortest: float
) -> tuple[float, int, int]:
    """Search for a shortest path below `limit` by Dijkstra's algorithm from both ends.

    Returns the distance, the node where the two searches meet, and the work done. If there is no
    such path, the node is -1 and the distance is only a lower bound. The path can be traced back
    through the arrival arcs in `scratch`. `shortest` is a lower bound on every arc's length.
    """
    indptr, heads, _, lengths = graph
    distances, arrivals, keys, nodes, touched, sizes, spent = scratch
    for side, start in enumerate((source, target)):
        distances[start, side], arrivals[start, side], touched[side] = 0.0, -1, start
        keys[side, 0], nodes[side, 0], sizes[side], spent[side] = 0.0, start, 1, 0
    best, beyond, meeting, count, pushes = limit, np.inf, -1, 2, 0
    while sizes[0] and sizes[1]:
        # A path not yet seen leaves both frontiers, with at least one arc in between.
        if keys[0, 0] + keys[1, 0] + shortest >= best:
            beyond = min(beyond, keys[0, 0] + keys[1, 0] + shortest)
            break
        # Balancing the arcs scanned, not the radii, lets the search stop short of a hub.
        ahead = spent[0] + indptr[nodes[0, 0] + 1] - indptr[nodes[0, 0]]
        behind = spent[1] + indptr[nodes[1, 0] + 1] - indptr[nodes[1, 0]]
        side = 1 if behind < ahead else 0
        here, node, rest = keys[side, 0], nodes[side, 0], keys[1 - side, 0] + shortest
        sizes[side] -= 1
        _heap_pop(keys, nodes, side, sizes[side])
        if here > distances[node, side]:
            continue
        spent[side] = min(ahead, behind)
        for arc in range(indptr[node], indptr[node + 1]):
            other, distance = heads[arc], here + lengths[arc]
            through = distance + distances[other, 1 - side]
            if min(through, distance + rest) >= best:
                beyond = min(beyond, through, distance + rest)
            elif distance < distances[other, side]:
                if distances[other, side] == np.inf:
                    touched[count] = other
                    count += 1
                distances[other, side], arrivals[other, side] = distance, arc
                if through < best:
                    best, meeting = through, other
                _heap_push(keys, nodes, side, sizes[side], distance, other)
                sizes[side] += 1
                pushes += 1
    for node in touched[:count]:
        distances[node, 0] = distances[node, 1] = np.inf
    work = _SEARCH_WORK + spent[0] + spent[1] + _HEAP_WORK * pushes
    return (best if meeting >= 0 else max(beyond, limit)), meeting, work


@kernel
def route(
    graph: tuple,
    scratch: tuple,
    edges: tuple,
    store: tuple,
    order: np.ndarray,
    threshold: float,
    shortest: float,
    epsilon: float,
    work_left: int,
) -> tuple[int, int, int]:
    """Send flow round one cycle shorter than `threshold` for each negative edge in `order`.

    With a positive `epsilon`, the flow is the cycle's smallest capacity, and its edges grow longer.
    With 0, the flow is the smallest spare capacity, and an edge that is full gets an infinite
    length. Loads and lengths change in place, and the cycles go into `store`.

    Stops early if `store` is full or the work runs out. Returns the number of negative edges
    handled, the number of cycles stored, and the work left.
    """
    _, _, arc_edges, arc_lengths = graph
    u, v, capacities, loads, lengths, known_distances, edge_arcs = edges
    cycle_starts, members, flows = store
    arrivals = scratch[1]
    cycles = 0
    for served in range(len(order)):
        used = cycle_starts[cycles]
        if work_left <= 0 or cycles == len(flows) or used + 2 * len(arrivals) > len(members):
            return served, cycles, work_left
        negative = order[served]
        known_distances[negative], meeting, work = _shortest_path(
            graph, scratch, u[negative], v[negative], threshold - lengths[negative], shortest
        )
        work_left -= work
        if meeting < 0:
            continue
        members[used] = negative
        used += 1
        for side in range(2):
            node = meeting
            while arrivals[node, side] >= 0:
                edge = members[used] = arc_edges[arrivals[node, side]]
                node = u[edge] + v[edge] - node
                used += 1
        cycle, flow = members[cycle_starts[cycles] : used], np.inf
        for edge in cycle:
            flow = min(flow, capacities[edge] - (0.0 if epsilon else loads[edge]))
        for edge in cycle:
            loads[edge] += flow
            lengths[edge] *= 1 + epsilon * flow / capacities[edge]
            if not epsilon and loads[edge] >= capacities[edge] * (1 - 1e-9):
                lengths[edge] = np.inf
            if edge != negative:
                arc_lengths[edge_arcs[edge, 0]] = arc_lengths[edge_arcs[edge, 1]] = lengths[edge]
        flows[cycles] = flow
        cycles += 1
        cycle_starts[cycles] = used
    return len(order), cycles, work_left
