"""`resume` reuses only what is as it was written, and destroys nothing that is not."""

import shutil

import pytest

from bibench.records import resume
from bibench.records.folder_lock import ReservedFolder
from bibench.records.record import Record
from tests.commands import ROOT, TINY, records, run

JOB = *TINY, "algo=random", "metrics=[clusters]", "tracking=none", "resume=true"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def cut(path):
    path.write_bytes(path.read_bytes()[:40])


def flip(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def find(tmp_path, *folders):
    """Return the folder that `resume` would reuse, if any, and its notes."""
    finished, notes = resume.FinishedRuns(tmp_path / "index"), []
    finished.add_all_below(folders)
    found = finished.find(Record.read(folders[0]), notes.append)
    return found and found[1], notes


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    run(*JOB, "hydra.run.dir=run", cwd=folder)
    return folder / "run"


@pytest.fixture
def stored(original, tmp_path):
    return shutil.copytree(original, tmp_path / "outputs/stored")


@pytest.mark.parametrize("damage", [cut, flip, lambda path: path.unlink()])
def test_damage_to_any_file_is_named(original, stored, tmp_path, damage):
    names = contents(original).keys() - {"result.json"}
    assert names > {"rows.csv", "clusters.npz", "matrix.png", "clusters.html"}
    for name in names:
        damage(stored / name)
        found, notes = find(tmp_path, stored)
        if name == "clusters.html" and not (stored / name).exists():  # It is built again.
            assert (found, notes) == (stored, [])
        else:
            assert found is None
            assert [note.endswith(f"have changed: {name}.") for note in notes] == [True]
        shutil.copy(original / name, stored)
    assert find(tmp_path, stored) == (stored, [])


def test_a_damaged_run_does_not_hide_an_intact_one(original, stored, tmp_path):
    cut(stored / "rows.csv")
    assert find(tmp_path, original, stored)[0] == original


def test_a_run_whose_names_have_changed_is_not_reused(stored):
    job = Record.read(stored)
    assert resume.finished_run(stored, job) == job
    job.dataset.annotations = "other"
    assert resume.finished_run(stored, job) is None


def test_only_the_runs_own_files_are_copied_and_the_copies_are_verified(stored, tmp_path):
    record, copy = Record.read(stored), tmp_path / "copy"
    copy.mkdir()
    del record.files["matrix.png"]
    assert resume.copy_run(record, stored, copy)
    assert contents(copy).keys() == record.files.keys()
    cut(stored / "rows.csv")
    assert not resume.copy_run(record, stored, copy)
    assert not contents(copy)


@pytest.mark.parametrize("name", ["rows.csv", "columns.csv", "clusters.npz"])
def test_a_run_without_digests_is_reused_unless_it_was_cut(tmp_path, name):
    folder = shutil.copytree(ROOT / "tests/running/format1", tmp_path / "first")
    assert find(tmp_path, folder) == (folder, [])
    (folder / name).write_bytes(b"".join((folder / name).read_bytes().splitlines(True)[:2]))
    found, [note] = find(tmp_path, folder)
    assert found is None
    assert name in note


def test_a_damaged_run_in_the_jobs_own_folder_is_run_again_and_kept(original, stored, tmp_path):
    cut(stored / "rows.csv")
    before = contents(stored)
    notes = run(*JOB, "hydra.run.dir=outputs/stored", cwd=tmp_path).stderr
    assert "rows.csv" in notes
    assert [each["reused"] for each in records(tmp_path)] == [False]
    assert contents(stored)["rows.csv"] == contents(original)["rows.csv"]
    before["replaced.json"] = before.pop("result.json")
    assert contents(stored / "replaced-1") == before


def test_a_damaged_run_stays_in_place_if_the_job_fails(stored):
    cut(stored / "rows.csv")
    before, failed = contents(stored), Record.read(stored)
    failed.status = "failed"
    with ReservedFolder(stored) as reserved:
        aside = reserved.keep_earlier_run()
        assert reserved.publish(failed) == reserved.draft
    assert contents(stored) == before
    assert not aside.exists()


def test_a_sweep_runs_a_damaged_job_again_once_and_leaves_its_folder(original, tmp_path):
    damaged = shutil.copytree(original, tmp_path / "out/0")
    cut(damaged / "rows.csv")
    before = contents(damaged)
    for is_reused in (False, True):
        notes = run("-m", *JOB, "hydra.sweep.dir=out", cwd=tmp_path).stderr
        assert ("rows.csv" in notes) != is_reused
        assert records(tmp_path / "out")[-1]["reused"] == is_reused
        assert contents(damaged) == before
        assert contents(tmp_path / "out/1")["rows.csv"] == contents(original)["rows.csv"]
