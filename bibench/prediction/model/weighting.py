"""How much an edge counts in the classifier: as in `auto`, and less in a very long row."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from bibench.algorithms.toolkit.weighting import Weighting, for_each_edge, row_sums, with_weights


@dataclass(frozen=True)
class CappedWeighting(Weighting):
    """A `Weighting` that also knows how long a typical row is."""

    length: float = 1.0
    """The median sum of a row's transformed weights."""

    @classmethod
    def of(cls, sample: sparse.csr_array, has_weights: bool) -> Self:
        """Estimate it from a sample of rows, none of which is empty."""
        weighting = Weighting.fitted(sample) if has_weights else Weighting(None)
        length = float(np.median(row_sums(weighting.transform(sample))))
        return cls(weighting.unit, weighting.depth, weighting.power, length)

    def capped(self, rows: sparse.csr_array) -> sparse.csr_array:
        """Scale long transformed rows down to the median, so that a few cannot define a cluster."""
        factors = per_edge(self.length / np.maximum(row_sums(rows), self.length), rows)
        factors *= rows.data
        return with_weights(rows, factors)


def per_edge(row_values: np.ndarray, matrix: sparse.csr_array) -> np.ndarray:
    """Repeat each row's value, as float32, once for each of the row's entries."""
    return for_each_edge(row_values.astype(np.float32), matrix)
