"""Python in a process of its own, forked from one that has loaded the libraries.

Loading them anew would take most of the suite's time. bibench itself is imported in the fork, and
starts its workers as ever.
"""

import atexit
import gc
import multiprocessing
import os
import runpy
import signal
import sys
import tempfile
import threading
from functools import cache
from multiprocessing import forkserver
from pathlib import Path

import pytest

LIBRARIES = [
    *("numpy", "scipy.sparse.csgraph", "scipy.stats", "sklearn.metrics", "pandas", "pyarrow.csv"),
    *("matplotlib.figure", "matplotlib.backends.backend_agg", "jinja2", "rich.progress", "psutil"),
    *("hydra", "mlflow", "mlflow.store.tracking.sqlalchemy_store", "alembic.command", "pytest"),
    *("platformdirs", "PIL.ImageDraw", "PIL.ImageFont", "sqlalchemy.dialects.sqlite"),
    # numba, and the largest of the modules that it loads when the first kernel is called.
    *("numba", "numba.np.arraymath", "numba.np.linalg", "numba.np.random.generator_methods"),
    *("numba.cpython.unicode", "numba.cpython.randomimpl", "numba.cpython.hashing"),
    *("numba.core.typing.cffi_utils", "numba.typed.typeddict", "numba.typed.typedlist"),
]


@cache
def server():
    from bibench.records.tracking import MLFLOW_ENVIRONMENT

    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(LIBRARIES)
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONPATH", raising=False)
        for name, value in MLFLOW_ENVIRONMENT.items():  # MLflow reads some as it loads.
            patch.setenv(name, value)
        forkserver.ensure_running()
    return context


def become(command, cwd, environment, logs):
    """`command` is what would follow `python`: -m MODULE or -c CODE, and arguments."""
    kind, program, *sys.argv[1:] = command
    gc.freeze()  # Or each collection would visit, and so copy, all that the libraries hold.
    os.setsid()
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    sys.modules["numba"].config.reload_config()
    for number, path in enumerate(logs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND), number)
    # Below a shell's `&`, Ctrl-C is ignored, and children would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.path[:0] = [str(cwd), *filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))]
    try:
        if kind == "-m":
            runpy.run_module(program, run_name="__main__", alter_sys=True)
        else:
            exec(program, vars(sys.modules["__main__"]))
    finally:  # As an interpreter ends. multiprocessing would skip one and do the other too late.
        threading._shutdown()
        atexit._run_exitfuncs()


class Fork:
    """As much of `subprocess.Popen` as the tests use."""

    def __init__(self, command, cwd, environment):
        self._folder = tempfile.TemporaryDirectory()
        self._logs = [Path(self._folder.name, name) for name in ("stdout", "stderr")]
        for path in self._logs:
            path.touch()
        job = command, cwd, environment, self._logs
        self._process = server().Process(target=become, args=job)
        self._process.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self._process.join()
        self._folder.cleanup()

    @property
    def returncode(self):
        return self._process.exitcode

    def send_signal(self, number):
        if self.returncode is None:
            os.kill(self._process.pid, number)

    def kill(self):
        self._process.kill()

    def communicate(self, timeout=None):
        self._process.join(timeout)
        assert self.returncode is not None, "gave up waiting"
        return [path.read_text() for path in self._logs]
