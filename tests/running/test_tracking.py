"""Secrets, stores that move, servers that hang, and catching up afterwards."""

import base64
import shutil
import socket
import sqlite3
import threading
from contextlib import closing, suppress
from pathlib import Path

import pytest

from bibench.core.system.credentials import redact, restore_secrets, withhold_secrets
from bibench.records.tracking import local_store
from tests.commands import TINY, mlflow_client, mlflow_runs, records, run

SMALL = [*TINY, "algo=random", "metrics=[nmi]"]
SECRET = "hunter2-Zq"


@pytest.fixture
def server(monkeypatch):
    """Takes requests on loopback. It hangs up on them, or with `hangs` never answers."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    class Server(socket.socket):
        hangs = False

    with Server() as listener:
        listener.bind(("127.0.0.1", 0))
        listener.listen()
        listener.requests, listener.place = [], f"127.0.0.1:{listener.getsockname()[1]}"
        connections = []

        def serve():
            with suppress(OSError):
                while True:
                    connections.append(listener.accept()[0])
                    listener.requests.append(connections[-1].recv(65536))
                    if not listener.hangs:
                        connections[-1].close()

        threading.Thread(target=serve, daemon=True).start()
        yield listener
        listener.shutdown(socket.SHUT_RDWR)
        for each in connections:
            each.close()


@pytest.mark.parametrize(
    ("address", "shown"),
    [
        ("https://ann:p@ss/w@host:5000/path", "https://host:5000/path"),
        ("postgresql+psycopg://ann:pw@host/db", "postgresql+psycopg://host/db"),
        ("https://TOKEN@host", "https://host"),
        ("mysql://host/db?user=a&password=pw&x=1", "mysql://host/db?user=a&password=***&x=1"),
        ("https://host:8080/pkg@1.0/a.csv", "https://host:8080/pkg@1.0/a.csv"),
    ],
)
def test_an_address_loses_its_secret_and_gets_it_back(monkeypatch, address, shown):
    monkeypatch.setenv("BIBENCH_WITHHELD", "{}")
    assert redact(f"at {address} failed") == f"at {shown} failed"
    assert restore_secrets(withhold_secrets(address)) == address
    assert restore_secrets(f"{shown}.example") == f"{shown}.example"


@pytest.mark.parametrize("way", ["key", "environment", "file", "preset", "data"])
def test_no_secret_reaches_a_file_or_a_message(tmp_path, server, way):
    if way in ("key", "preset"):
        pytest.importorskip("submitit")
    uri, work = f"http://ann:{SECRET}@{server.place}", tmp_path / "work"
    (tmp_path / "tracking").mkdir()
    (tmp_path / "tracking/team.yaml").write_text(f"name: mlflow\nuri: {uri}")
    (tmp_path / "own.yaml").write_text(f"tracking:\n  uri: {uri}")
    work.mkdir()
    arguments = {
        "key": [*SMALL, f"tracking.uri={uri}", "-m", "hydra/launcher=submitit_local"],
        "environment": SMALL,
        "file": [*SMALL, tmp_path / "own.yaml"],
        "preset": [*SMALL, "tracking=team", "-cd", tmp_path, "-m", "hydra/launcher=submitit_local"],
        "data": ["dataset=public", f"dataset.url={uri}/a.csv"],
    }[way]
    environment = {"environment": {"MLFLOW_TRACKING_URI": uri}, "data": {"BIBENCH_OFFLINE": "0"}}
    done = run(*arguments, cwd=work, code=int(way == "data"), **environment.get(way, {}))
    assert base64.b64encode(f"ann:{SECRET}".encode()) in server.requests[0]
    assert SECRET not in done.stdout + done.stderr
    assert len(records(work)) >= 1
    assert [p for p in work.rglob("*") if p.is_file() and SECRET.encode() in p.read_bytes()] == []


def test_a_silent_server_is_asked_once_and_sync_catches_up(tmp_path, server):
    server.hangs = True
    sweep = "-m", *SMALL, "k=2,3,99", "hydra.sweep.dir=out", f"tracking.uri=http://{server.place}"
    done = run(*sweep, cwd=tmp_path, code=1, MLFLOW_HTTP_REQUEST_TIMEOUT="1")
    assert len(server.requests) == 1
    assert "bibench sync" in " ".join(done.stderr.split())

    assert "Logged 3 of 3" in run("sync", "out", cwd=tmp_path).stdout
    logged = {each.info.run_id: each for each in mlflow_runs(tmp_path)}
    for record in records(tmp_path / "out"):
        own = logged.pop(record["tracking"]["run_id"])
        assert (own.data.metrics, own.data.tags["bibench.status"]) == (
            record["metrics"],
            record["status"],
        )
        assert mlflow_client(tmp_path).list_artifacts(own.info.run_id)
    assert list(logged) == [own.data.tags["mlflow.parentRunId"]]
    assert "Logged 3 of 3" in run("sync", "out", "tracking.uri=other.db", cwd=tmp_path).stdout
    assert "Logged 0 of 3" in run("sync", "out", cwd=tmp_path).stdout


def test_the_store_stays_in_an_oddly_named_project_and_follows_it(tmp_path):
    first, second = tmp_path / "my projét 100%41?", tmp_path / "renamed"
    first.mkdir()
    run(*SMALL, cwd=first, MLFLOW_EXPERIMENT_NAME="mine")
    assert list(tmp_path.iterdir()) == [first]
    first.rename(second)
    run(*SMALL, cwd=second, MLFLOW_EXPERIMENT_NAME="mine")
    assert list(tmp_path.iterdir()) == [second]
    client = mlflow_client(second)
    runs = client.search_runs([client.get_experiment_by_name("mine").experiment_id])
    folder = next(second.glob("outputs/**/rows.csv")).parent
    written = {path.name for path in folder.glob("[!.]*")}
    logged = [{file.path for file in client.list_artifacts(each.info.run_id)} for each in runs]
    assert logged == [written, written]


def test_a_store_that_went_astray_under_sqlalchemy_2_0_is_taken_back(tmp_path):
    project = tmp_path / "my project"
    project.mkdir()
    run(*SMALL, cwd=project)
    stray = Path(local_store.uri_of(project / "mlflow.db").removeprefix("sqlite:///"))
    stray.parent.mkdir()
    shutil.move(project / "mlflow.db", stray)
    (project / "mlflow.db").touch()
    run(*SMALL, cwd=project)
    with closing(sqlite3.connect(project / "mlflow.db")) as store:
        assert store.execute("SELECT count(*) FROM runs").fetchone() == (2,)
