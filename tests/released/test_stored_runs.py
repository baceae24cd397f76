"""What earlier releases stored, which every later release must open. Never regenerate it.

Each archive is a working directory after one sweep: its data, its folder and its MLflow store.
Where they name that directory, they have the placeholder /tmp/project.
"""

import json
import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path

import pytest

import bibench
from tests.commands import ROOT, TINY, mlflow_client, mlflow_runs, records, run

STORED = ROOT / "tests/running/format1"
ARCHIVES = {"1cc95c9": "project_format1.tar.xz", "554f602": "project_554f602.tar.xz"}
MEAN_ARI = {
    "1cc95c9": {"greedy": 1, "hope_plus": 1, "sofa": 1, "cc_repair": 0},
    "554f602": {"greedy": 1, "hope_plus": 1, "sofa": 1, "auto": 1},
}


def test_format_1_opens(tmp_path):
    clustering = bibench.read_clustering(STORED)
    rows, columns = (
        {frozenset(ids[members]) for members in clusters}
        for ids, clusters in [
            (clustering.row_ids, clustering.row_clusters),
            (clustering.column_ids, clustering.column_clusters),
        ]
    )
    assert rows == {frozenset({"ann", "Zoé"}), frozenset({"007"})}
    assert columns == {frozenset({"tea", "rye"}), frozenset({"jam"})}
    assert bibench.results(STORED)[["algo", "k", "nmi"]].values.tolist() == [["sofa", 2, 1.0]]
    assert "sofa" in run("report", STORED, "-o", tmp_path, cwd=tmp_path).stdout


@pytest.fixture(params=ARCHIVES)
def commit(request):
    return request.param


@pytest.fixture
def project(commit, tmp_path):
    with tarfile.open(Path(__file__).with_name(ARCHIVES[commit])) as archive:
        archive.extractall(tmp_path, filter="data")
    # MLflow stores where artifacts are as absolute addresses.
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as database, database:
        for table, column in [("runs", "artifact_uri"), ("experiments", "artifact_location")]:
            database.execute(
                f"UPDATE {table} SET {column} = replace({column}, ?, ?)",
                ["/tmp/project", str(tmp_path)],
            )
    return tmp_path


def test_the_stored_sweep_opens(commit, project):
    table = bibench.results(project / "sweep", summary=True).set_index("method")
    assert table["ari_mean"].to_dict() == MEAN_ARI[commit]
    assert table["runs"].tolist() == [2] * 4
    for number, record in enumerate(records(project / "sweep")):
        clustering = bibench.read_clustering(project / "sweep" / str(number))
        scores = bibench.score(clustering, project / "edges.csv", project / "labels.csv")
        for name in ("nmi", "hamming_gain", "recall", "max_load"):
            assert scores[name] == record["metrics"][name]


def test_the_stored_sweep_gets_a_report(commit, project):
    run("report", "sweep", cwd=project)
    page = (project / "sweep/report.html").read_text()
    assert all(method in page for method in MEAN_ARI[commit])


def test_the_stored_mlflow_database_opens_and_takes_new_runs(project):
    pytest.importorskip("mlflow", "3.10")  # Our lowest version is older than this database.
    run(*TINY, cwd=project)
    logged = {each.info.run_id: each for each in mlflow_runs(project)}
    assert [each.info.status for each in logged.values()] == ["FINISHED"] * 10
    for record in records(project / "sweep"):
        run_id = record["tracking"]["run_id"]
        assert logged[run_id].data.metrics == record["metrics"]
        copy = mlflow_client(project).download_artifacts(run_id, "result.json", str(project))
        assert json.loads(Path(copy).read_text()) == record
