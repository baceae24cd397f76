"""Where runs are tracked. The run folder is the record; a tracker only mirrors it."""

import os
from pathlib import Path
from urllib.parse import quote

from bibench.core.plugin import Plugin, parameter
from bibench.running import process
from bibench.running.tracking.tracker import Tracker

UI_PORT = 5000

MLFLOW_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_LOGGING_LEVEL": "WARNING",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    # By default a server that is down holds up each call for minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
}
"""Defaults, which the user's own environment overrides."""


class Tracking(Plugin):
    """The `tracking` config group."""

    config_key = "tracking."

    name: str = "none"
    uri: str | None = parameter(None, "Default: MLFLOW_TRACKING_URI, else mlflow.db here.")
    experiment: str = parameter("bibench", "The MLflow experiment.")

    def store_uri(self) -> str:
        uri = self.uri or os.environ.get("MLFLOW_TRACKING_URI") or "mlflow.db"
        if "://" not in uri and uri.endswith(".db"):
            # Unquoted, a ? or %20 in the path would silently name another database.
            return "sqlite:///" + quote(os.fsencode(Path(uri).expanduser().absolute()))
        return uri

    def open(self) -> Tracker:
        if self.name == "none":
            return Tracker()
        for name, value in MLFLOW_ENVIRONMENT.items():
            os.environ.setdefault(name, value)
        with process.importing():
            from bibench.running.tracking.mlflow_tracker import open_tracker

            return open_tracker(self.store_uri(), self.experiment)
