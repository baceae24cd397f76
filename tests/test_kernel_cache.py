"""A kernel works whatever has happened to numba's cache."""

import resource
import runpy
import shutil
from contextlib import contextmanager

import numba
import pytest

from tests.commands import python

SOURCE = "from bibench.core.jit import kernel\n@kernel\ndef add(x):\n    return x + {}\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Returns the kernel `add` as a new process would find it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "adding.py").write_text(SOURCE.format(1))
    return lambda: runpy.run_module("adding", run_name=__name__)["add"]


@contextmanager
def room_for(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def is_cached(add):
    add(1)
    return bool(add._compiled.stats.cache_hits)


@pytest.mark.parametrize("size", [0, 3000], ids=["no room", "room for the index"])
def test_a_full_disk_neither_fails_a_kernel_nor_revives_its_old_code(load, tmp_path, size):
    assert load()(1) == 2
    (tmp_path / "adding.py").write_text(SOURCE.format(100))
    add = load()
    with room_for(size):
        result = add(1)
    assert result == load()(1) == 101
    assert is_cached(load())


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 50])
def test_a_file_that_was_cut_is_written_again(load, tmp_path, suffix, kept):
    load()(1)
    [path] = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[:kept])
    assert load()(1) == 2
    assert is_cached(load())


def test_a_cache_that_can_no_longer_be_written_is_left_out(load, tmp_path):
    add = load()
    add(1)
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").touch()
    assert add(0.5) == 1.5


def test_a_worker_lets_other_libraries_go_without_their_cache(tmp_path):
    (tmp_path / "theirs.py").write_text(
        "import numba\n@numba.njit(cache=True)\ndef add(x):\n    return x + 1\n"
    )
    code = (
        "import resource, theirs; from bibench.core import jit;"
        "jit.tolerate_cache_faults_everywhere();"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (900, 900)); print(theirs.add(1))"
    )
    assert python("-c", code, cwd=tmp_path).stdout == "2\n"
