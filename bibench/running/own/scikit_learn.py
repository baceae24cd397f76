"""A scikit-learn clusterer as an `Algorithm`."""

import inspect
import re
from typing import Any, ClassVar

from bibench.core.clustering import Clustering
from bibench.core.contracts import Task
from bibench.core.errors import BibenchError, describe_error
from bibench.running.own.adapter import Adapter

_K_NAMES = ("n_clusters", "n_components", "k")
"""The parameters that can hold the number of clusters. The first that an estimator has gets k."""
_NEEDS_DENSE = re.compile(r"dense data is required|sparse.*not supported|not support sparse", re.I)
"""What estimators say when they refuse a sparse matrix."""


class _Clusterer(Adapter):
    """Fits a fresh copy of the user's estimator to the sparse matrix."""

    k_key: ClassVar[str | None]
    """The estimator's parameter for the number of clusters, if it has one."""

    def fit(self, matrix: Any, task: Task) -> Clustering:
        """Set k, the seed and the parameters on a copy of the estimator, and fit it."""
        from sklearn.base import clone

        name, rows = type(self).__name__, matrix.shape[0]
        model = clone(self.wrapped).set_params(**self.arguments())
        settings = dict.fromkeys(filter(_is_seed, model.get_params()), task.seed)
        if self.k_key and (task.k_is_given or not self.finds_k):
            settings[self.k_key] = task.k
        model.set_params(**settings)
        try:
            if hasattr(_last_step(model)[1], "fit_predict"):
                return self.as_clustering(model.fit_predict(matrix), rows)
            fitted = _last_step(model.fit(matrix))[1]
        except (TypeError, ValueError) as error:
            if not _NEEDS_DENSE.search(str(error)):
                raise
            raise BibenchError(
                f"{name} needs dense input, and bibench never builds a dense rows x columns "
                "array. Reduce the matrix first, as in "
                f"make_pipeline(TruncatedSVD(50), {type(_last_step(model)[1]).__name__}())."
            ) from None
        for attribute in ("labels_", "row_labels_"):
            if hasattr(fitted, attribute):
                return self.as_clustering(getattr(fitted, attribute), rows)
        raise BibenchError(
            f"{name} is not a clusterer: it has neither fit_predict nor, once fitted, labels_. "
            "Put it in a pipeline that ends in a clusterer such as KMeans."
        )


def is_estimator(candidate: Any) -> bool:
    """Return whether a class or an instance has scikit-learn's `get_params` and `set_params`."""
    return hasattr(candidate, "get_params") and hasattr(candidate, "set_params")


def adapt_estimator(estimator: Any, name: str) -> type[Adapter]:
    """Return the method that fits `estimator`, which is a class or an instance.

    An estimator without a number of clusters finds its own. One whose number was set by the user
    keeps it unless k is given.
    """
    if isinstance(estimator, type):
        try:
            estimator = estimator()
        except TypeError as error:
            raise BibenchError(
                f"{name} cannot be created without arguments ({describe_error(error)}). "
                "Give an instance of it instead."
            ) from None
    prefix, last = _last_step(estimator)
    own = last.get_params(deep=False)
    k_name = next((each for each in _K_NAMES if each in own), None)
    k_key = k_name and prefix + k_name
    declared = inspect.signature(type(last)).parameters.get(k_name or "")
    has_own_k = declared is not None and own[declared.name] != declared.default
    return _Clusterer.around(
        estimator,
        name,
        k_key=k_key,
        known={
            key: value
            for key, value in estimator.get_params().items()
            if key != k_key and not _is_seed(key)
        },
        finds_k=k_name is None or has_own_k or own[k_name] is None,
        at_most_k=k_name is not None,
    )


def _is_seed(key: str) -> bool:
    """Return whether a parameter holds the seed of an estimator, or of one of its parts."""
    return key.rpartition("__")[2] in ("random_state", "seed")


def _last_step(estimator: Any) -> tuple[str, Any]:
    """Return a pipeline's last estimator with the prefix of its parameters, or the estimator."""
    prefix = ""
    while isinstance(steps := getattr(estimator, "steps", None), list) and steps:
        name, estimator = steps[-1]
        prefix += f"{name}__"
    return prefix, estimator
