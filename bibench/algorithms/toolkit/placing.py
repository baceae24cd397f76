"""Assign any row to a cluster, with a mixture model that was fitted to a sample of rows."""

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
    """A classifier that assigns rows to the clusters of a fitted multinomial mixture."""

    profiles: Profiles
    """The parameters of the mixture."""
    seen: np.ndarray
    """The numbers of the columns that the mixture was fitted to. Other columns are ignored."""
    unit: float | None = None
    """The edge weight that `log_weighted` maps to 1. None if edge weights are ignored."""

    @classmethod
    def fitted(cls, matrix: sparse.csr_array, labels: np.ndarray) -> Self:
        """Return a placer trained on the rows of `matrix` and their cluster `labels`.

        Every row must have an edge, and the clusters must be numbered from 0 without gaps.
        """
        seen, unit = np.unique(matrix.indices), median_weight(matrix)
        mixture = Mixture.of(log_weighted(matrix[:, seen], unit), None, 1)
        return cls(mixture.profiles(one_hot(labels, labels.max() + 1)), seen, unit)

    def place(self, matrix: sparse.csr_array) -> np.ndarray:
        """Return each row's most probable cluster, or -1 if it has none of the seen columns."""
        known = matrix[:, self.seen]
        return self.profiles.place(log_weighted(known, self.unit) if self.unit else pattern(known))

    def place_stream(self, stream: RowStream) -> np.ndarray:
        """Return the most probable cluster of each row of a stream, in one pass.

        A row with edges only to unseen columns joins the largest cluster. An empty row gets -1.
        """
        return np.concatenate(list(stream.map(self._place_part)))

    def _place_part(self, span: RowRange) -> np.ndarray:
        """Return the labels of one range of rows, in the smallest integer type that holds them."""
        prior = self.profiles.log_prior
        labels = np.empty(span.stop - span.start, np.min_scalar_type(-len(prior)))
        for block in span:
            placed = self.place(block.matrix())
            placed[(placed < 0) & (np.diff(block.indptr) > 0)] = prior.argmax()
            labels[block.start - span.start : block.stop - span.start] = placed
        return labels
