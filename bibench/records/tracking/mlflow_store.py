"""Opens an MLflow store safely when many processes do so at once."""

import logging
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from bibench.core.errors import BibenchError
from bibench.core.system.credentials import redact
from bibench.records.tracking import local_store, views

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


def store_all_jobs_view(client: MlflowClient, experiment_id: str) -> bool:
    """Give the experiment its view of all jobs, and return whether it now has one.

    An existing view is kept, because the user may have changed its columns. A store that cannot be
    written is not an error.
    """
    tag = views.TAG_PREFIX + views.ALL_JOBS
    with suppress(MlflowException):
        if tag not in client.get_experiment(experiment_id).tags:
            client.set_experiment_tag(experiment_id, tag, views.all_jobs_view())
        return True
    return False


def experiment_links(uri: str, port: int) -> dict[str, str]:
    """Return the address of the jobs of each experiment that has some, by the experiment's name.

    The experiment with the latest job comes last. `port` is that of `bibench ui`.
    """
    found = []
    with _first_contact():
        client = MlflowClient(uri)
        experiments = client.search_experiments()
    for experiment in experiments:
        handle = {"uri": redact(uri), "experiment_id": experiment.experiment_id}
        query = f"{views.IS_JOB} and tags.`mlflow.source.name` = 'bibench'"
        for latest in client.search_runs([experiment.experiment_id], query, max_results=1):
            has_view = store_all_jobs_view(client, experiment.experiment_id)
            link = (views.link if has_view else views.table_link)(handle, port=port)
            found.append((latest.info.start_time, experiment.name, link))
    return {name: link for _, name, link in sorted(found)}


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
    with _unpooled():
        MlflowClient(local_store.sqlalchemy_uri(draft)).search_experiments(max_results=1)
    with closing(sqlite3.connect(draft)) as connection:
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    draft.replace(database)


@contextmanager
def _unpooled() -> Iterator[None]:
    """Make a store that is opened in the block close its file after each use.

    Windows cannot rename a file that is open.
    """
    name = "MLFLOW_SQLALCHEMYSTORE_POOLCLASS"
    before = os.environ.get(name)
    os.environ[name] = "NullPool"
    try:
        yield
    finally:
        if before is None:
            del os.environ[name]
        else:
            os.environ[name] = before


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
