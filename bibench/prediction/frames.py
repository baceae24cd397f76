"""Assigns new rows from Python, and returns the result as a DataFrame."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bibench.core.data import Data
from bibench.core.errors import BibenchError
from bibench.core.memberships import UNASSIGNED
from bibench.datasets import adapters
from bibench.prediction.new_rows.reading import read_new_rows
from bibench.prediction.predictor import Predictor

if TYPE_CHECKING:
    import pandas as pd


def predict_frame(
    predictor: Predictor, data: Any, level: int | None = None, **options: Any
) -> pd.DataFrame:
    """Return `id`, `cluster` and `confidence` of the rows of `data`, a line for each membership.

    `data` is anything that `bibench.fit` takes, and `options` are keywords of `bibench.load`. A row
    in no cluster has <NA> and NaN. Notes, such as the count of unknown columns, become warnings.
    """
    import pandas as pd

    def load(chosen: dict[str, Any]) -> Data:
        with warnings.catch_warnings():  # Only the notes of the reading that is used are issued.
            warnings.simplefilter("ignore", UserWarning)
            return adapters.as_data(data, **chosen)

    level = predictor.checked_level(level)
    try:
        new = read_new_rows(predictor, data, options, load)
    except BibenchError as error:
        raise BibenchError(adapters.in_python_terms(str(error))) from None
    notices = () if isinstance(data, Data) else new.data.notices
    adapters.warn_of_notes(replace(new.data, notices=(*notices, *new.notes)), stacklevel=4)
    rows, clusters, confidence = map(np.concatenate, zip(*new.assignments(level), strict=True))
    return pd.DataFrame(
        {
            "id": new.data.rows.ids[rows],
            "cluster": pd.arrays.IntegerArray(clusters, clusters == UNASSIGNED),
            "confidence": confidence,
        }
    )
