"""Statistics of a clustered graph, computed from blocks of rows or from tables of edge counts."""
