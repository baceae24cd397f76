import os
from pathlib import Path

import pytest

from tests.slow import is_slow

# Tests run side by side, where idle threads that spin would starve each other. The libraries read
# these as they load.
os.environ.update(OMP_WAIT_POLICY="passive", OPENBLAS_THREAD_TIMEOUT="4")


@pytest.fixture(scope="session", autouse=True)
def isolated_environment(tmp_path_factory):
    """Offline, with a cache of its own and none of the developer's settings."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BIBENCH_OFFLINE", "1")
        patch.setenv("BIBENCH_DATA", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
        patch.setenv("MLFLOW_MODEL_CATALOG_URI", "")
        for name in ("BIBENCH_LOCAL_DATA", "MLFLOW_TRACKING_URI"):
            patch.delenv(name, raising=False)
        yield


@pytest.fixture
def real_data(monkeypatch):
    """The folder of public data sets. Named sets such as `bibench.load("cora")` are found in it."""
    folder = os.environ.get("BIBENCH_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("BIBENCH_TEST_DATA is not set")
    monkeypatch.setenv("BIBENCH_LOCAL_DATA", str(Path(folder).resolve()))
    return Path(folder).resolve()


@pytest.fixture
def unruly(monkeypatch):
    """Installs misbehaving plugins for the commands that a test starts."""
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent / "running/unruly"))


@pytest.hookimpl(tryfirst=True)  # Before `-m` deselects.
def pytest_collection_modifyitems(items):
    """Mark the slow tests, which `make test-quick` leaves out."""
    for item in items:
        if isinstance(item, pytest.Function) and is_slow(item):
            item.add_marker(pytest.mark.slow)


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time, and parallel workers must agree on the tests' names."""
    return argname if isinstance(val, bytes) else None
