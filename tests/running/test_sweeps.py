import signal
import sys

import psutil
import pytest

import bibench
from bibench.core.threads import available_cores
from tests.commands import TINY, free_port, mlflow_runs, records, run, serving, start, wait_until
from tests.running.mlflow_pages import jobs_by_parent, linked_runs

LAUNCHERS = {"basic": [], "joblib": ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"]}
UNRULY = ["-m", *TINY, "algo=unruly", "metrics=[nmi,peak_memory_mb]"]


def processes_in(folder):
    found = []
    for process in psutil.process_iter(["cwd", "status"]):
        if process.info["cwd"] == str(folder) and process.info["status"] != psutil.STATUS_ZOMBIE:
            found.append(process)
    return found


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_each_fault_gets_its_status_and_the_sweep_goes_on(tmp_path, unruly, launcher):
    expected = {
        "raise": ("failed", "KeyError"),
        "exit": ("failed", "sys.exit(0)"),
        "segfault": ("failed", "SIGSEGV"),
        "kill": ("failed", "SIGKILL"),
        "hang": ("timeout", "limits.seconds"),
        "hog": ("out_of_memory", "limits.memory_mb"),
        "short": ("failed", "Unruly.fit returned a malformed result"),
        "bare": ("failed", "must return a bibench.Clustering"),
        "decline": ("skipped", "not today"),
        "behave": ("finished", ""),
    }
    limits = "limits.seconds=6", "limits.memory_mb=350"
    done = run(
        *UNRULY,
        *LAUNCHERS[launcher],
        *limits,
        f"algo.act={','.join(expected)}",
        cwd=tmp_path,
        code=1,
    )
    results = records(tmp_path / "multirun")
    for record, (status, reason) in zip(results, expected.values(), strict=True):
        assert record["status"] == status
        assert reason in (record["error"] or "")
        assert reason in " ".join(done.stdout.split())
    assert results[-1]["metrics"]["nmi"] < 1 < results[-1]["metrics"]["reported_nmi"]
    wait_until(lambda: not processes_in(tmp_path))

    runs = {each.data.params.get("algo.act"): each for each in mlflow_runs(tmp_path)}
    parent = runs.pop(None)
    assert {each.data.tags["mlflow.parentRunId"] for each in runs.values()} == {parent.info.run_id}
    assert {act for act, each in runs.items() if each.info.status != "FAILED"} == {
        "decline",
        "behave",
    }
    assert runs["behave"].data.metrics["hits_at_10"] == 1
    linked = linked_runs(tmp_path, done.stdout)
    assert (linked[0].info.run_id, len(linked)) == (runs["behave"].info.run_id, len(expected))


def test_a_reused_worker_reports_each_jobs_own_peak(tmp_path, unruly):
    run(*UNRULY, "algo.act=behave,spike,unseeded", "tracking=none", cwd=tmp_path)
    before, spike, after = (record["metrics"]["peak_memory_mb"] for record in records(tmp_path))
    assert spike > before + 200
    assert after == pytest.approx(before, abs=20)


def test_parameters_go_to_the_methods_that_have_them(tmp_path, unruly):
    sweep = (
        "-m",
        *TINY,
        "algo=sofa,unruly,unimportable",
        "algo.alpha=0.1,0.5",
        "seed=0,1",
        "tracking=none",
    )
    done = run(*sweep, "metrics=[nmi,faulty]", "hydra.sweep.dir=out", cwd=tmp_path, code=1)
    table = bibench.results(tmp_path / "out", summary=True)
    assert sorted(table["method"]) == ["sofa alpha=0.1", "sofa alpha=0.5", "unruly"]
    assert set(table["runs"]) == {2}
    output = " ".join(done.stdout.split())
    assert "'unimportable' (no_such_module:Plugin) failed to import" in output
    assert "The metric 'faulty' failed" in " ".join(done.stderr.split())
    assert [r["reused"] for r in records(tmp_path) if r["algo"]["name"] == "unruly"] == [False] * 2


@pytest.mark.parametrize(
    ("launcher", "number"), [("basic", signal.SIGINT), ("joblib", signal.SIGTERM)]
)
def test_an_interruption_leaves_no_process_and_no_open_run(tmp_path, unruly, launcher, number):
    (tmp_path / "hold").touch()
    with start(*UNRULY, *LAUNCHERS[launcher], "algo.act=wait", "seed=0,2,1", cwd=tmp_path) as sweep:
        wait_until((tmp_path / "waiting").exists)
        sweep.send_signal(number)
        assert "Traceback" not in sweep.communicate()[1]
    assert sweep.returncode == 128 + number
    wait_until(lambda: not processes_in(tmp_path))
    statuses = {each.info.status for each in mlflow_runs(tmp_path)}
    assert "KILLED" in statuses
    assert "RUNNING" not in statuses


def test_a_killed_sweep_resumes_to_the_same_leaderboard(tmp_path, unruly):
    sweep = [*UNRULY, "algo.act=wait", "seed=0,1,2,3"]
    (tmp_path / "hold").touch()
    with start(*sweep, cwd=tmp_path) as victim:
        wait_until((tmp_path / "waiting").exists)
        victim.kill()
    wait_until(lambda: not processes_in(tmp_path))
    assert "RUNNING" in {each.info.status for each in mlflow_runs(tmp_path)}
    (tmp_path / "hold").unlink()

    done = run(*sweep, "resume=true", "hydra.sweep.dir=resumed", cwd=tmp_path)
    assert [record["reused"] for record in records(tmp_path / "resumed")] == [
        True,
        True,
        False,
        False,
    ]
    assert sorted(each.info.status for each in mlflow_runs(tmp_path)) == ["FINISHED"] * 5 + [
        "KILLED"
    ]
    assert jobs_by_parent(tmp_path) == [["0", "1", "2", "3"]]
    assert [each.data.params["seed"] for each in linked_runs(tmp_path, done.stdout)] == [*"0123"]
    run(*sweep, "tracking=none", "hydra.sweep.dir=alone", cwd=tmp_path)
    resumed, alone = (
        bibench.results(tmp_path / name, summary=True).filter(regex="^(?!peak)")
        for name in ("resumed", "alone")
    )
    assert resumed.equals(alone)

    run(
        *sweep[:-1],
        "resume=true",
        "dataset.p=0.9",
        "tracking=none",
        "hydra.sweep.dir=other",
        cwd=tmp_path,
    )
    assert not records(tmp_path / "other")[0]["reused"]


def test_eight_workers_share_a_store_that_does_not_exist_yet(tmp_path, unruly):
    run(*UNRULY, "seed=range(24)", "hydra/launcher=joblib", "hydra.launcher.n_jobs=8", cwd=tmp_path)
    jobs = [each for each in mlflow_runs(tmp_path) if "seed" in each.data.params]
    assert [each.info.status for each in jobs] == ["FINISHED"] * 24
    assert {record["threads"] for record in records(tmp_path / "multirun")} == {
        max(1, available_cores() // 8)
    }


def test_submitit_against_a_tracking_server_that_then_goes_down(tmp_path, unruly, monkeypatch):
    pytest.importorskip("submitit")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    port = free_port()
    server = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--backend-store-uri",
        "sqlite:///server.db",
    ]
    with serving(
        [*server, "--host", "127.0.0.1", "--port", str(port), "--workers", "1"], port, tmp_path
    ) as url:
        run(
            *UNRULY,
            "seed=0,1",
            "hydra/launcher=submitit_local",
            cwd=tmp_path,
            MLFLOW_TRACKING_URI=url,
        )
        assert [each.info.status for each in mlflow_runs(url)] == ["FINISHED"] * 3
        link = run("ui", cwd=tmp_path, MLFLOW_TRACKING_URI=url).stdout.split()[-1]
        assert link.startswith(url)
        assert len(linked_runs(url, link)) == 2
    assert len(list(tmp_path.glob("mlartifacts/**/rows.csv"))) == 2

    done = run(*UNRULY, "seed=0,1", "hydra.sweep.dir=out", cwd=tmp_path, MLFLOW_TRACKING_URI=url)
    assert [record["status"] for record in records(tmp_path / "out")] == ["finished"] * 2
    assert "Tracking failed" in " ".join(done.stderr.split())


def test_optuna_maximises_the_named_metric_and_survives_failures(tmp_path):
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    search = (
        "-m",
        *TINY,
        "hydra/sweeper=optuna",
        "hydra.sweeper.n_trials=6",
        "hydra.sweeper.sampler.seed=1",
    )
    search += "tracking=none", "hydra.sweep.dir=out", "algo.thresholds=interval(0.05,1.5)"
    assert "objective=nmi" in run(*search, cwd=tmp_path, code=2).stderr
    run(*search, "objective=column_q", cwd=tmp_path, code=1)
    values = [record["metrics"]["column_q"] for record in records(tmp_path) if record["metrics"]]
    assert 1 < len(set(values)) <= len(values) < 6
    assert f"best_value: {max(values)}" in (tmp_path / "out/optimization_results.yaml").read_text()
