"""A finished result is replaced only by a finished one that was asked into its very folder."""

import json
import os
import random
import resource
import shutil
import subprocess
import time
from pathlib import Path

import pytest

import bibench
from bibench.records import folder_lock
from bibench.records.record import try_read_record
from tests.commands import COMMAND, ROOT, TINY, records, run, start, wait_until

EDGES = "user,item\n" + "".join(
    f"u{row},i{row % 3 * 3 + at}\n" for row in range(12) for at in range(3)
)
QUIET = ["tracking=none", "algo=unruly", "metrics=[clusters]"]
OWN_FILE = [*QUIET, "dataset=file", "dataset.path=edges.csv"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def finished_results(folder):
    """Each with what makes it whole. Reuse may rewrite the rest of its record."""
    found = {}
    for path in folder.glob("*/result.json"):
        record = json.loads(path.read_text())
        if record["status"] == "finished":
            assert bibench.read_clustering(path.parent).rows.shape[0] == 12
            files = contents(path.parent)
            own = {
                name: files[path.parent / name]
                for name in (*record["files"], *folder_lock.CONFIG_FILES)
            }
            found[path.parent.name] = (record["k"], record["seed"]), record["started"], own
    return found


def fits(folder):
    path = folder / "fits"
    lines = path.read_text().splitlines() if path.exists() else []
    return [tuple(map(int, line.split())) for line in lines]


@pytest.mark.parametrize("seed", range(3))
def test_random_sweeps_failures_and_kills_lose_and_repeat_nothing(tmp_path, unruly, seed):
    draw, out, before = random.Random(seed), tmp_path / "out", {}
    (tmp_path / "edges.csv").write_text(EDGES)
    kinds = ["plain", "kill", "kill", "moved", "typo", "break", "afresh", "parallel"]
    for kind in ["plain", *draw.sample(kinds, len(kinds)), "plain"]:
        seeds, ks = (
            draw.sample(range(7), draw.randint(2, 4)),
            draw.sample([2, 3, 4], draw.randint(1, 2)),
        )
        if kind == "break":
            seeds = [*{*seeds, 5}]
            (tmp_path / "break").touch()
        sweep = ["-m", *OWN_FILE, "algo.act=count", "hydra.sweep.dir=out", "threads=1"]
        sweep += [f"seed={','.join(map(str, seeds))}", f"k={','.join(map(str, ks))}"]
        sweep += {
            "moved": ["dataset.path=gone.csv"],
            "typo": ["dataset.row_field=usr"],
            "parallel": ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"],
        }.get(kind, [])
        known = len(fits(tmp_path))
        with start(*sweep, f"resume={kind != 'afresh'}", cwd=tmp_path) as process:
            if kind == "kill":
                wait_until(lambda: len(fits(tmp_path)) > known or process.returncode is not None)  # noqa: B023
                time.sleep(draw.random())
                process.kill()
            assert "Traceback" not in process.communicate()[1]
        (tmp_path / "break").unlink(missing_ok=True)

        after, new = finished_results(out), fits(tmp_path)[known:]
        assert {name: after.get(name) for name in before} == before, kind
        if kind != "afresh":
            assert not {job for job, *_ in before.values()} & set(new), kind
            assert len(new) == len(set(new))
        if kind in ("plain", "afresh", "parallel"):
            assert process.returncode == 0
            assert {(k, each) for k in ks for each in seeds} <= {job for job, *_ in after.values()}
        before = after


@pytest.fixture
def finished(tmp_path, unruly):
    (tmp_path / "edges.csv").write_text(EDGES)
    run(*OWN_FILE, "k=3", "hydra.run.dir=out", cwd=tmp_path)
    return tmp_path / "out"


def test_only_a_finished_run_replaces_a_finished_run(finished):
    before, again = contents(finished), [*OWN_FILE, "hydra.run.dir=out"]
    for mistake in ("k=0", "algo.akt=1", "dataset.path=gone.csv"):
        assert (
            "Nothing in the folder was replaced"
            in run(*again, mistake, cwd=finished.parent, code=1).stderr
        )
        assert contents(finished) == before
    run(*again, "algo.act=decline", cwd=finished.parent)
    trace = run(*again, "algo.act=raise", cwd=finished.parent, code=1).stderr.split()[-1]
    assert "KeyError" in Path(trace).read_text()
    assert before.items() <= contents(finished).items()
    run(*again, "k=2", cwd=finished.parent)
    assert [each["k"] for each in records(finished)] == [2]
    assert "k: 2" in (finished / ".hydra/config.yaml").read_text()
    assert contents(finished).keys() == before.keys()


def test_a_result_that_is_an_input_or_was_edited_stays(finished):
    again = [*OWN_FILE, "hydra.run.dir=out"]
    done = run(*again, "dataset.labels=out/rows.csv", cwd=finished.parent, code=1)
    assert "is an input of this run" in done.stderr
    with (finished / "rows.csv").open("a") as file:
        file.write("mine,7\n")
    before = contents(finished)
    assert "rows.csv is in the way" in run(*again, cwd=finished.parent, code=2).stderr
    assert contents(finished) == before


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("rows.csv", "dataset=file dataset.path=rows.csv hydra.run.dir=."),
        ("result.json", "hydra.run.dir=."),
        ("clusters.html", "hydra.run.dir=."),
        (".hydra/config.yaml", "hydra.run.dir=."),
        ("leaderboard.csv", "-m hydra.sweep.dir=."),
        ("multirun.yaml", "-m hydra.sweep.dir=."),
        ("report.html", f"report {ROOT}/tests/running/format1 -o ."),
        ("leaderboard.tex", f"report {ROOT}/tests/running/format1 -o ."),
    ],
)
def test_a_file_of_the_users_is_never_written_over(tmp_path, name, command):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(EDGES)
    assert "is in the way" in run(*command.split(), cwd=tmp_path, code=2).stderr
    assert contents(tmp_path) == {tmp_path / name: EDGES.encode()}


def test_a_sweep_goes_round_the_users_files(tmp_path, unruly):
    (tmp_path / "0").mkdir()
    (tmp_path / "0/rows.csv").write_text(EDGES)
    (tmp_path / "1").write_text("a file")
    run("-m", *QUIET, *TINY, "seed=0", "hydra.sweep.dir=.", cwd=tmp_path)
    assert contents(tmp_path / "0") == {tmp_path / "0/rows.csv": EDGES.encode()}
    assert (tmp_path / "2/result.json").exists()


def test_a_run_of_the_first_release_can_be_replaced(tmp_path, unruly):
    shutil.copytree(ROOT / "tests/running/format1", tmp_path / "out")
    run(*QUIET, *TINY, "hydra.run.dir=out", cwd=tmp_path)
    assert records(tmp_path)[0]["algo"]["name"] == "unruly"


def test_a_folder_in_use_is_refused_at_the_start(tmp_path, unruly):
    (tmp_path / "hold").touch()
    waiting = [*QUIET, *TINY, "algo.act=wait", "seed=2"]
    with start("-m", *waiting, "hydra.sweep.dir=out", cwd=tmp_path):
        wait_until((tmp_path / "waiting").exists)
        for place in ("-m hydra.sweep.dir=out", "hydra.run.dir=out", "hydra.run.dir=out/0"):
            assert "is in use" in run(*waiting, *place.split(), cwd=tmp_path, code=2).stderr


def test_a_shorter_sweep_says_what_else_its_folder_holds(tmp_path, unruly):
    sweep = ["-m", *QUIET, *TINY, "hydra.sweep.dir=out"]
    run(*sweep, "k=2,3,4", cwd=tmp_path)
    assert "also keeps 3 earlier runs" in run(*sweep, "k=5", cwd=tmp_path).stderr
    assert len((tmp_path / "out/leaderboard.csv").read_text().splitlines()) == 2
    assert "come from 2 sweeps" in run("report", "out", cwd=tmp_path).stderr
    assert [each["k"] for each in records(tmp_path)] == [2, 3, 4, 5]


@pytest.mark.parametrize("links", range(10))
def test_a_result_is_whole_wherever_its_move_is_cut_short(tmp_path, monkeypatch, links):
    folder, link = tmp_path / "out", folder_lock._link
    shutil.copytree(ROOT / "tests/running/format1", folder)
    new, allowed = try_read_record(folder), iter(range(links))
    new.seed = 7

    def link_or_die(source, target):
        if next(allowed, None) is None:
            raise KeyboardInterrupt
        link(source, target)

    with monkeypatch.context() as patch, folder_lock.ReservedFolder(folder) as held:
        patch.setattr(folder_lock, "_link", link_or_die)
        shutil.copy(folder / "clusters.npz", held.draft)
        (held.draft / ".hydra").mkdir()
        for name in (
            "rows.csv",
            "columns.csv",
            "markers.csv",
            "matrix.png",
            *folder_lock.CONFIG_FILES,
        ):
            (held.draft / name).write_text("new")
        try:
            held.publish(new)
        except KeyboardInterrupt:
            assert links < 9
    assert bibench.results(folder)["seed"].tolist() == [7]
    folder_lock.ReservedFolder(folder).release()
    assert (try_read_record(folder).seed, (folder / "rows.csv").read_text()) == (7, "new")
    assert not (folder / folder_lock.DRAFT).exists()


@pytest.mark.parametrize("place", ["-m seed=1,2 hydra.sweep.dir=out", "hydra.run.dir=out"])
@pytest.mark.parametrize("room", [100, 20_000])
def test_a_full_disk_gets_one_line(finished, place, room):
    before = contents(finished)
    done = subprocess.run(
        [*COMMAND, *OWN_FILE, *place.split()],
        cwd=finished.parent,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    (line,) = (each for each in done.stderr.splitlines() if not each.startswith("plugins"))
    assert done.returncode == 2
    assert f"no room left in {finished}" in line
    assert before.items() <= contents(finished).items()
