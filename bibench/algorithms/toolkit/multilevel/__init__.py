"""Multilevel moves of nodes and clusters, on a signed graph with implicit repulsion."""
