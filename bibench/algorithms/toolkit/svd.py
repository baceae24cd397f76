"""Seeded randomized truncated SVD (Halko, Martinsson and Tropp, SIAM Review 2011).

All dense algebra happens on the matrix's shorter side.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from bibench.algorithms.toolkit.products import Operator
from bibench.algorithms.toolkit.streamed import StreamedOperator
from bibench.core.progress import progress

OVERSAMPLING = 10
# The eigenvalues of a float32 Gram matrix are rounding noise below this share of the largest.
_NOISE = 1e-6
# Cholesky's factor is trusted while each column keeps this share of its length as new direction.
_LEAST_PIVOT = 1e-2


class Svd(NamedTuple):
    values: np.ndarray
    """Singular values, descending."""
    vectors: np.ndarray
    """Right singular vectors as float32 columns, each with its largest entry positive."""


def truncated_svd(
    matrix: Operator | StreamedOperator, rank: int, iterations: int, seed: int
) -> Svd:
    """At most `rank` singular pairs: those under a thousandth of the largest are left out."""
    is_wide = matrix.shape[0] < matrix.shape[1]
    tall = matrix.transposed() if is_wide else matrix
    shape = tall.shape[1], min(rank + OVERSAMPLING, tall.shape[1])
    if shape[0] == shape[1]:  # The basis spans everything, so the answer is exact at once.
        basis, iterations = np.eye(shape[0], dtype=np.float32), 0
    else:
        basis = np.random.default_rng(seed).random(shape, np.float32)
        basis -= 0.5
    with progress("SVD", iterations + 1) as advance:
        for _ in range(iterations):
            basis = orthonormalized(tall.gram_times(basis))
            advance(1)
        image = tall.gram_times(basis)

    # Rayleigh-Ritz on the span of tall @ basis, whose Gram matrix is basis.T @ image.
    squares, directions = _eigenpairs(basis.T @ image)
    whitening = directions / np.sqrt(squares)
    squares, directions = _eigenpairs(whitening.T @ (image.T @ image) @ whitening)
    values, mixture = np.sqrt(squares[:rank]), whitening @ directions[:, :rank]
    if is_wide:
        vectors = tall.times(basis @ mixture.astype(np.float32))
    else:
        vectors = image @ (mixture / values).astype(np.float32)
    return Svd(values, _with_fixed_signs(vectors))


def left_singular_vectors(dense: np.ndarray, rank: int) -> np.ndarray:
    """At most `rank` of them, for a tall float32 matrix, with signs as in `Svd`."""
    squares, directions = _eigenpairs(dense.T @ dense)
    mixture = directions[:, :rank] / np.sqrt(squares[:rank])
    return _with_fixed_signs(dense @ mixture.astype(np.float32))


def orthonormalized(vectors: np.ndarray) -> np.ndarray:
    """A well-conditioned basis of the columns: by Cholesky where that is safe, else by QR."""
    gram = (vectors.T @ vectors).astype(np.float64)
    try:
        factor = np.linalg.cholesky(gram, upper=True)
        if (factor.diagonal() > _LEAST_PIVOT * np.sqrt(gram.diagonal())).all():
            return vectors @ np.linalg.inv(factor).astype(np.float32)
    except np.linalg.LinAlgError:
        pass
    return np.ascontiguousarray(linalg.qr(vectors, mode="economic", check_finite=False)[0])


def _eigenpairs(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those that stand above the noise, descending."""
    values, vectors = np.linalg.eigh((gram + gram.T).astype(np.float64) / 2)
    kept = np.flatnonzero(values > _NOISE * values.max(initial=0))[::-1]
    return values[kept], vectors[:, kept]


def _with_fixed_signs(vectors: np.ndarray) -> np.ndarray:
    vectors *= np.where(vectors.max(axis=0) < -vectors.min(axis=0), -1, 1).astype(np.float32)
    return vectors


def svd_bytes(rows: int, columns: int, rank: int) -> int:
    """The peak of `truncated_svd`, with a product of its vectors."""
    short = min(rows, columns)
    rank = min(rank + OVERSAMPLING, short)
    return 4 * rank * (rows + columns + short) + 32 * rank**2
