"""Opens an MLflow store safely when many processes do so at once."""

import logging
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from bibench.core.errors import BibenchError
from bibench.records.tracking import local_store

_FIRST_CONTACT = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "10"}
"""The settings for the first request, so that a server that does not answer is soon given up."""
_LATER_CONTACTS = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1", "MLFLOW_HTTP_REQUEST_TIMEOUT": "20"}
"""The settings for all later requests."""


def open_experiment(uri: str, name: str) -> tuple[MlflowClient, str]:
    """Return a client and the id of the experiment, creating it and a local store if need be."""
    database = local_store.path_of(uri)
    if database is None:
        with _first_contact():
            client = MlflowClient(uri)
            return client, _experiment_id(client, name, None)
    logging.getLogger("alembic").setLevel(logging.WARNING)  # Older MLflow lists every migration.
    database.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{database}.lock"):
        if not (database.exists() and database.stat().st_size):
            _create_database(database)
        client = MlflowClient(local_store.sqlalchemy_uri(database, uri))
        local_store.follow_move(database)
        # Left to itself, MLflow puts artifacts wherever the first run happened to start.
        return client, _experiment_id(client, name, local_store.artifacts_of(database).as_uri())


@contextmanager
def _first_contact() -> Iterator[None]:
    """Give MLflow's requests short timeouts inside the block, and longer ones after it.

    Variables that the user has set are left alone.
    """
    ours = _FIRST_CONTACT.keys() - os.environ.keys()
    os.environ.update({name: _FIRST_CONTACT[name] for name in ours})
    try:
        yield
    finally:
        os.environ.update({name: _LATER_CONTACTS[name] for name in ours})


def _create_database(database: Path) -> None:
    """Create the SQLite store, from a stray copy if there is one.

    It is built under another name and then renamed, because a store whose creation was cut short
    cannot be opened.
    """
    for leftover in database.parent.iterdir():
        if leftover.name.startswith(f"{database.name}.draft"):
            leftover.unlink()
    draft = database.with_name(f"{database.name}.draft{os.getpid()}")
    if stray := local_store.stray_copy(database):
        shutil.copyfile(stray, draft)
    MlflowClient(local_store.sqlalchemy_uri(draft)).search_experiments(max_results=1)
    with closing(sqlite3.connect(draft)) as connection:
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    draft.rename(database)


def _experiment_id(client: MlflowClient, name: str, artifacts: str | None) -> str:
    """Return the id of the experiment `name`, creating it if need be. Refuse a deleted one."""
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
