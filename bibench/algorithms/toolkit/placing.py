"""Assign any row to a cluster, with a mixture model that was fitted to a sample of rows."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bibench.algorithms.toolkit.mixture import Profiles
from bibench.core.graph import RowRange, RowStream, pattern


@dataclass(frozen=True)
class Placer:
    """A classifier that assigns rows to the clusters of a fitted multinomial mixture."""

    profiles: Profiles
    """The parameters of the mixture."""
    seen: np.ndarray
    """The columns that the mixture was fitted to. Other columns, and weights, are ignored."""

    def place(self, matrix: sparse.csr_array) -> np.ndarray:
        """Return each row's most probable cluster, or -1 if it has none of the seen columns."""
        return self.profiles.place(pattern(matrix[:, self.seen]))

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
