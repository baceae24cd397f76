"""Runs the `sh` and `python` blocks of each page, in order, in a folder that holds examples/."""

import os
import re
import runpy
import shlex
import subprocess
import sys
from itertools import zip_longest
from pathlib import Path

import pandas as pd
import pytest

import bibench
from tests.commands import ROOT, python, run
from tools.tutorial import PAGE, STEP, run_steps

GROCERIES = ROOT / "examples/groceries"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# One that asks nothing of the shell.
OWN_COMMAND = re.compile(r"^(?:python -m )?bibench ([\w .,=/+#-]*)$", re.MULTILINE)


def page_name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=page_name)
def test_examples_run(page, tmp_path):
    is_fresh = page == ROOT / "README.md"
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            python("-c", code, cwd=tmp_path, is_fresh=is_fresh)
        elif is_fresh:
            bash(code, tmp_path)
        else:  # Forks spare each command the loading of MLflow.
            for script, arguments in zip_longest(*[iter(OWN_COMMAND.split(code))] * 2):
                bash(script, tmp_path)
                if arguments is not None:
                    run(*shlex.split(arguments, comments=True), cwd=tmp_path)


def test_the_tutorial_runs_and_shows_todays_output(tmp_path, real_data):
    page = PAGE.read_text()
    outputs = run_steps(page, tmp_path)
    films = words((tmp_path / "movies.csv").read_text())  # Which ones lead depends on rounding.
    for (_, code, shown), printed in zip(STEP.findall(page), outputs, strict=True):
        stale = (words(shown) ^ words(printed)) - films
        assert not stale, f"Run `make tutorial`. Stale output of: {code}"

    # What the text says of the result.
    found = bibench.read_clustering(tmp_path / "first")
    summary = found.summary().set_index("cluster")
    assert (len(summary), found.level) == (4, 2)
    assert "Inception" in summary["name"][1]
    assert "Action" in summary["column_attributes"][1]
    finest = found.levels[-1]
    parts = finest.summary().set_index("cluster")
    parts = parts.loc[sorted(set(finest.row_labels[found.row_labels == 1]))]
    for genre in ("Drama", "Romance", "Sci-Fi"):
        assert parts["column_attributes"].str.contains(genre).any()
    large, small = found.zoom(1).summary().itertuples()
    assert large.markers == 0
    assert "Romance" in small.column_attributes
    second = bibench.read_clustering(tmp_path / "second")
    assert second.to_frame().equals(found.to_frame())
    years = second.summary()["row_attributes"]
    assert "year: higher" in years[1]
    assert "year: lower" in years[2]
    assigned = pd.read_csv(tmp_path / "assigned.csv").dropna()
    assert len(assigned) == 10
    assert set(assigned["id"]).isdisjoint(map(int, found.row_ids))
    board = bibench.results(tmp_path / "comparison", summary=True)
    ranked = board.sort_values("weighted_bits_saved_mean")["method"]
    assert list(ranked) == ["random", "svd_kmeans", "auto"]


def words(output):
    """Without numbers, order and cut-off words, which depend on the clock and the machine."""
    return set(re.findall(r"\b[A-Za-z_]{3,}\b", re.sub(r"http\S+|\w+…", "", output)))


def test_auto_finds_the_five_grocery_segments_as_the_readme_says():
    with pytest.warns(UserWarning, match="'date'|repeat an earlier pair"):
        data = bibench.load(GROCERIES / "purchases.csv", labels=GROCERIES / "segments.csv")
    scores = bibench.score(bibench.fit("auto", data), data)
    assert scores["clusters"] == 5
    assert scores["ari"] > 0.9


def test_the_grocery_files_are_what_their_generator_writes(tmp_path):
    runpy.run_path(GROCERIES / "generate.py")["write_files"](tmp_path)
    for name in ("purchases.csv", "segments.csv"):
        assert (tmp_path / name).read_bytes() == (GROCERIES / name).read_bytes()


def test_the_index_lists_every_page():
    index = (ROOT / "docs/README.md").read_text()
    pages = [str(page.relative_to(ROOT / "docs")) for page in PAGES if page.name != "README.md"]
    assert [page for page in pages if f"]({page})" not in index] == []


def bash(script, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command, environment = ["bash", "-ec", script], os.environ | {"PATH": path}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, f"{script}\n{done.stdout}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", h).lower().replace(" ", "-") for h in headings
            ]
