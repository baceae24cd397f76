"""Logs runs to MLflow. The run folder is the record, and a tracker only mirrors it."""

import os
from pathlib import Path

from bibench.core.plugin import Plugin, parameter
from bibench.core.system import process
from bibench.records.tracking.local_store import path_of, uri_of
from bibench.records.tracking.tracker import Tracker
from bibench.records.tracking.views import UI_PORT as UI_PORT

MLFLOW_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_LOGGING_LEVEL": "WARNING",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
}
"""Settings that keep MLflow quiet and free of telemetry. The user's environment overrides them."""


def quieten_mlflow() -> None:
    """Apply `MLFLOW_ENVIRONMENT`. Call this before MLflow is imported."""
    for name, value in MLFLOW_ENVIRONMENT.items():
        os.environ.setdefault(name, value)


class Tracking(Plugin):
    """The `tracking` config group, which says whether and where runs are logged."""

    config_key = "tracking."

    name: str = "none"
    uri: str | None = parameter(
        None, "The MLflow store. Default: MLFLOW_TRACKING_URI, or else mlflow.db in this folder."
    )
    experiment: str = parameter("bibench", "The name of the MLflow experiment.")

    def store_uri(self) -> str:
        """Return the URI of the MLflow store. The path of a .db file becomes an SQLite URI."""
        uri = self.uri or os.environ.get("MLFLOW_TRACKING_URI") or "mlflow.db"
        if "://" not in uri and uri.endswith(".db"):
            return uri_of(Path(uri).expanduser())
        return uri

    @property
    def is_remote(self) -> bool:
        """Whether the store is anything other than a local SQLite file."""
        return path_of(self.store_uri()) is None

    def open(self) -> Tracker:
        """Return the tracker, importing MLflow only if tracking is on."""
        if self.name == "none":
            return Tracker()
        quieten_mlflow()
        with process.importing():
            from bibench.records.tracking.mlflow_tracker import open_tracker

            return open_tracker(self.store_uri(), self.experiment or Tracking.experiment)
