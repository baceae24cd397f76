"""What the framework itself costs, in a single run and in a sweep."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks.harness import Figure, command_line, ratio, seconds, seconds_in_turns
from bibench.records.tracking import MLFLOW_ENVIRONMENT

MLFLOW_ALONE = """
import mlflow
mlflow.set_tracking_uri("sqlite:///alone.db")
with mlflow.start_run():
    mlflow.log_param("k", 50)
    mlflow.log_metric("nmi", 1.0)
"""
TINY = "dataset.k=3", "dataset.cluster_rows=20", "dataset.columns=200"
JOBS = 50


def first_run() -> None:
    """With no compiled kernel, no cached graph and no MLflow store."""
    with tempfile.TemporaryDirectory() as folder:
        command_line(folder=folder, NUMBA_CACHE_DIR=folder, BIBENCH_DATA=folder)


def mlflow_alone(folder: str) -> None:
    """The least that any run with tracking must do."""
    command = [sys.executable, "-c", MLFLOW_ALONE]
    subprocess.run(command, cwd=folder, env=MLFLOW_ENVIRONMENT | os.environ, check=True)


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        # The best of several leaves out the first, which creates the store.
        baseline, single, first = seconds_in_turns(
            lambda: mlflow_alone(folder), lambda: command_line(folder=folder), first_run, rounds=5
        )
        yield ratio(
            "warm default run / a script that logs one MLflow run", single, baseline, at_most=1.5
        )
        yield ratio("first default run / warm one", first, single, at_most=2.5)
        sweep = seconds(lambda: command_line("-m", *TINY, f"seed=range({JOBS})", folder=folder), 1)
        yield ratio(
            f"a job in a sweep of {JOBS} / warm default run", sweep / JOBS, single, at_most=0.25
        )
