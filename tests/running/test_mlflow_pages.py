"""The links to MLflow's table of runs, and the parent run of a resumed sweep."""

import json
import tarfile
from contextlib import contextmanager

import pytest

from tests.commands import COMMAND, ROOT, TINY, free_port, mlflow_runs, records, run, serving
from tests.running.mlflow_pages import jobs_by_parent, linked_runs

SWEEP = ["-m", *TINY, "algo=random", "metrics=[nmi]"]
ODD_NAME = "it's `odd` AND <b>"


def seeds(runs):
    return [each.data.params["seed"] for each in runs]


def test_a_sweep_that_is_extended_or_narrowed_keeps_its_parent(tmp_path):
    run(*SWEEP, "seed=0,1", cwd=tmp_path)
    (first,) = (each for each in mlflow_runs(tmp_path) if "bibench.sweep" in each.data.tags)
    for chosen in ("0,1,2", "2,0"):
        done = run(*SWEEP, f"seed={chosen}", "resume=true", cwd=tmp_path)
        assert jobs_by_parent(tmp_path) == [["0", "1", "2"]]
        linked = linked_runs(tmp_path, done.stdout)
        assert sorted(seeds(linked)) == sorted(chosen.split(","))
        assert {each.data.tags["mlflow.parentRunId"] for each in linked} == {first.info.run_id}

    # A sweep that only shares a job with the first has its own parent, and links to all its jobs.
    done = run(*SWEEP, "seed=2,3", "resume=true", cwd=tmp_path)
    assert jobs_by_parent(tmp_path) == [["0", "1", "2"], ["3"]]
    assert seeds(linked_runs(tmp_path, done.stdout)) == ["2", "3"]
    run(*SWEEP, "seed=2,3", cwd=tmp_path)
    assert jobs_by_parent(tmp_path) == [["0", "1", "2"], ["3"], ["2", "3"]]
    assert "viewStateShareKey" not in (
        run(*SWEEP, "seed=2,3", "resume=true", "tracking=none", cwd=tmp_path).stdout
    )


def test_a_failed_job_is_under_the_parent_once_however_often_it_is_tried(tmp_path):
    for _ in range(2):
        run(*SWEEP, "k=2,99", "resume=true", "hydra.sweep.dir=out", cwd=tmp_path, code=1)
    assert jobs_by_parent(tmp_path) == [["0", "0"]]
    (replaced,) = (
        each for each in mlflow_runs(tmp_path) if "bibench.replaced_by" in each.data.tags
    )
    latest = records(tmp_path / "out")[1]
    assert replaced.data.tags["bibench.replaced_by"] == latest["tracking"]["run_id"]


@contextmanager
def bibench_ui(page, folder):
    """Yield a function that opens a link which was printed for the default port."""
    port = free_port()
    # MLflow's assistant panel would have the server look for local model services.
    page.route(lambda url: "/mlflow/assistant" in url, lambda route: route.abort())
    page.set_viewport_size({"width": 2200, "height": 1000})
    with serving([*COMMAND, "ui", "--port", str(port)], port, folder):
        yield lambda link: page.goto(link.replace(":5000/", f":{port}/"))


def column(page, name):
    """The text of the visible cells of one of the table's columns, from the top."""
    cells = page.locator(f'.ag-cell[col-id="{name}"]')
    cells.first.wait_for()
    rows = cells.evaluate_all("all => all.map(c => [c.parentNode.ariaRowIndex, c.textContent])")
    return [text for _, text in sorted(rows, key=lambda row: int(row[0]))]


def test_the_link_of_a_large_sweep_shows_its_jobs_and_metrics(tmp_path, page):
    assert "no runs" in " ".join(run("ui", cwd=tmp_path, code=2).stderr.split())
    run(*SWEEP, "seed=1000,1001", "hydra.sweep.dir=other", cwd=tmp_path)
    record = records(tmp_path / "other")[0] | {"sweep": "large", "tracking": {}}
    record["dataset"]["name"] = ODD_NAME
    for number in range(120):  # MLflow loads 100 runs at a time, and the best are the last here.
        record["algo"] |= {"name": f"method{number // 10}", "plugin": "kmeans"}
        record |= {"seed": number % 10, "key": f"job{number}", "metrics": {"nmi": number / 200}}
        (tmp_path / f"large/{number}").mkdir(parents=True)
        (tmp_path / f"large/{number}/result.json").write_text(json.dumps(record))
    link = run("sync", "large", cwd=tmp_path).stdout.split()[-1]
    assert len(link) <= 100
    assert len(linked_runs(tmp_path, link)) == 120

    with bibench_ui(page, tmp_path) as open_link:
        open_link(link)
        assert column(page, "metrics.`nmi`")[:2] == ["0.55", "0.555"]
        assert column(page, "params.`algo`")[:12] == ["method11"] * 10 + ["method10"] * 2
        assert set(column(page, "params.`dataset`")) == {ODD_NAME}
        assert set(column(page, "params.`k`")) == {"3"}
        for row in (0, 10):
            page.locator(f'.ag-row[row-index="{row}"] .ag-checkbox-input').check()
        page.get_by_test_id("runs-compare-button").click()
        page.get_by_text("Comparing 2 Runs").wait_for()


@pytest.mark.parametrize("archive", ["project_format1.tar.xz", "project_554f602.tar.xz"])
def test_bibench_ui_shows_the_jobs_in_a_released_store(tmp_path, page, capfd, archive):
    pytest.importorskip("mlflow", "3.10")  # Our lowest version is older than these databases.
    with tarfile.open(ROOT / "tests/released" / archive) as stored:
        stored.extractall(tmp_path, filter="data")
    jobs = records(tmp_path / "sweep")
    with bibench_ui(page, tmp_path) as open_link:
        (link,) = (word for word in capfd.readouterr().out.split() if word.startswith("http"))
        open_link(link)
        assert sorted(column(page, "params.`algo`")) == sorted(job["algo"]["name"] for job in jobs)
        shown = sorted(map(float, column(page, "metrics.`nmi`")))
        assert shown == pytest.approx(sorted(job["metrics"]["nmi"] for job in jobs))
    assert len(linked_runs(tmp_path, run("sync", "sweep", cwd=tmp_path).stdout)) == len(jobs)
