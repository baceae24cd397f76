from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import scikit_posthocs
from scipy import stats

from bibench.records.record import FORMAT, AlgoRecord, DatasetRecord, Record
from bibench.reporting import tables
from bibench.reporting.leaderboard import Result, leaderboards
from bibench.reporting.ranking import rank, rankings
from bibench.reporting.significance import p_value
from bibench.reporting.verdict import verdict
from tests.commands import run


@pytest.fixture
def save_seeds(save_run):
    def save(values, is_generated=False):
        for algo, own in values.items():
            for seed, value in enumerate(own):
                save_run(algo, {"nmi": value}, seed, fingerprint=str(seed * is_generated))

    return save


@pytest.fixture
def save_table(save_run):
    """Rows are data sets. NaN is a failure."""

    def save(table, names="abcdefgh"):
        for data, row in enumerate(table):
            for algo, value in zip(names, row, strict=False):
                if np.isnan(value):
                    save_run(algo, {}, data=f"set{data}", status="timeout")
                else:
                    save_run(algo, {"nmi": float(value), "fit_seconds": 1.0}, data=f"set{data}")

    return save


def standings(board):
    return {each.label: board.standing(each, "nmi") for each in board.entrants}


def test_a_lead_within_the_spread_is_a_tie_in_every_table(save_seeds, boards):
    save_seeds({"a": [0.5, 0.6, 0.7], "b": [0.5, 0.6, 0.67], "c": [0.1, 0.11, 0.12]})
    (board,) = boards()
    assert standings(board) == {"a": "tied", "b": "tied", "c": ""}
    assert "| *0.600 ± 0.100* |" in tables.as_markdown([board])
    assert r"\underline{0.600 $\pm$ 0.100}" in tables.as_latex([board])
    assert "a is ahead" in verdict(board)[0]
    assert "a tie with b (0.590)" in verdict(board)[0]


@pytest.mark.parametrize(
    ("values", "is_generated", "expected"),
    [
        ({"a": [0.9], "b": [0.1]}, False, ["", ""]),
        ({"a": [0.8, 0.81, 0.82], "b": [0.1]}, False, ["best", ""]),
        ({"a": [0.6, 0.6], "b": [0.59, 0.59]}, False, ["best", ""]),
        ({"a": [0.6, 0.6], "b": [0.6, 0.6], "c": [0.1, 0.1]}, False, ["tied", "tied", ""]),
        # The graphs differ more than the methods, and only pairing sees through that.
        ({"a": [0.3, 0.6, 0.9], "b": [0.25, 0.54, 0.85]}, False, ["tied", "tied"]),
        ({"a": [0.3, 0.6, 0.9], "b": [0.25, 0.54, 0.85]}, True, ["best", ""]),
    ],
)
def test_who_is_marked(save_seeds, boards, values, is_generated, expected):
    save_seeds(values, is_generated)
    assert list(standings(boards()[0]).values()) == expected


def test_equal_methods_are_told_apart_at_the_stated_level():
    draws = np.random.default_rng(0).normal(size=(1000, 2, 5)) * [[1], [3]]
    for is_paired in (False, True):
        found = [p_value(dict(enumerate(a)), dict(enumerate(b)), is_paired) for a, b in draws]
        assert 0.03 < np.mean(np.array(found) < 0.05) < 0.07


def test_the_p_values_equal_scipys():
    for a, b in np.random.default_rng(0).normal(size=(20, 2, 5)) * [[1], [3]]:
        first, second = dict(enumerate(a)), dict(enumerate(b))
        assert p_value(first, second, True) == pytest.approx(stats.ttest_rel(a, b).pvalue)
        welch = stats.ttest_ind(a, b[:3], equal_var=False).pvalue
        assert p_value(first, dict(enumerate(b[:3])), False) == pytest.approx(welch)
        pooled = stats.ttest_ind_from_stats(a.mean(), a.std(ddof=1), 5, b[0], 0, 1).pvalue
        assert p_value(first, {0: b[0]}, False) == pytest.approx(pooled)


def simulated_boards(values, is_generated=False):
    """Return the leaderboards of an array of data sets × methods × seeds, without any files."""
    results = []
    for (data, method, seed), value in np.ndenumerate(values):
        dataset = DatasetRecord(f"set{data}", {}, fingerprint=str(seed * is_generated))
        record = Record(FORMAT, "finished", None, AlgoRecord(f"m{method}", {}), dataset, 3, seed)
        record.metrics, record.key = {"nmi": float(value)}, "key"
        results.append(Result(record, Path()))
    return leaderboards(results)


@pytest.mark.parametrize("seeds", [2, 3, 5, 10])
@pytest.mark.parametrize("case", ["identical", "generated data", "unequal spreads"])
def test_at_most_7_percent_of_leaderboards_mark_one_of_eight_equals_as_worse(seeds, case):
    generator = np.random.default_rng(seeds)
    spreads = np.linspace(0.002, 0.04, 8)[:, None] if case == "unequal spreads" else 0.02
    wrong = []
    for _ in range(600):
        values = generator.normal(0.6, spreads, (1, 8, seeds))
        values += generator.normal(0, 0.1, seeds) * (case == "generated data")
        (board,) = simulated_boards(values, case == "generated data")
        wrong.append(set(standings(board).values()) != {"tied"})
    assert np.mean(wrong) <= 0.07


@pytest.mark.parametrize(("seeds", "spread"), [(2, 0.002), (3, 0.02), (5, 0.05), (10, 0.1)])
def test_a_clearly_worse_method_among_eight_is_marked(seeds, spread):
    generator, found = np.random.default_rng(seeds), []
    for _ in range(100):
        (board,) = simulated_boards(generator.normal([[0.3]] + [[0.7]] * 7, spread, (1, 8, seeds)))
        found.append(standings(board)["m0"] == "" and "tied" in standings(board).values())
    assert np.mean(found) >= 0.95


def test_an_erratic_leader_does_not_shield_a_method_that_another_beats(save_seeds, boards):
    save_seeds({"a": [0.2, 0.7, 1.0], "b": [0.6, 0.61, 0.62], "c": [0.1, 0.11, 0.12]})
    assert standings(boards()[0]) == {"a": "tied", "b": "tied", "c": ""}


@pytest.mark.parametrize("sets", [12, 26])
def test_the_marks_across_data_sets_hold_the_level_and_find_a_worse_method(sets):
    generator = np.random.default_rng(sets)

    def marks(handicap):
        values = generator.uniform(0.2, 0.8, (sets, 1, 1)) + generator.normal(0, 0.03, (sets, 8, 1))
        values[:, 0] -= handicap
        ranking = rank(simulated_boards(values), "nmi")
        return {method: ranking.standing(method) for method in ranking.methods}

    assert np.mean([set(marks(0).values()) != {"tied"} for _ in range(200)]) <= 0.07
    assert all(marks(0.2)["m0"] == "" for _ in range(5))


def test_one_seed_makes_no_method_best(save_seeds, boards):
    save_seeds({"a": [0.9], "b": [0.1]})
    sentences, leader = verdict(boards()[0])
    assert (leader.label, "best" in sentences) == ("a", False)
    assert "a is ahead" in sentences
    assert "One seed cannot tell" in sentences


def test_the_tests_equal_scikit_posthocs_and_the_formula(save_table, boards):
    table = np.random.default_rng(0).normal([0.8, 0.78, 0.6, 0.58, 0.3], 0.05, (14, 5))
    save_table(table)
    ranking = rank(boards(), "nmi")
    frame = pd.DataFrame(table, columns=list("abcde"))
    ranks = frame.rank(axis=1, ascending=False).mean()
    assert ranking.mean_ranks == pytest.approx(ranks.to_dict())
    statistic = 12 * 14 / (5 * 6) * ((ranks**2).sum() - 5 * 6**2 / 4)
    assert ranking.friedman == pytest.approx(stats.chi2.sf(statistic, 4), rel=1e-9)
    theirs = scikit_posthocs.posthoc_wilcoxon(frame.melt(), "value", "variable", p_adjust="holm")
    assert ranking.pairs == pytest.approx({pair: theirs.loc[pair] for pair in ranking.pairs})
    assert [sorted(group) for group in ranking.groups()] == [["a", "b"], ["c", "d"]]


@pytest.mark.parametrize(("methods", "needed"), [(2, 6), (3, 7), (5, 9)])
def test_too_few_sets_is_exactly_when_a_clean_sweep_proves_nothing(
    save_table, boards, methods, needed
):
    table = np.random.default_rng(0).random((needed, methods)) / 10 - np.arange(methods)
    save_table(table[:-1])
    few = rank(boards(), "nmi")
    assert min(few.pairs.values()) >= 0.05
    assert f"too few data sets to tell {methods} methods apart" in few.conclusion()
    assert f"at least {needed}." in few.conclusion()
    save_table(table)
    assert "differs from every other" in rank(boards(), "nmi").conclusion()


def test_a_failure_ranks_last_but_what_was_never_tried_does_not(save_table, save_run, boards):
    save_table([[0.9, 0.5, 0.5], [np.nan, 0.2, 0.1], [np.nan, np.nan, 0.3]])
    save_run("guest", {"nmi": 1.0}, data="set0")
    ranking = rank(boards(), "nmi")
    assert ranking.mean_ranks == pytest.approx({"c": 5.5 / 3, "b": 2, "a": 6.5 / 3})
    assert ranking.left_out == ["guest"]
    assert all(0 < p <= 1 for p in ranking.pairs.values())


def test_values_of_k_are_not_data_sets(save_run, boards):
    for k in range(2, 12):
        save_run("a", {"nmi": 0.9}, k=k)
        save_run("b", {"nmi": 0.1}, k=k)
    assert rankings(boards()) == {}


def test_plots_are_saved_with_names_as_text(save_table, save_run, tmp_path):
    names = [r"$\oops{$ <b>", "_a", "c"]
    save_table(np.random.default_rng(0).random((2, 3)), names)
    for x in (1, 10, 100):
        save_run("swept", {"nmi": 1 / x}, parameters={"x": x}, data="set0")
    output = run("report", "runs", "--plots", "svg", cwd=tmp_path).stdout
    assert "too few data sets" in " ".join(output.split())
    plots = tmp_path / "runs/plots"
    texts = {
        path.name: "".join(ElementTree.parse(path).getroot().itertext()) for path in plots.iterdir()
    }
    assert sorted(name.split("-")[0] for name in texts) == ["curve", "ranks", "time", "time"]
    assert all(name in texts["ranks-partition-nmi.svg"] for name in names)
    assert "$" not in texts["curve-set0-algo.x-nmi.svg"]

    for _ in range(2):
        run("report", "runs", "--plots", "pdf", cwd=tmp_path)
    assert (plots / "ranks-partition-nmi.pdf").read_bytes().startswith(b"%PDF")
    (plots / "ranks-partition-nmi.pdf").write_text("mine")
    assert "in the way" in run("report", "runs", "--plots", "pdf", cwd=tmp_path, code=2).stderr
    wrong = run("report", "runs", "--plots", "pdf", "--metric", "mni", cwd=tmp_path, code=2)
    assert "Try: nmi" in wrong.stderr
