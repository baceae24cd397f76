"""Run the tutorial's commands and paste their output into it. Run it with `make tutorial`.

In a `console` block, a line that starts with `$ ` is a command, and the lines below are its output.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs/tutorial.md"
STEP = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ |```).*\n)*)", re.MULTILINE)
"""A command, which a backslash may continue on the next line, and the output shown for it."""


def run_steps(page: str, folder: Path) -> list[str]:
    """Run the page's commands in order in an empty folder, and return what each prints.

    Only standard output is kept, because progress and notes on compiling differ between runs.
    """
    (folder / "examples").symlink_to(ROOT / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "COLUMNS": "80", "NO_COLOR": "1"}
    environment.pop("MLFLOW_TRACKING_URI", None)
    outputs = []
    for command, _ in STEP.findall(page):
        done = subprocess.run(
            ["bash", "-ec", command], cwd=folder, env=environment, capture_output=True, text=True
        )
        if done.returncode != 0:
            raise RuntimeError(f"This command failed: {command}\n{done.stdout}\n{done.stderr}")
        output = done.stdout.replace(f"{folder.resolve()}{os.sep}", "").rstrip()
        output = re.sub(r"(http\S+\?)\S+", r"\1...", output)  # The key in MLflow's link is random.
        outputs.append("".join(f"{line.rstrip()}\n" for line in output.splitlines()))
    return outputs


def main() -> None:
    """Replace the output that the tutorial shows by that of a new run."""
    page = PAGE.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        outputs = iter(run_steps(page, Path(folder)))
    PAGE.write_text(STEP.sub(lambda step: f"$ {step[1]}\n{next(outputs)}", page), encoding="utf-8")


if __name__ == "__main__":
    main()
