"""Places points in the plane so that each lies near its nearest neighbours.

The forces are those of LargeVis (Tang et al. 2016) and UMAP (McInnes et al. 2018): neighbours
attract each other, and random pairs repel each other. All points move at once, so plain NumPy is
fast enough for a few thousand points, and numba need not be loaded.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

_NEIGHBOURS = 10
"""The number of nearest neighbours that attract a point."""
_CHUNK_POINTS = 512
"""The number of points whose neighbours are sought at a time, which bounds the memory."""
_STEPS = 150
"""The number of steps. Tuned: more change little."""
_REPELLING = 8
"""The number of random points that repel a point in each step."""
_REPULSION = 0.6
"""The weight of each of them, where a point's neighbours weigh 1 together. Tuned: less makes
tighter groups, and more fills the gaps between groups."""
_SOFTENING = 0.1
"""Added to squared distances, so that points at nearly the same place repel each other gently."""
_SMOOTHING_STEPS = 10
"""How often the starting positions are averaged over neighbours, so that groups start together."""
_START_SPREAD = 4.0
"""About the standard deviation at the start. Forces fade beyond a distance of about 1."""


def lay_out(points: np.ndarray) -> np.ndarray:
    """Return positions of shape (n_points, 2) for points of length 1. They depend on no seed."""
    count, generator = len(points), np.random.default_rng(0)
    links = neighbour_links(points)
    # A position is a complex number, so that one operation handles both coordinates.
    places = _starting_places(points, links, generator)
    pairs, totals = sparse.triu(links, format="coo"), links.sum(axis=1)
    first, second = (each.astype(np.intp) for each in pairs.coords)
    # Multiplied by the pull along each link, this matrix gives each point's mean pull.
    ends = np.append(first, second), np.tile(np.arange(len(first)), 2)
    signed = np.append(pairs.data, -pairs.data)
    mean_pull = sparse.csr_array((signed / totals[ends[0]], ends), (count, len(first)), np.float32)
    for rate in np.linspace(1, 0, _STEPS, endpoint=False, dtype=np.float32):
        gaps = places[second] - places[first]
        gaps *= 1 / (1 + _squared(gaps))
        pulls = (mean_pull @ gaps.view(np.float32).reshape(-1, 2)).view(np.complex64).ravel()
        # In a random order of the points, each is repelled by the next few.
        order = generator.permutation(count)
        windows = sliding_window_view(np.resize(places[order], count + _REPELLING), count)
        gaps = windows[0] - windows[1:]
        squares = _squared(gaps)
        gaps *= 1 / ((_SOFTENING + squares) * (1 + squares))
        places[order] += rate * _REPULSION * gaps.sum(axis=0)
        places += rate * pulls
    return np.column_stack([places.real, places.imag])


def neighbour_links(points: np.ndarray) -> sparse.csr_array:
    """Return the symmetric weights between nearest neighbours by cosine, points × points.

    The r-th nearest neighbour of a point weighs 1 / r, and the two directions are added.
    """
    count, kept = len(points), min(_NEIGHBOURS, len(points) - 1)
    nearest = np.empty((count, kept), np.int32)
    for start in range(0, count, _CHUNK_POINTS):
        similarity = points[start : start + _CHUNK_POINTS] @ points.T
        lines = np.arange(len(similarity))
        similarity[lines, lines + start] = -np.inf
        for rank in range(kept):  # For so few, this is faster than partitioning.
            nearest[start + lines, rank] = best = similarity.argmax(axis=1)
            similarity[lines, best] = -np.inf
    weights = np.tile(1 / np.arange(1, kept + 1, dtype=np.float32), count)
    links = sparse.csr_array((weights, nearest.ravel(), np.arange(count + 1) * kept), (count,) * 2)
    return links + links.T


def _starting_places(
    points: np.ndarray, links: sparse.csr_array, generator: np.random.Generator
) -> np.ndarray:
    """Return the first two principal components, smoothed over neighbours, as complex numbers."""
    centred = np.pad(points - points.mean(axis=0), ((0, 0), (0, 1)))
    start = centred @ np.linalg.eigh(centred.T @ centred)[1][:, :-3:-1]
    totals = links.sum(axis=1)[:, None]
    for _ in range(_SMOOTHING_STEPS):
        start = (start + links @ start / totals) / 2
    # A group that started far out would stay there, and leave most of the map empty.
    start = 2 * _START_SPREAD * np.tanh(start / max(2 * start.std(), 1e-6))
    # Without noise, equal rows would stay at one place, and look like a single row.
    start += generator.normal(scale=_SOFTENING, size=start.shape)
    return (start @ [1, 1j]).astype(np.complex64)


def _squared(gaps: np.ndarray) -> np.ndarray:
    """Return the squared lengths of complex numbers."""
    return gaps.real * gaps.real + gaps.imag * gaps.imag
