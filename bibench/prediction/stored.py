"""Finds the predictor of a stored run, or builds it if the run is older than predictor.npz."""

from pathlib import Path

from bibench.core.errors import BibenchError, NotApplicable
from bibench.prediction import predictor_file
from bibench.prediction.predictor import Predictor
from bibench.prediction.training import SIGNED_REFUSAL, train_predictor
from bibench.records import clusters_file
from bibench.records import record as records
from bibench.records.stored_data import load_run_data


def stored_predictor(folder: Path, data_path: str | None = None) -> Predictor:
    """Return the predictor of the run in `folder`, or raise a `BibenchError` that says why not.

    A run without a predictor file needs its data, which `data_path` locates if it has moved. The
    folder is never changed.
    """
    if (folder / predictor_file.FILE_NAME).is_file():
        return predictor_file.read_predictor(folder / predictor_file.FILE_NAME)
    if not (folder / records.FILE_NAME).is_file():
        inside = next(folder.glob(f"*/{records.FILE_NAME}"), None)
        remedy = f", such as {inside.parent}" if inside else f", which holds a {records.FILE_NAME}"
        raise BibenchError(f"{folder} is not the folder of a run. Give one run's folder{remedy}.")
    record = records.Record.read(folder)
    if record.status != "finished":
        raise BibenchError(
            f"The run in {folder} has no clusters, because its status is '{record.status}'. "
            "Give the folder of a finished run."
        )
    if record.dataset.signed:
        raise NotApplicable(SIGNED_REFUSAL)
    clustering = clusters_file.read_clustering(folder / clusters_file.FILE_NAME)
    try:
        data = load_run_data(record, folder, data_path)
    except BibenchError as error:
        raise BibenchError(
            f"The run in {folder} has no {predictor_file.FILE_NAME}, which earlier versions did "
            f"not write, and the predictor cannot be built now. {error}"
        ) from None
    return train_predictor(data, clustering, record.dataset.parameters)
