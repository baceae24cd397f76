"""The table of methods by data sets, in each of its forms."""

import csv
import re

import numpy as np
import pytest

import bibench
from bibench.datasets.suite import KINDS, suite_sets
from bibench.reporting.curves import curves
from bibench.reporting.overview.table import overview_rows, overviews
from tests.commands import run
from tests.latex import compile_latex

METHODS = ["auto", "hope_refined", "hope_plus", "spherical_kmeans", "lsa_kmeans", "nmf", "kmeans"]
AWKWARD = ["a_b & 100% |x|", "=cmd()", "[聚类] Ж é ą", r"\input{x}$#~^--", "kind", "w" * 70]


def texts(table):
    return {row.label: {m: cell.text for m, cell in row.cells.items()} for row in table.rows}


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def suite_values(save_run):
    """Store seven methods on the suite's sets, each worse than the last, and two with own k."""
    sets = suite_sets()
    values = np.random.default_rng(0).normal(0, 0.005, (len(sets), len(METHODS), 3))
    values += np.linspace(0.8, 0.2, len(METHODS))[:, None]
    for (data, method, seed), value in np.ndenumerate(values):
        metrics = {"ami": value, "ari": 1 - value, "hamming_gain": 0.5}
        name, told = sets[data].name, {"k": "classes"}
        save_run(METHODS[method], metrics, seed, data=name, requested=told)
        if METHODS[method] in ("auto", "hope_plus"):
            own = {"requested": {"k": None}, "ignored_k": True}
            save_run(METHODS[method], {"ami": value / 2}, seed, data=name, **own)
    return values.mean(axis=2)


def test_the_suites_table_in_every_form(suite_values, tmp_path):
    output = run("report", "runs", cwd=tmp_path).stdout
    assert max(map(len, output.splitlines())) <= 80
    assert len(output.splitlines()) < 200
    assert "the 52 leaderboards" in output

    rows = read_csv(tmp_path / "runs/table.csv")
    told, own = (
        {row["dataset"]: row for row in rows if row["k_source"] == source}
        for source in ("true k", "own k")
    )
    assert len(told) == len(own) == 26 + len(KINDS) + 2
    kinds = np.array([each.kind for each in suite_sets()])
    expected = {f"Mean, {kind}": suite_values[kinds == kind].mean(axis=0) for kind in KINDS}
    expected |= {"Mean": suite_values.mean(axis=0), "Mean rank": np.arange(1, 8)}
    for label, values in expected.items():
        assert [float(told[label][method]) for method in METHODS] == pytest.approx(values)
    assert float(own["Mean"]["auto"]) == pytest.approx(suite_values[:, 0].mean() / 2)
    assert (own["Mean"]["kmeans"], told["Mean rank"]["best"]) == ("", "auto")

    assert "| **Mean rank** | **1.00** | 2.00 |" in (tmp_path / "runs/table.md").read_text()
    assert "hamming" not in (tmp_path / "runs/leaderboard.md").read_text()
    assert "hamming_<wbr>gain" not in (tmp_path / "runs/report.html").read_text()
    assert "hamming_gain_mean" in read_csv(tmp_path / "runs/leaderboard.csv")[0]
    assert r"\textit{Mean rank} & \textbf{1.00}" in (tmp_path / "runs/table.tex").read_text()
    compile_latex(tmp_path / "runs")

    run("report", "runs", "--metric", "ari", cwd=tmp_path)
    last = read_csv(tmp_path / "runs/table.csv")[-1]
    assert (last["metric"], last["kmeans"]) == ("ari", "1.0")


def test_awkward_names_stay_text_and_a_long_table_is_split(save_run, tmp_path):
    for data in [*AWKWARD, *(f"set{number}" for number in range(50))]:
        for method in AWKWARD:
            save_run(method, {"nmi": -0.5}, data=data)
    assert max(map(len, run("report", "runs", cwd=tmp_path).stdout.splitlines())) <= 80
    folder = tmp_path / "runs"
    rows = read_csv(folder / "table.csv")
    assert (rows[1]["dataset"], rows[1]["'=cmd()"]) == ("'=cmd()", "-0.5")
    assert (rows[1]["kind"], rows[1]["kind (method)"]) == ("", "-0.5")
    lines = [each for each in (folder / "table.md").read_text().splitlines() if each[:1] == "|"]
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in lines} == {len(AWKWARD) + 2}
    assert r"\bibenchletter{聚}{805A}" in (folder / "table.tex").read_text()

    compile_latex(folder)
    (folder / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        r"\input{table}\input{table}\typeout{The paper goes on.}\end{document}"
    )
    assert "The paper goes on." in compile_latex(folder, "paper.tex")


def test_a_failure_gains_a_method_neither_a_mean_nor_a_rank(save_run, boards):
    for seed in (0, 1):
        save_run("steady", {"nmi": 0.8}, seed, data="easy")
        save_run("steady", {"nmi": 0.2}, seed, data="hard")
        save_run("quitter", {}, seed, data="hard", status="skipped")
        save_run("steady", {}, seed, data="broken", status="failed", k_source="classes")
    save_run("quitter", {"nmi": 0.7}, 0, data="easy")
    save_run("quitter", {}, 1, data="easy", status="timeout")
    (table,) = overviews(boards(), unloaded=["absent"])
    assert texts(table) == {
        "easy": {"steady": "0.800", "quitter": "0.700†"},
        "hard": {"steady": "0.200", "quitter": "skipped"},
        "broken": {"steady": "failed", "quitter": "not run"},
        "Mean": {"steady": "0.500", "quitter": "-"},
        "Mean, 1 shared set": {"steady": "0.800", "quitter": "0.700"},
        "Mean rank": {"steady": "1.00", "quitter": "2.00"},
    }
    for words in ("has no mean", "ranks last", "† marks", "value on broken", "lacks absent"):
        assert words in " ".join(table.notes)
    assert overview_rows([table])[1]["remarks"] == "quitter: skipped"


def test_a_method_that_always_fails_ranks_last_and_costs_the_others_no_mean(save_run, boards):
    for data in "ab":
        save_run("sound", {"nmi": 0.5}, data=data)
        save_run("broken", {}, data=data, status="failed")
    found = texts(*overviews(boards()))
    assert found["Mean"] == {"sound": "0.500", "broken": "-"}
    assert found["Mean rank"] == {"sound": "1.00", "broken": "2.00"}


def test_a_data_set_counts_once_in_the_mean_however_many_k_it_has(save_run, boards):
    for data, k, value in [("a", 2, 0.1), ("a", 3, 0.3), ("b", 2, 0.8)]:
        save_run("m", {"nmi": value}, data=data, k=k, requested={"k": k})
    (table,) = overviews(boards())
    assert {label: cells["m"] for label, cells in texts(table).items()} == {
        "a, k = 2": "0.100",
        "a, k = 3": "0.300",
        "b, k = 2": "0.800",
        "Mean": "0.500",
    }


def test_a_method_that_found_its_own_k_is_never_listed_under_another(save_run, boards, tmp_path):
    # Like the records of older releases, these do not have `ignored_k`.
    for k in (None, "classes"):
        for method in ("auto", "louvain", "kmeans"):
            save_run(method, {"nmi": 0.5}, requested={"k": k})
    assert {board.title: sorted(board.means("nmi")) for board in boards()} == {
        "toy, own k": ["auto", "louvain"],
        "toy, k = 3": ["auto", "kmeans"],
    }
    assert curves(boards()) == []
    summary = bibench.results(tmp_path, summary=True)
    assert summary["k"].isna().tolist() == (summary["board"] == "toy, own k").tolist()


def test_the_leading_metric_is_one_that_all_have_or_the_first_that_was_named(save_run, boards):
    for data in "ab":
        save_run("new", {"ami": 0.5, "nmi": 0.6, "ari": 0.1}, data=data)
    assert overviews(boards())[0].metric == "ami"
    for data in "ab":
        save_run("old", {"nmi": 0.7, "ari": 0.2}, data=data)
    assert overviews(boards())[0].metric == "nmi"
    for data in "ab":
        for method in ("new", "old"):
            named = {"metrics": {"ari": {}, "default": {}}}
            save_run(method, {"ami": 0.5, "ari": 0.1}, data=data, requested=named)
    assert overviews(boards())[0].metric == "ari"


def test_a_users_own_table_is_never_replaced(save_run, tmp_path):
    save_run("a", {"nmi": 0.5})
    (tmp_path / "runs/table.csv").write_text("mine")
    run("report", "runs", cwd=tmp_path)
    save_run("a", {"nmi": 0.5}, data="another")
    assert "in the way" in run("report", "runs", cwd=tmp_path, code=2).stderr
    assert (tmp_path / "runs/table.csv").read_text() == "mine"
