"""Helpers that only the sofa family uses: sketches, samples and the two passes.

A column cluster is a set of columns. A family is one candidate list of column clusters, as a sparse
clusters × columns matrix. The first pass proposes families, for example one for each threshold. The
second pass assigns the rows under each of them and keeps the best.
"""
