"""`bibench ui`: the MLflow UI on loopback."""

import argparse
import contextlib
import os
import socket
import sqlite3
import sys
from pathlib import Path

from bibench.core.errors import BibenchError
from bibench.core.system.credentials import redact
from bibench.records.tracking import MLFLOW_ENVIRONMENT, UI_PORT, Tracking, local_store

_HOST = "127.0.0.1"
# With job execution and its default workers the server takes 16 processes and gigabytes.
_LIGHT = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "MLFLOW_ENABLE_AI_GATEWAY": "false"}


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser("bibench ui", description="Start the MLflow UI on loopback.")
    parser.add_argument("--port", type=int, default=UI_PORT, help=f"default: {UI_PORT}")
    parser.add_argument("--uri", help="the store; default: MLFLOW_TRACKING_URI, else mlflow.db")
    options = parser.parse_args(arguments)
    uri = Tracking(uri=options.uri).store_uri()
    if uri.startswith("http"):
        print(f"Runs go to a tracking server, which is its own UI: {redact(uri)}")
        return 0
    if database := local_store.path_of(uri):
        uri = _local_uri(database, uri)
    _check_port(options.port)
    print(f"Starting the MLflow UI at http://{_HOST}:{options.port} (Ctrl-C stops it)", flush=True)
    # Given a PATH with `docker` on it, the server would contact Docker as it starts.
    environment = (
        MLFLOW_ENVIRONMENT | _LIGHT | os.environ | {"PATH": str(Path(sys.executable).parent)}
    )
    command = ["-m", "mlflow", "ui", "--backend-store-uri", uri, "--workers", "1"]
    command += ["--host", _HOST, "--port", str(options.port)]
    os.execve(sys.executable, [sys.executable, *command], environment)


def _local_uri(database: Path, uri: str) -> str:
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
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_HOST, port))
        except (OSError, OverflowError) as error:
            raise BibenchError(
                f"Port {port} cannot be used ({error}). Pick one with --port."
            ) from None
