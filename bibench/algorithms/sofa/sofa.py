"""The sofa plugin."""

from scipy import sparse

from bibench.algorithms.sofa.machinery.base import CentreMethod, thresholds_parameter
from bibench.algorithms.sofa.machinery.centres import Centre, heavy_columns


class Sofa(CentreMethod):
    """Biclustering and Boolean factorization in two passes over the rows.

    Neumann and Miettinen, "Biclustering and Boolean Matrix Factorization in Data Streams",
    PVLDB 2020: sections 3.2, 4 and 5.1 to 5.4.
    """

    thresholds: tuple[float, ...] = thresholds_parameter()

    def column_clusters(
        self, centres: list[Centre], columns: int
    ) -> list[tuple[float, sparse.csr_array]]:
        return [(each, heavy_columns(centres, each, columns)) for each in self.thresholds]
