"""Runs the `sh` and `python` blocks of each page, in order, in a folder that holds examples/."""

import os
import re
import runpy
import shlex
import subprocess
import sys
from itertools import zip_longest
from pathlib import Path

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


@pytest.mark.parametrize(
    "page", [p for p in PAGES if p != PAGE and BLOCK.search(p.read_text())], ids=page_name
)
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


def test_the_tutorial_runs_and_shows_todays_output(tmp_path):
    page = PAGE.read_text()
    for (command, shown), printed in zip(
        STEP.findall(page), run_steps(page, tmp_path), strict=True
    ):
        assert words(shown) == words(printed), f"Run `make tutorial`. Stale output of: {command}"
    for _, code in BLOCK.findall(page):
        python("-c", code, cwd=tmp_path)
    # The text says that the five segments are found.
    found = bibench.read_clustering(tmp_path / "first")
    scores = bibench.score(found, GROCERIES / "purchases.csv", GROCERIES / "segments.csv")
    assert scores["clusters"] == 5
    assert scores["ari"] > 0.9


def words(output):
    """Without numbers, ids and order, which depend on the clock and the machine."""
    return set(re.findall(r"\b[A-Za-z_]{3,}\b", re.sub(r"http\S+", "", output)))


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
