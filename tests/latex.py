"""Compiles the LaTeX that bibench writes."""

import re
import shutil
import subprocess

import pytest


def compile_latex(folder, name="table.tex"):
    """Run pdflatex, check that everything fits its page, and return the log."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", name]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert not re.search("Overfull|Float too large|Missing character", done.stdout), done.stdout
    return done.stdout
