"""Louvain-style local search for correlation clustering and modularity.

`objective` defines the cost, `moves` runs the search, and `kernels` holds its compiled loops.
"""
