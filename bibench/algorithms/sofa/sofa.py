"""The sofa plugin: Algorithm 2 of the sofa paper, with the best of several thresholds."""

from scipy import sparse

from bibench.algorithms.sofa.machinery.base import CentreMethod, thresholds_parameter
from bibench.algorithms.sofa.machinery.centres import Centre, heavy_columns


class Sofa(CentreMethod):
    """Biclustering and Boolean matrix factorization in two passes over the rows.

    The first pass keeps a few rows as centres, and counts the frequent columns of the rows nearest
    to each. The columns above a threshold form the column clusters. The second pass assigns the
    rows to those clusters. Edge weights are ignored.

    Neumann and Miettinen, "Biclustering and Boolean Matrix Factorization in Data Streams", PVLDB
    2020: sections 3.2, 4 and 5.1 to 5.4.
    """

    thresholds: tuple[float, ...] = thresholds_parameter()

    def column_clusters(
        self, centres: list[Centre], columns: int
    ) -> list[tuple[float, sparse.csr_array]]:
        """Return each threshold with the column clusters that it gives, as centres × columns."""
        return [(each, heavy_columns(centres, each, columns)) for each in self.thresholds]
