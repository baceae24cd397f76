"""Runs the `sh` and `python` blocks of each page, in order, in an empty folder."""

import os
import re
import shlex
import subprocess
import sys
from itertools import zip_longest
from pathlib import Path

import pytest

from tests.commands import ROOT, python, run

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# One that asks nothing of the shell.
OWN_COMMAND = re.compile(r"^(?:python -m )?bibench ([\w .,=/+#-]*)$", re.MULTILINE)


def page_name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=page_name)
def test_examples_run(page, tmp_path):
    is_fresh = page.name == "README.md"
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
