"""Any method that partitions the rows, as a scikit-learn estimator."""

import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_array, check_is_fitted, check_non_negative

from bibench.algorithms.toolkit.placing import Placer
from bibench.core import memberships
from bibench.core.data import Data
from bibench.core.errors import BibenchError
from bibench.core.vertices import Vertices
from bibench.datasets.adapters import as_data
from bibench.running.job import Settings
from bibench.running.methods import Method, create_algorithm
from bibench.running.preparation import fit_in_process, prepare_fit

_OWN_PARAMETERS = ("algorithm", "k", "seed", "threads")
"""The estimator's own parameters. All others go to the method."""


class Estimator(ClusterMixin, BaseEstimator):
    """Partition the rows of a non-negative matrix, as a scikit-learn clusterer.

    The arguments are those of `bibench.fit`. The estimator works with `clone`,
    pipelines and grid searches, which can set the method's parameters too.

    Parameters
    ----------
    algorithm : str, function, clusterer or Algorithm, default="auto"
        The name of a method, or your own in any form that `bibench.fit`
        takes. It must put each row in at most one cluster.
    k : int, optional
        The number of clusters. Without it, a method that can find its own
        number, such as "auto", does so. Any other gets 50, or n_samples if
        that is less.
    seed : int, default=0
        The seed of the method's random choices.
    threads : int, optional
        The most threads that the fit may use. By default, all available cores.
    **parameters
        The method's own parameters, which `fit` checks. Those that refer to
        rows or columns use a DataFrame's index and column names if these are
        unique, and otherwise positions that count from 0.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        The cluster of each row, or -1 for none.
    clustering_ : Clustering
        The whole result, with the column clusters. Its ids are positions.
    n_features_in_ : int
        The number of columns seen by `fit`.

    Examples
    --------
    >>> import numpy as np
    >>> import bibench
    >>> X = np.kron(np.eye(2), np.ones((3, 4)))  # Two blocks of 3 x 4.
    >>> model = bibench.Estimator("kmeans", k=2).fit(X)
    >>> (model.labels_ == model.labels_[0]).tolist()
    [True, True, True, False, False, False]
    >>> new_row = [0, 0, 0, 0, 1, 1, 0, 0]
    >>> bool(model.predict([new_row])[0] == model.labels_[5])
    True
    """

    def __init__(
        self,
        algorithm: Method = "auto",
        k: int | None = None,
        seed: int = 0,
        *,
        threads: int | None = None,
        **parameters: Any,
    ) -> None:
        self.algorithm, self.k, self.seed, self.threads = algorithm, k, seed, threads
        self._parameters = parameters

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the estimator's parameters, and those given for the method.

        Parameters
        ----------
        deep : bool, default=True
            Ignored. It is there for compatibility with scikit-learn.

        Returns
        -------
        dict
            The value of each parameter, by name.
        """
        return {name: getattr(self, name) for name in _OWN_PARAMETERS} | self._parameters

    def set_params(self, **parameters: Any) -> Self:
        """Set parameters of the estimator or of its method.

        Parameters
        ----------
        **parameters
            New values, by name. They are not checked until `fit` is called.

        Returns
        -------
        Estimator
            This estimator.
        """
        for name, value in parameters.items():
            if name in _OWN_PARAMETERS:
                setattr(self, name, value)
            else:
                self._parameters[name] = value
        return self

    def fit(self, X: Any, y: Any = None) -> Self:
        """Cluster the rows of X.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            Non-negative weights, such as counts. A 0 is no edge.
        y : None
            Ignored. It is there for compatibility with scikit-learn.

        Returns
        -------
        Estimator
            This estimator, fitted.

        Raises
        ------
        BibenchError
            If a parameter is invalid, or the method's row clusters overlap.
        """
        settings, matrix = Settings(k=self.k, seed=self.seed, threads=self.threads), _as_matrix(X)
        # scikit-learn demands that a fit leave the estimator's parameters as they are.
        algorithm = create_algorithm(copy.deepcopy(self.algorithm), self._parameters)
        data = as_data(matrix)
        prepared = prepare_fit(algorithm, _with_frame_ids(data, X), settings, needs_partition=True)
        clustering = fit_in_process(prepared, data)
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
        """Estimate each cluster's column frequencies for `predict`, from its non-empty rows."""
        placed = (self.labels_ >= 0) & (np.diff(matrix.indptr) > 0)
        self._clusters, labels = np.unique(self.labels_[placed], return_inverse=True)
        if placed.any():
            self._placer = Placer.fitted(matrix[placed], labels)

    def predict(self, X: Any) -> np.ndarray:
        """Assign each row to the cluster whose column frequencies explain it best.

        The rule is the same for every method, so on the fitted rows the result
        can differ from `labels_`.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            Non-negative weights, with the columns that `fit` saw.

        Returns
        -------
        ndarray of shape (n_samples,)
            The cluster of each row, or -1 if it shares no column with any.
        """
        check_is_fitted(self, "labels_")
        matrix = _as_matrix(X)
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
        """Tell scikit-learn that the input may be sparse and must not be negative."""
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.positive_only = True
        return tags


def _with_frame_ids(data: Data, X: Any) -> Data:
    """Return the data with the index and column names of X as ids, if X has unique ones."""
    for side, attribute in (("rows", "index"), ("columns", "columns")):
        names = getattr(X, attribute, None)
        if names is not None and getattr(names, "is_unique", False):
            vertices: dict[str, Any] = {side: Vertices(np.array(list(map(str, names)), object))}
            data = replace(data, **vertices)
    return data


def _as_matrix(X: Any) -> sparse.csr_array:
    """Return a checked float32 CSR copy of X. As in scikit-learn, a stored 0 is no edge."""
    checked = check_array(X, accept_sparse="csr")
    check_non_negative(checked, "bibench.Estimator")
    matrix = sparse.csr_array(checked, dtype=np.float32, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix
