"""Runs the real command line in its own process."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import psutil

from tests.forks import Fork

ROOT = Path(__file__).resolve().parents[1]
COMMAND = [sys.executable, "-m", "bibench"]
TINY = ["dataset.k=3", "dataset.cluster_rows=20", "dataset.columns=200"]
PATIENCE = 240


def python(*command, cwd, code=0, is_fresh=False, **environment):
    """`is_fresh` takes a new interpreter, for tests of what loads and when."""
    command, environment = list(map(str, command)), os.environ | environment
    if is_fresh:
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        process = subprocess.Popen([sys.executable, *command], cwd=cwd, env=environment, **streams)
    else:
        process = Fork(command, cwd, environment)
    with process:
        stdout, stderr = process.communicate(timeout=2 * PATIENCE)
    assert process.returncode == code, stdout + stderr
    assert "Traceback" not in stdout + stderr
    return subprocess.CompletedProcess(command, code, stdout, stderr)


run = partial(python, *COMMAND[1:])


def start(*arguments, cwd):
    return Fork([*COMMAND[1:], *arguments], cwd, dict(os.environ))


def records(folder):
    """Every result.json below a folder, in the order of the jobs."""
    paths = sorted(Path(folder).rglob("result.json"), key=lambda path: (len(str(path)), path))
    return [json.loads(path.read_text()) for path in paths]


def mlflow_client(folder):
    from mlflow import MlflowClient

    return MlflowClient(
        folder if str(folder).startswith("http") else f"sqlite:///{folder}/mlflow.db"
    )


def mlflow_runs(folder):
    client = mlflow_client(folder)
    return client.search_runs([client.get_experiment_by_name("bibench").experiment_id])


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serving(command, port, cwd):
    """A server of our own on loopback, once it answers."""
    url = f"http://127.0.0.1:{port}"
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    environment["PATH"] = str(Path(sys.executable).parent)  # Or MLflow would look for Docker.
    server = psutil.Popen(command, cwd=cwd, env=environment)

    def answers():
        assert server.poll() is None
        with suppress(OSError), build_opener(ProxyHandler({})).open(f"{url}/health", timeout=5):
            return True

    try:
        wait_until(answers)
        yield url
    finally:
        with suppress(psutil.Error):
            for process in [server, *server.children(recursive=True)]:
                process.kill()
        server.wait()
