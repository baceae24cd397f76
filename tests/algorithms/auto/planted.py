"""Planted graphs and noise for the tests of auto."""

import numpy as np
from scipy import sparse


def blocks(row_groups, column_groups, densities, seed=0):
    """A random 0/1 matrix whose density depends on the groups of the row and the column."""
    generator, parts = np.random.default_rng(seed), []
    for groups in np.array_split(row_groups, 1 + len(row_groups) // 500):
        draws = generator.random((len(groups), len(column_groups)), np.float32)
        parts.append(sparse.csr_array(draws < densities[groups][:, column_groups]))
    return sparse.csr_array(sparse.vstack(parts), dtype=np.float32)


def flat(k, rows, columns, inside, outside, seed=0):
    """A matrix with k equal groups on each side, and the rows' labels."""
    labels = np.arange(rows) % k
    densities = np.where(np.eye(k), inside, outside)
    return blocks(labels, np.arange(columns) % k, densities, seed), labels


def nested(seed=0):
    """A matrix with 16 groups in 4 families, the rows' groups and their families."""
    groups, families = np.arange(3200) // 200, np.arange(16) // 4
    densities = 0.002 + 0.012 * (families[:, None] == families) + 0.04 * np.eye(16)
    return blocks(groups, groups, densities, seed), groups, groups // 4


def pieces(count, size=10, density=0.7):
    """A matrix of disconnected square blocks, and the rows' labels."""
    generator = np.random.default_rng(0)
    parts = [sparse.csr_array(generator.random((size, size)) < density) for _ in range(count)]
    return sparse.csr_array(sparse.block_diag(parts)), np.arange(count * size) // size


def _heavy_tails(generator):
    rates = np.outer(generator.pareto(2, 900) + 0.3, generator.pareto(1.5, 500) + 0.1)
    return generator.random((900, 500)) < 0.02 * rates


NOISE = {
    "sparse": lambda g: g.random((1000, 4000)) < 0.005,
    "dense": lambda g: g.random((300, 50)) < 0.5,
    "two edges a row": lambda g: g.random((1500, 1500)) < 0.0015,
    "heavy tails": _heavy_tails,
    "counts": lambda g: g.poisson(3, (300, 80)),
    "uneven depths": lambda g: g.poisson(np.outer(g.lognormal(0, 1, 400), g.lognormal(-1, 2, 900))),
    "large counts": lambda g: g.poisson(
        np.outer(g.lognormal(0, 0.7, 120), g.lognormal(6, 0.5, 60))
    ),
    "categories": lambda g: np.eye(4)[g.integers(4, size=(600, 12))].reshape(600, -1),
    "tall": lambda g: g.random((5000, 20)) < 0.1,
    "wide": lambda g: g.random((40, 20000)) < 0.02,
}
"""Matrices without clusters, each drawn from a generator."""
