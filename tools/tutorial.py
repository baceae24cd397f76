"""Run the tutorial's steps and paste their output into it. Run it with `make tutorial`.

A step is a shell command after `$ ` or a Python statement after `>>> `, and the lines below it are
its output. MovieLens is fetched as for `dataset=movie_small`, so a local copy is used if there is
one below `BIBENCH_LOCAL_DATA`.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from itertools import groupby
from pathlib import Path

from bibench.datasets.movielens import MovieLens

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs/tutorial.md"
STEP = re.compile(
    r"^(\$|>>>) (.*<<'END'\n(?:.*\n)*?END|(?:.*\\\n)*.*)\n((?:(?!\$ |>>> |```).*\n)*)", re.MULTILINE
)
"""A prompt, its code, which a here-document or a backslash may continue, and the output shown."""
_SESSION = """
import sys
names = {}
for statement in sys.argv[1:]:
    exec(compile(statement, "<tutorial>", "single"), names)
    print(end="\\0")
"""
"""A script that runs its arguments as the Python prompt would, and ends each output with a NUL."""


def run_steps(page: str, folder: Path) -> list[str]:
    """Run the page's steps in order in an empty folder, and return what each prints.

    Python statements that follow each other share an interpreter. Only standard output is kept,
    because progress and notes on compiling differ between runs.
    """
    shutil.copy(MovieLens(variant="latest-small").files()[0], folder / "ml-latest-small.zip")
    outputs = []
    for prompt, steps in groupby(STEP.findall(page), key=lambda step: step[0]):
        codes = [code for _, code, _ in steps]
        if prompt == "$":
            outputs += [_output_of(["bash", "-ec", code], folder) for code in codes]
        else:
            outputs += _output_of([sys.executable, "-c", _SESSION, *codes], folder).split("\0")[:-1]
    return [
        "".join(f"{line.rstrip()}\n" for line in each.strip("\n").splitlines()) for each in outputs
    ]


def _output_of(command: list[str], folder: Path) -> str:
    """Run a command in the folder, and return its output without what is particular to this run."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "COLUMNS": "80", "NO_COLOR": "1"}
    environment.pop("MLFLOW_TRACKING_URI", None)
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode != 0:
        raise RuntimeError(f"This failed: {command[2:]}\n{done.stdout}\n{done.stderr}")
    output = done.stdout.replace(f"{folder.resolve()}{os.sep}", "")
    return re.sub(r"(http\S+\?)\S+", r"\1...", output)  # The key in MLflow's link is random.


def main() -> None:
    """Replace the output that the tutorial shows by that of a new run."""
    page = PAGE.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        outputs = iter(run_steps(page, Path(folder)))
    page = STEP.sub(lambda step: f"{step[1]} {step[2]}\n{next(outputs)}", page)
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
