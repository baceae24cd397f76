import os
import shutil
from pathlib import Path

import pytest

from tests.slow import is_slow

# Tests run side by side, where idle threads that spin would starve each other. The libraries read
# these as they load.
os.environ.update(OMP_WAIT_POLICY="passive", OPENBLAS_THREAD_TIMEOUT="4")

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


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


@pytest.fixture
def page():
    """A page in a fresh Chromium profile that can reach only 127.0.0.1."""
    browser_path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser_path:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        arguments = [*OFFLINE, "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        browser = playwright.chromium.launch(executable_path=browser_path, args=arguments)
        opened = browser.new_page(viewport={"width": 1400, "height": 1000})
        opened.set_default_timeout(120_000)
        yield opened
        browser.close()


@pytest.hookimpl(tryfirst=True)  # Before `-m` deselects.
def pytest_collection_modifyitems(items):
    """Mark the slow tests, which `make test-quick` leaves out."""
    for item in items:
        if isinstance(item, pytest.Function) and is_slow(item):
            item.add_marker(pytest.mark.slow)


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time, and parallel workers must agree on the tests' names."""
    return argname if isinstance(val, bytes) else None
