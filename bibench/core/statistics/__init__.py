"""Streamed sums over a graph's edges, by cluster."""
