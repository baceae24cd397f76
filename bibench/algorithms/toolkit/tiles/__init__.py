"""Local search for a Boolean factorization of a matrix, or of a weighted sample of its rows.

A factor, or tile, is a set of rows times a set of columns. A cell is covered if some factor
contains it, and open otherwise. The search maximises the gain: the number of covered edges less the
number of covered non-edges.
"""
