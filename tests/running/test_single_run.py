import csv
import os

import numpy as np
import pytest
from PIL import Image

import bibench
from tests.commands import PATIENCE, TINY, mlflow_client, mlflow_runs, records, run, start


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_the_default_run_reaches_its_folder_and_mlflow(tmp_path):
    done = run(cwd=tmp_path, is_fresh=True)
    (record,), (folder,) = records(tmp_path / "outputs"), tmp_path.glob("outputs/*/*")
    assert (record["format"], record["status"], record["error"]) == (1, "finished", None)
    assert (record["algo"]["name"], record["k"], record["dataset"]["rows"]) == ("sofa", 50, 10_000)
    assert record["metrics"]["passes"] == 2
    assert record["metrics"]["peak_memory_mb"] > 50
    assert record["omitted"]["disagreements"] == "the data is not a signed graph"
    assert done.stderr == ""
    assert f"{record['metrics']['row_q']:.3f}" in done.stdout
    assert "bibench ui" in done.stdout
    assert len(Image.open(folder / "matrix.png").getcolors(10**6)) > 50

    again = bibench.score(bibench.read_clustering(folder), bibench.load("sbm"))
    assert again == record["metrics"]

    (logged,) = mlflow_runs(tmp_path)
    assert (logged.info.status, logged.info.run_name) == ("FINISHED", "sofa on sbm, k=50, seed=0")
    assert logged.data.metrics == record["metrics"]
    assert (logged.data.params["algo.alpha"], logged.data.params["dataset.p"]) == ("0.1", "0.7")
    assert logged.inputs.dataset_inputs[0].dataset.digest == record["dataset"]["fingerprint"]
    artifacts = {each.path for each in mlflow_client(tmp_path).list_artifacts(logged.info.run_id)}
    arrays = {f"{name}.npz" for name in ("clusters", "descriptions", "predictor")}
    assert artifacts == {"result.json", *arrays, "matrix.png", "clusters.html"} | {
        f"{name}.csv" for name in ("rows", "columns", "markers", "summary")
    }

    run("algo=unknown_to_all", cwd=tmp_path, code=2)
    run("k=10001", cwd=tmp_path, code=1)
    assert sorted(each.info.status for each in mlflow_runs(tmp_path)) == ["FAILED", "FINISHED"]


def test_movielens_prints_titles(tmp_path, real_data):
    archive = real_data / "movielens/ml-latest-small.zip"
    done = run(
        "algo=sofa", "dataset=movie", f"dataset.path={archive}", "hydra.run.dir=out", cwd=tmp_path
    )
    assert "610 x 9,724 with 100,836 edges" in done.stdout
    assert "(199" in done.stdout
    assert read_csv(tmp_path / "out/columns.csv")[1][::2] == ["1", "Toy Story (1995)"]
    assert mlflow_runs(tmp_path)[0].data.metrics == records(tmp_path / "out")[0]["metrics"]


def test_odd_paths_and_ids_come_back_as_text(tmp_path):
    name = "été (1) [a=b], ${x} it's.csv"
    ids = ["=1+1", "@home", "-5", "007", "[red]\x1b[2J", "a,b"]
    with (tmp_path / name).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["user", "item"], *([a, b] for a in ids for b in ids[1:])])
    (tmp_path / "labels.csv").write_text("007,x\nidle,y\n")
    arguments = (
        "dataset=file",
        f"dataset.path=~/{name}",
        "dataset.labels=labels.csv",
        "algo.overlap=true",
    )
    done = run(
        *arguments, "hydra.run.dir=é (out)", "tracking=none", cwd=tmp_path, HOME=str(tmp_path)
    )
    assert "[red]\\x1b[2J" in done.stdout
    written = ["-5", "'=1+1", "'@home", "007", "[red]\x1b[2J", "a,b"]
    assert read_csv(tmp_path / "é (out)/rows.csv") == [
        ["id", "cluster"],
        *([each, "0"] for each in written),
        ["idle", ""],
    ]
    assert set(bibench.read_clustering(tmp_path / "é (out)").row_ids) == {*ids, "idle"}
    assert all(
        array.dtype != object for array in np.load(tmp_path / "é (out)/clusters.npz").values()
    )
    assert not (tmp_path / "mlflow.db").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("algo=sofo", "Did you mean 'sofa'?"),
        ("dataset=movi", "Did you mean 'movie'?"),
        ("algo.cmax=9", "Did you mean 'algo.c_max'?"),
        ("sed=1", "Did you mean 'seed'?"),
        ("lst", "Did you mean 'list'?"),
        ("k=0", "k must be at least 1"),
        ("k=10001", "above the number of rows"),
        ("algo.alpha=3", "algo.alpha must be at least 0 and at most 1"),
        ("seed=1,2", "Add -m"),
        ("dataset=file dataset.path=gone.csv", "There is no file"),
        ("dataset=file dataset.path=empty.csv", "is empty"),
        ("dataset=movie", "ml-20m.zip yourself"),
        ("-m algo=sofa,pcv algo.beta=1", "Unknown parameter 'algo.beta'"),
        ("hydra.run.dir=empty.csv/out", "cannot be used"),
    ],
)
def test_a_mistake_gets_one_message(tmp_path, arguments, message):
    (tmp_path / "empty.csv").touch()
    with start(*arguments.split(), "tracking=none", cwd=tmp_path) as process:
        (line,) = process.communicate(PATIENCE)[1].splitlines()
    assert process.returncode != 0
    assert message in line


@pytest.mark.parametrize("argument", ["--help", "list"])
def test_help_and_list_stay_light(tmp_path, argument):
    done = run(argument, cwd=tmp_path, is_fresh=True, PYTHONPROFILEIMPORTTIME="1")
    imported = {line.split("|")[-1].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "bibench" in imported
    assert not imported & {"mlflow", "numba", "sklearn", "pandas"}
    assert all(name in done.stdout for name in ("hope_plus", "movie", "hamming_gain"))
    assert "BROKEN" not in done.stdout


def test_describe(tmp_path):
    (tmp_path / "a.csv").write_text("user;item;rating\nann;tea;1,5\nann;rye;2\nbo;tea;4\n")
    output = run("describe", "dataset=file", "dataset.path=a.csv", cwd=tmp_path).stdout
    for fact in ("2 x 2 with 3 edges", "semicolon-separated", "0.75", "1.5 to 4", "median"):
        assert fact in output
    assert os.listdir(tmp_path) == ["a.csv"]  # noqa: PTH208


def test_a_broken_store_loses_no_result(tmp_path):
    (tmp_path / "mlflow.db").write_text("not a database" * 99)
    done = run(*TINY, "algo=random", cwd=tmp_path, MLFLOW_SQLALCHEMYSTORE_POOLCLASS="NullPool")
    assert "Tracking failed" in done.stderr
    assert records(tmp_path)[0]["status"] == "finished"
