"""`bibench ui`: MLflow's web interface, reachable from this machine only."""

import argparse
import contextlib
import os
import socket
import sqlite3
import subprocess
import sys
from pathlib import Path

from bibench.core.errors import BibenchError, describe_error
from bibench.core.system import process
from bibench.core.system.credentials import redact
from bibench.records.control_characters import escape_control_characters
from bibench.records.tracking import (
    MLFLOW_ENVIRONMENT,
    UI_PORT,
    Tracking,
    local_store,
    quieten_mlflow,
)
from bibench.reporting.console import warn

_HOST = "127.0.0.1"
"""The loopback address, so that no other machine can reach the server."""
_LIGHT_SERVER = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "MLFLOW_ENABLE_AI_GATEWAY": "false"}
"""Turns off unused features. With its defaults, the server takes 16 processes and gigabytes."""


def main(arguments: list[str]) -> int:
    """Run MLflow's server in place of this process, or print the address of a remote server."""
    parser = argparse.ArgumentParser(
        "bibench ui", description="Start MLflow's web interface, which only this machine can reach."
    )
    parser.add_argument(
        "--port",
        type=int,
        default=UI_PORT,
        help=f"The port to listen on. The default is {UI_PORT}.",
    )
    parser.add_argument(
        "--uri",
        help="The MLflow database. The default is MLFLOW_TRACKING_URI, or else ./mlflow.db.",
    )
    options = parser.parse_args(arguments)
    uri = Tracking(uri=options.uri).store_uri()
    if uri.startswith("http"):
        print("Runs are logged to a tracking server.")
        _print_links(uri, options.port, redact(uri))
        return 0
    if database := local_store.path_of(uri):
        uri = _local_uri(database, uri)
    _check_port(options.port)
    print("Starting the MLflow UI, which takes a few seconds. Ctrl-C stops it.", flush=True)
    _print_links(uri, options.port, f"http://{_HOST}:{options.port}")
    # Given a PATH with `docker` on it, the server would contact Docker as it starts.
    environment = (
        MLFLOW_ENVIRONMENT | _LIGHT_SERVER | os.environ | {"PATH": str(Path(sys.executable).parent)}
    )
    command = ["-m", "mlflow", "ui", "--backend-store-uri", uri, "--workers", "1"]
    command += ["--host", _HOST, "--port", str(options.port)]
    # Its log would bury the links, and would offer the address of MLflow's welcome page instead.
    command += ["--uvicorn-opts", "--log-level warning"]
    if sys.platform == "win32":  # There, exec would return to the prompt and split the arguments.
        return subprocess.call([sys.executable, *command], env=environment)
    os.execve(sys.executable, [sys.executable, *command], environment)


def _print_links(uri: str, port: int, server: str) -> None:
    """Print a link to the jobs of each experiment, or else the address of the `server`."""
    quieten_mlflow()
    with process.importing():
        from bibench.records.tracking.mlflow_store import experiment_links
    try:
        links = experiment_links(uri, port)
    except Exception as error:
        cause = describe_error(error).partition("\n")[0][:300]
        warn(f"The experiments could not be listed. The cause: {cause}")
        links = {}
    for name, link in links.items():
        print(f"The runs of the experiment '{escape_control_characters(name)}':\n  {link}")
    if not links:
        print(f"Open it at {server}")
    sys.stdout.flush()


def _local_uri(database: Path, uri: str) -> str:
    """Return the URI by which MLflow opens a local database, or raise if it has no runs.

    If the database has moved, the paths of its artifacts are updated first.
    """
    if not (database.exists() and database.stat().st_size):
        stray = local_store.stray_copy(database)
        if stray is None:
            raise BibenchError(
                f"There are no runs in {database} yet. Run `bibench` here first, or give --uri."
            )
        return local_store.sqlalchemy_uri(stray, uri)
    with contextlib.suppress(sqlite3.Error):  # A store that is read-only still shows its runs.
        local_store.follow_move(database)
    return local_store.sqlalchemy_uri(database, uri)


def _check_port(port: int) -> None:
    """Raise a `BibenchError` if the server could not listen on the port."""
    with socket.socket() as probe:
        if sys.platform != "win32":  # There, this option would allow a port that is in use.
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_HOST, port))
        except (OSError, OverflowError) as error:
            raise BibenchError(
                f"Port {port} cannot be used ({error}). Pick one with --port."
            ) from None
