"""Places any row in the clusters of a mixture that was fitted to some rows."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from bibench.algorithms.toolkit.mixture import (
    Mixture,
    Profiles,
    log_weighted,
    median_weight,
    one_hot,
)
from bibench.core.graph import RowRange, RowStream, pattern


@dataclass(frozen=True)
class Placer:
    profiles: Profiles
    seen: np.ndarray
    """The columns that the profiles have."""
    unit: float | None = None
    """By which weights are softened. None if only the pattern counts."""

    @classmethod
    def fitted(cls, matrix: sparse.csr_array, labels: np.ndarray) -> Self:
        """To rows that all have an edge, in clusters numbered without gaps."""
        seen, unit = np.unique(matrix.indices), median_weight(matrix)
        mixture = Mixture.of(log_weighted(matrix[:, seen], unit), None, 1)
        return cls(mixture.profiles(one_hot(labels, labels.max() + 1)), seen, unit)

    def place(self, matrix: sparse.csr_array) -> np.ndarray:
        """A row without any of the seen columns gets no cluster."""
        known = matrix[:, self.seen]
        return self.profiles.place(log_weighted(known, self.unit) if self.unit else pattern(known))

    def place_stream(self, stream: RowStream) -> np.ndarray:
        """In one pass. A row whose columns were all unseen joins the largest cluster."""
        return np.concatenate(list(stream.map(self._place_part)))

    def _place_part(self, span: RowRange) -> np.ndarray:
        prior = self.profiles.log_prior
        labels = np.empty(span.stop - span.start, np.min_scalar_type(-len(prior)))
        for block in span:
            placed = self.place(block.matrix())
            placed[(placed < 0) & (np.diff(block.indptr) > 0)] = prior.argmax()
            labels[block.start - span.start : block.stop - span.start] = placed
        return labels
