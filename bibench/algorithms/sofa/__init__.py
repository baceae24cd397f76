"""sofa and its variants: methods that cluster a stream of rows in two passes.

Neumann and Miettinen, "Biclustering and Boolean Matrix Factorization in Data Streams", PVLDB 2020.
The numbers of sections, algorithms, lines and equations in this package are that paper's.
"""
