"""What Windows lacks is hidden here, on Linux. No test has run on Windows itself."""

import errno
import fcntl
import signal
from pathlib import Path

import psutil
import pytest

import bibench
from bibench.records.folder_lock import InUse, Lock
from bibench.running import warming
from bibench.running.methods import create_algorithm
from tests.commands import TINY, mlflow_runs, python, records, run

HIDING = Path(__file__).with_name("like_windows")
PYTHONPATH = f"{HIDING}:{HIDING.with_name('unruly')}"


def test_a_run_is_stored_and_tracked_without_posix(tmp_path):
    code = f"import runpy; runpy.run_path('{HIDING}/sitecustomize.py'); import bibench.cli as c"
    settings = *TINY, "algo=random", "metrics=[clusters]", "hydra.run.dir=out"
    done = python("-c", f"{code}; c.main()", *settings, cwd=tmp_path, PYTHONPATH=PYTHONPATH)
    assert "Windows refuses" not in done.stderr
    assert [(each["status"], each["warnings"]) for each in records(tmp_path / "out")] == [
        ("finished", [])
    ]
    assert [each.info.status for each in mlflow_runs(tmp_path)] == ["FINISHED"]


def test_a_sweep_stops_a_fit_and_its_children_without_posix(tmp_path):
    sweep = "-m", *TINY, "algo=unruly", "algo.act=behave,hang", "limits.seconds=2"
    sweep += "metrics=[clusters]", "tracking=none", "hydra.sweep.dir=out"
    done = run(*sweep, cwd=tmp_path, code=1, is_fresh=True, PYTHONPATH=PYTHONPATH)
    assert "Windows refuses" not in done.stderr
    assert [each["status"] for each in records(tmp_path)] == ["finished", "timeout"]
    assert not [each for each in psutil.process_iter(["cwd"]) if each.info["cwd"] == str(tmp_path)]
    assert not list(tmp_path.rglob(".bibench-*"))


def test_a_closed_pipe_ends_the_command_quietly_without_sigpipe(tmp_path):
    code = (
        "import os, signal, sys; del signal.SIGPIPE; from bibench.cli import main;"
        "reader, writer = os.pipe(); os.close(reader); os.dup2(writer, 1);"
        "sys.stdout = open(1, 'w', 1, closefd=False); main()"
    )
    assert not python("-c", code, "--version", cwd=tmp_path, code=141).stderr


def test_an_endless_warm_up_is_stopped_without_an_alarm(monkeypatch):
    def endless_on_the_warm_up(matrix, k, seed):
        while matrix.shape[0] != 4:
            shapes.add(matrix.shape)
        return [0, 0, 1, 1]

    monkeypatch.setattr(signal, "SIGBREAK", signal.SIGUSR2, raising=False)
    monkeypatch.delattr(signal, "SIGALRM")
    monkeypatch.delattr(signal, "setitimer")
    monkeypatch.setattr(warming, "_MOST_SECONDS", 0.3)
    shapes, method = set(), create_algorithm(endless_on_the_warm_up, {})
    warming.warm_up(method, None, bibench.Task(2), bibench.Input.MATRIX)
    assert shapes == {(60, 60)}
    assert signal.getsignal(signal.SIGUSR2) == signal.SIG_DFL


def test_the_lock_is_the_flock_that_released_versions_take(tmp_path):
    path = tmp_path / ".bibench-lock"
    with path.open("w") as theirs:
        fcntl.flock(theirs, fcntl.LOCK_EX)
        with pytest.raises(InUse):
            Lock(tmp_path)
    with Lock(tmp_path), path.open() as theirs, pytest.raises(BlockingIOError):
        fcntl.flock(theirs, fcntl.LOCK_EX | fcntl.LOCK_NB)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK])
def test_a_file_system_without_locks_can_be_used(tmp_path, monkeypatch, number):
    def refuse(*_):
        raise OSError(number, "no locks")

    monkeypatch.setattr(fcntl, "flock", refuse)
    (tmp_path / ".bibench-lock").touch()  # As a job that was killed leaves it.
    Lock(tmp_path).release()
    assert not list(tmp_path.iterdir())
