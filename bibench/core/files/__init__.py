"""How values are written to files that other programs open."""
