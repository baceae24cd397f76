"""Cluster bipartite data and find out which method is best.

Bipartite data is a sparse matrix of rows × columns, such as users × films or documents × words.
Each stored entry is an edge between a row and a column.

To cluster data, start with `load`, `fit` and `score`. `fit` returns a `Result`: a `Clustering`
with markers, a summary, a plot and predictions. `Estimator` offers the same methods with
scikit-learn's interface. `compare` runs several methods and ranks them. `results` and
`read_clustering` read what the command line has stored.

To add a method, a data set or a metric, subclass `Algorithm`, `Dataset` or `Metric`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bibench.api import fit, load, read_clustering, results, score
    from bibench.comparison import compare
    from bibench.core.clustering import Clustering
    from bibench.core.contracts import Algorithm, Dataset, Input, Metric, Need, Task
    from bibench.core.data import Data, RawGraph
    from bibench.core.errors import BibenchError, NotApplicable
    from bibench.core.evaluation import Evaluation
    from bibench.core.graph import RowStream
    from bibench.core.plugin import parameter
    from bibench.estimator import Estimator
    from bibench.result.result import Result

# The exports of each module. They are imported on first use, so that the command line starts
# without NumPy and SciPy.
_EXPORTS = {
    "api": ("fit", "load", "read_clustering", "results", "score"),
    "comparison": ("compare",),
    "core.clustering": ("Clustering",),
    "core.contracts": ("Algorithm", "Dataset", "Input", "Metric", "Need", "Task"),
    "core.data": ("Data", "RawGraph"),
    "core.errors": ("BibenchError", "NotApplicable"),
    "core.evaluation": ("Evaluation",),
    "core.graph": ("RowStream",),
    "core.plugin": ("parameter",),
    "estimator": ("Estimator",),
    "result.result": ("Result",),
}

__all__ = [
    "Algorithm",
    "BibenchError",
    "Clustering",
    "Data",
    "Dataset",
    "Estimator",
    "Evaluation",
    "Input",
    "Metric",
    "Need",
    "NotApplicable",
    "RawGraph",
    "Result",
    "RowStream",
    "Task",
    "compare",
    "fit",
    "load",
    "parameter",
    "read_clustering",
    "results",
    "score",
]


def __getattr__(name: str) -> Any:
    """Import an exported name from its module when it is asked for."""
    if name == "__version__":
        return import_module("importlib.metadata").version("bibench")
    for module, names in _EXPORTS.items():
        if name in names:
            return getattr(import_module(f"bibench.{module}"), name)
    raise AttributeError(f"module 'bibench' has no attribute {name!r}")


def __dir__() -> list[str]:
    """Return the exported names, including those that have not been imported yet."""
    return __all__
