"""How many directions of a sparse graph stand out from chance.

With a few edges a row, any graph has communities of high modularity. But the eigenvalues of noise
end at a sharp edge, and each cluster after the first puts one beyond it.
"""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, eigsh

# Fuller columns that exclude each other, as a category's do, would stand out without any clusters.
_FULLEST_COLUMN = 0.05
_TERMS_OF_DEGREE = 3
_TOLERANCE = 1e-3


def leading_eigenvalues(matrix: sparse.csr_array, count: int, seed: int) -> np.ndarray:
    """Of what rows share in the sparse columns, beyond what their degrees explain. Descending."""
    rows, touching = matrix.shape[0], np.bincount(matrix.indices, minlength=matrix.shape[1])
    kept = matrix[:, (touching > 1) & (touching <= _FULLEST_COLUMN * rows)].astype(float)
    if kept.nnz < rows:
        return np.zeros(count)
    lengths, totals = kept.sum(axis=1), kept.sum(axis=0)
    # The added means keep chains of short rows from leading.
    row_scales, column_scales = ((each + each.mean()) ** -0.5 for each in (lengths, totals))
    kept = sparse.diags_array(row_scales) @ kept @ sparse.diags_array(column_scales)
    own = kept.power(2).sum(axis=1)
    logs = np.log(matrix.sum(axis=1, dtype=float))
    trends = np.vander(logs - logs.mean(), _TERMS_OF_DEGREE)
    explained = linalg.orth((lengths * row_scales)[:, None] * trends)

    def unexplained(vector: np.ndarray) -> np.ndarray:
        return vector - explained @ (explained.T @ vector)

    def shared(vector: np.ndarray) -> np.ndarray:
        vector = unexplained(vector)
        return unexplained(kept @ (kept.T @ vector) + (own.mean() - own) * vector)

    operator = LinearOperator((rows, rows), shared, dtype=float)
    start = np.random.default_rng(seed).normal(size=rows)
    values = eigsh(operator, count, which="LA", v0=start, tol=_TOLERANCE, return_eigenvectors=False)
    return np.sort(values)[::-1]
