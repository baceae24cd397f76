"""`+experiment=suite`, from the user's own function to a table that compiles."""

import pandas as pd
import pytest
from omegaconf import OmegaConf

from bibench.cli import listing
from bibench.core.registry import CONF
from bibench.datasets.suite import KINDS, suite_sets
from tests.commands import records, run
from tests.latex import compile_latex

MINE = """\
from sklearn.cluster import KMeans
from sklearn.decomposition import TruncatedSVD
from sklearn.preprocessing import normalize


def sqrt_svd(matrix, k, seed):
    rows = normalize(matrix.sqrt())
    embedding = TruncatedSVD(2 * k, random_state=seed).fit_transform(rows)
    return KMeans(k, n_init=3, random_state=seed).fit_predict(normalize(embedding))
"""


def test_the_experiment_lists_the_whole_suite():
    listed = OmegaConf.load(CONF / "experiment/suite.yaml").hydra.sweeper.params.dataset
    assert listed.split(", ") == [each.name for each in suite_sets()]


def test_a_function_gets_a_table_against_three_methods_with_one_command(tmp_path, page):
    (tmp_path / "mine.py").write_text(MINE)
    data = "dataset=sbm,hidden_coclusters", "dataset.k=3", "dataset.cluster_rows=20"
    data += "dataset.columns=200", "dataset.rows=200"
    methods = "algo=mine.py:sqrt_svd,auto,lsa_kmeans,random"
    settings = "seed=0,1", "tracking=none", "hydra.sweep.dir=out"
    output = run("+experiment=suite", methods, *data, *settings, cwd=tmp_path).stdout
    assert "out/table.tex" in output
    assert "algo=mine.py:sqrt_svd" in output
    assert len(records(tmp_path)) == 2 * 5 * 2  # Only auto runs both with and without k.
    table = pd.read_csv(tmp_path / "out/table.csv").set_index(["k_source", "dataset"])
    assert table.loc[("true k", "Mean rank"), "random"] == 4
    assert table.loc[("true k", "Mean"), "sqrt_svd"] > 0.5
    assert table.loc["own k"].dropna(axis=1, how="all").select_dtypes("number").columns == ["auto"]
    compile_latex(tmp_path / "out")

    written = (tmp_path / "out/table.tex").read_text()
    (tmp_path / "mine.py").write_text("raise SystemExit('A report must not run this file.')")
    run("report", "out", cwd=tmp_path)
    assert (tmp_path / "out/table.tex").read_text() == written
    page.set_viewport_size({"width": 375, "height": 700})
    page.goto((tmp_path / "out/report.html").as_uri())
    assert "sqrt_svd" in page.locator(".overview thead").first.inner_text()
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_a_set_that_cannot_be_fetched_is_tried_once_and_the_rest_go_on(tmp_path):
    (tmp_path / "presets/dataset").mkdir(parents=True)
    for name in ("first", "second"):
        preset = f"name: {name}\nplugin: sbm\nk: 3\ncluster_rows: 20\ncolumns: 200\n"
        (tmp_path / f"presets/dataset/{name}.yaml").write_text(preset)
    sweep = "+experiment=suite", "dataset=first,vltava,second", "algo=random,kmeans", "seed=0,1"
    settings = "--config-dir=presets", "tracking=none", "hydra.sweep.dir=out"
    output = " ".join(run(*sweep, *settings, cwd=tmp_path, code=1).stdout.split())
    assert output.count("vltava cannot be fetched") == output.count("BIBENCH_LOCAL_DATA") == 1
    assert sorted(each["status"] for each in records(tmp_path)) == ["failed", *["finished"] * 8]
    assert "lacks vltava" in (tmp_path / "out/table.md").read_text()


def test_kind_picks_the_sets_of_one_kind(tmp_path):
    run("+experiment=suite", "kind=ecology", "tracking=none", cwd=tmp_path, code=1)
    assert [each["dataset"]["name"] for each in records(tmp_path)] == ["hmp", "vltava"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["kind=txet"], "Choose one of text"), (["kind=text", "dataset=cora"], "not both")],
)
def test_a_wrong_kind_gets_one_message(tmp_path, arguments, message):
    assert message in run("+experiment=suite", *arguments, cwd=tmp_path, code=2).stderr


def test_the_list_shows_which_sets_are_labelled_and_their_kind(capsys):
    listing.main([])
    heading, headings = "", {}
    for line in capsys.readouterr().out.splitlines():
        if line[:1].strip():
            heading = line
        elif line[1:2].strip():
            headings[line.split()[0]] = heading
    for kind in KINDS:
        assert all(f"kind={kind}" in headings[each.name] for each in suite_sets(kind))
    assert headings["sbm"].startswith("Labelled")
    assert headings["marvel"].startswith("Without labels")
