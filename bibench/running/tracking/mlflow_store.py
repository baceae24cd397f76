"""Opens an MLflow store safely when many processes do so at once."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import quote, unquote

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from bibench.core.errors import BibenchError

_SQLITE = "sqlite:///"


def sqlite_path(uri: str) -> Path | None:
    if not uri.startswith(_SQLITE):
        return None
    return Path(unquote(uri.removeprefix(_SQLITE).partition("?")[0])).absolute()


def open_experiment(uri: str, name: str) -> tuple[MlflowClient, str]:
    """A client, and the id of the experiment, which is created if need be."""
    database = sqlite_path(uri)
    if database is None:
        client = MlflowClient(uri)
        return client, _experiment_id(client, name, None)
    database.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{database}.lock"):
        if not database.exists():
            _create_database(database)
        client = MlflowClient(uri)
        # Left to itself, MLflow puts artifacts wherever the first run happened to start.
        return client, _experiment_id(client, name, (database.parent / "mlruns/bibench").as_uri())


def _create_database(database: Path) -> None:
    """Under another name first, since a store whose creation was cut short cannot be opened."""
    for leftover in database.parent.iterdir():
        if leftover.name.startswith(f"{database.name}.draft"):
            leftover.unlink()
    draft = database.with_name(f"{database.name}.draft{os.getpid()}")
    MlflowClient(_SQLITE + quote(os.fsencode(draft))).search_experiments(max_results=1)
    with closing(sqlite3.connect(draft)) as connection:
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    draft.rename(database)


def _experiment_id(client: MlflowClient, name: str, artifacts: str | None) -> str:
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        # The tag makes the UI open on the table of runs.
        tags = {"mlflow.experimentKind": "custom_model_development"}
        try:
            return client.create_experiment(name, artifacts, tags)
        except MlflowException:  # Another job may just have created it on a shared server.
            experiment = client.get_experiment_by_name(name)
            if experiment is None:
                raise
    if experiment.lifecycle_stage != "active":
        raise BibenchError(
            f"the MLflow experiment '{name}' was deleted; restore it with `mlflow experiments "
            f"restore -x {experiment.experiment_id}` or set tracking.experiment to another name"
        )
    return experiment.experiment_id
