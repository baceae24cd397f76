"""Any partition method as a scikit-learn estimator."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_array, check_is_fitted, check_non_negative

from bibench.algorithms.toolkit.placing import Placer
from bibench.core import memberships
from bibench.core.contracts import Algorithm
from bibench.core.errors import BibenchError
from bibench.core.registry import ALGORITHMS
from bibench.core.threads import available_cores
from bibench.datasets.adapters import as_data
from bibench.running import fitting
from bibench.running.job import Settings

_OWN_PARAMETERS = ("algorithm", "k", "seed", "threads")


class Estimator(ClusterMixin, BaseEstimator):
    """Partitions the rows of a non-negative matrix. The arguments are those of `bibench.fit`.

    After `fit`, `labels_` has each row's cluster, -1 for none, and `clustering_` the whole result.
    """

    def __init__(
        self,
        algorithm: str | Algorithm = "auto",
        k: int | None = None,
        seed: int = 0,
        *,
        threads: int | None = None,
        **parameters: Any,
    ) -> None:
        self.algorithm, self.k, self.seed, self.threads = algorithm, k, seed, threads
        self._parameters = parameters

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _OWN_PARAMETERS} | self._parameters

    def set_params(self, **parameters: Any) -> Self:
        """The method's own parameters are checked by `fit`."""
        for name, value in parameters.items():
            if name in _OWN_PARAMETERS:
                setattr(self, name, value)
            else:
                self._parameters[name] = value
        return self

    def fit(self, X: Any, y: Any = None) -> Self:
        settings, matrix = Settings(k=self.k, seed=self.seed, threads=self.threads), _matrix(X)
        algorithm = self.algorithm
        if isinstance(algorithm, str):
            algorithm = ALGORITHMS.create(algorithm, self._parameters)
        else:
            algorithm = algorithm.create(algorithm.parameters() | self._parameters)
        data = as_data(matrix)
        task = fitting.plan_task(
            data, settings.k, settings.seed, settings.threads or available_cores()
        )
        found = fitting.fit_graph(algorithm, data.graph, replace(task, wants_partition=True))
        clustering = fitting.complete(found, data)
        if not memberships.is_disjoint(clustering.rows):
            raise BibenchError(
                "The method put rows in several clusters, so they have no labels. "
                "Pick a partition method such as 'auto', or use bibench.fit."
            )
        self.clustering_, self.labels_ = clustering, clustering.row_labels.astype(np.int64)
        self.n_features_in_ = matrix.shape[1]
        self._learn_profiles(matrix)
        return self

    def _learn_profiles(self, matrix: sparse.csr_array) -> None:
        placed = (self.labels_ >= 0) & (np.diff(matrix.indptr) > 0)
        self._clusters, labels = np.unique(self.labels_[placed], return_inverse=True)
        if placed.any():
            self._placer = Placer.fitted(matrix[placed], labels)

    def predict(self, X: Any) -> np.ndarray:
        """For each row, the cluster whose column frequencies explain it best.

        A row that shares no column with any cluster gets -1.
        """
        check_is_fitted(self, "labels_")
        matrix = _matrix(X)
        if matrix.shape[1] != self.n_features_in_:
            raise BibenchError(
                f"X has {matrix.shape[1]} features, but Estimator is expecting "
                f"{self.n_features_in_} features as input. Use the columns that it was fitted to."
            )
        if not len(self._clusters):
            return np.full(matrix.shape[0], memberships.UNASSIGNED)
        placed = self._placer.place(matrix)
        return np.append(self._clusters, memberships.UNASSIGNED)[placed]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.positive_only = True
        return tags


def _matrix(values: Any) -> sparse.csr_array:
    """As in scikit-learn, a stored 0 is no edge."""
    checked = check_array(values, accept_sparse="csr")
    check_non_negative(checked, "bibench.Estimator")
    matrix = sparse.csr_array(checked, dtype=np.float32, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix
