"""`bibench predict`: assign the rows of a new file to the clusters of a stored run."""

import argparse
import csv
import io
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from bibench.cli.settings.arguments import quote_argument
from bibench.core.data import Data
from bibench.core.errors import BibenchError
from bibench.core.files.writing import has_signature, overwrite_error
from bibench.core.memberships import UNASSIGNED
from bibench.core.registry import DATASETS
from bibench.datasets.adapters import load_named
from bibench.datasets.reading.source.files import existing_path
from bibench.prediction.new_rows.reading import NewRows, read_new_rows
from bibench.prediction.stored import stored_predictor
from bibench.records import record, run_folder
from bibench.records.control_characters import escape_control_characters
from bibench.records.spreadsheet import escape_formula
from bibench.reporting.console import progress_bars, say_verbatim, warn

_HEADER = ("id", "cluster", "confidence")
"""The columns of the output."""


def main(arguments: list[str]) -> int:
    """Run `bibench predict` and return its exit code."""
    options = _parser().parse_intermixed_args(arguments)
    overrides, folder = _overrides(options.settings), options.run.expanduser()
    output = None if options.output in (None, Path("-")) else options.output.expanduser()
    source = existing_path(options.file, "FILE")
    if output:
        _check_output(output, source)

    def load(chosen: dict[str, Any]) -> Data:
        return load_named("file", chosen | {"path": str(source)})

    with progress_bars():
        predictor = stored_predictor(folder, options.data)
        level = predictor.checked_level(options.level)
        new = read_new_rows(predictor, source, overrides, load)
    warn(new.data.reading, "Read as")
    for note in (*new.data.notices, *new.notes):
        warn(note, "Note")
    assigned = _write(new, level, output)
    if missing := len(new.data.rows) - assigned:
        reason = "has no known column"
        if not predictor.covers_all_rows:
            reason += ", or is like those that the method left out"
        warn(
            f"{missing:,} of the {len(new.data.rows):,} rows got no cluster. Such a row {reason}.",
            "Note",
        )
    if output:
        say_verbatim(f"Wrote {output}")
    return 0


def _parser() -> argparse.ArgumentParser:
    """Return the parser of the command's arguments."""
    parser = argparse.ArgumentParser(
        "bibench predict",
        description="Assign the rows of a new file to the clusters of a stored run, and write id, "
        "cluster and confidence as CSV. Columns are matched by id. The file is read and "
        "transformed as the run's data was, which need not be there any more.",
    )
    parser.add_argument("run", type=Path, metavar="RUN", help="The folder of a finished run.")
    parser.add_argument("file", metavar="FILE", help="The new rows, in any format of dataset=file.")
    parser.add_argument(
        "settings",
        nargs="*",
        default=[],
        metavar="dataset.KEY=VALUE",
        help="How to read FILE, such as dataset.transpose=true. See `bibench list file`.",
    )
    parser.add_argument(
        "-o", "--output", type=Path, help="The CSV file to write. The default is standard output."
    )
    parser.add_argument(
        "--level",
        type=int,
        help="The level of the clusters, from 0 (coarsest). The default is that of rows.csv.",
    )
    parser.add_argument(
        "--data",
        metavar="PATH",
        help="The run's own data file, if it has moved. Only a run without predictor.npz needs it.",
    )
    return parser


def _overrides(settings: list[str]) -> dict[str, Any]:
    """Return the options of dataset=file that `dataset.KEY=VALUE` arguments set."""
    overrides = {}
    for setting in settings:
        key, equals, _ = setting.partition("=")
        if not (equals and key.startswith("dataset.")) or key == "dataset.path":
            raise BibenchError(
                f"After RUN and one FILE, predict takes only options for reading that file, such "
                f"as dataset.transpose=true, and not '{setting}'. See `bibench predict --help`."
            )
        try:
            override = OverridesParser.create().parse_override(quote_argument(setting, False))
        except HydraException:
            raise BibenchError(f"'{setting}' cannot be read. Put its value in quotes.") from None
        if override.is_sweep_override():
            raise BibenchError(f"'{setting}' has several values. Write a list as [a,b].")
        overrides[key.removeprefix("dataset.")] = override.value()
    DATASETS.create("file", overrides)  # This checks them.
    return overrides


def _check_output(path: Path, source: Path) -> None:
    """Raise `BibenchError` unless the path is free, or holds earlier predictions."""
    for each in (path, path.resolve()):
        if each.name.lower() in run_folder.FILES and (each.parent / record.FILE_NAME).exists():
            raise BibenchError(f"{path} belongs to a run. Give -o another name.")
    if not path.exists():
        return
    if not path.is_file():
        raise BibenchError(f"{path} is not a file. Give -o a name such as predictions.csv.")
    if path.samefile(source):
        raise BibenchError(f"{path} is the file of new rows. Give -o another name.")
    if path.stat().st_size and not has_signature(path, ",".join(_HEADER)):
        raise overwrite_error(path)


def _write(new: NewRows, level: int, output: Path | None) -> int:
    """Write a line for each membership, and return the number of rows that got a cluster."""
    assigned, is_screen = 0, output is None and sys.stdout.isatty()
    with _csv_writer(output) as writer:
        writer.writerow(_HEADER)
        for rows, clusters, confidence in new.assignments(level):
            ids = list(map(escape_formula, new.data.rows.ids[rows].tolist()))
            fields = (
                [escape_control_characters(str(each)) for each in ids] if is_screen else ids,
                ["" if each == UNASSIGNED else each for each in clusters.tolist()],
                ["" if math.isnan(each) else f"{each:.6g}" for each in confidence.tolist()],
            )
            writer.writerows(zip(*fields, strict=True))
            assigned += len(np.unique(rows[clusters != UNASSIGNED]))
    return assigned


@contextmanager
def _csv_writer(output: Path | None) -> Iterator[Any]:
    """Yield a `csv.writer` for the file, or for standard output if there is none."""
    if output is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="replace", newline="")
        yield csv.writer(sys.stdout, lineterminator="\n")
        sys.stdout.flush()
        return
    output.parent.mkdir(parents=True, exist_ok=True)
    with progress_bars(), run_folder.csv_writer(output) as writer:
        yield writer
