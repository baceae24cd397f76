"""Finds the inputs of a stored run again, since a run folder does not hold them."""

import contextlib
import os
from pathlib import Path
from typing import Any

import yaml

from bibench.core.data import Data
from bibench.core.errors import BibenchError
from bibench.core.plugin import names_a_file
from bibench.core.plugin.paths import file_method
from bibench.core.registry import DATASETS
from bibench.datasets.store import cache
from bibench.records.record import PYTHON_OBJECT, Choice, Record

_COMPANIONS = ("labels", "row_info", "column_info")
"""The parameters of a data set that name files beside its data."""


def stored_choice(group: str, record: Record, folder: Path) -> Choice:
    """Return the algorithm or data set of the run in `folder`, with file paths that work here.

    `group` is "algo" or "dataset". A path whose file cannot be found is left as it was.
    """
    chosen = getattr(record, group)
    # The first release left the plugin and the directory to Hydra's files.
    plugin = chosen.plugin or _in_hydra_file(folder, "config", group, "plugin") or chosen.name
    runtime = _in_hydra_file(folder, "hydra", "hydra", "runtime") or {}
    started_in = Path(record.directory or runtime.get("cwd", "."))

    def located(value: str) -> str:
        """Return where the file with this path is now."""
        original = started_in / Path(value).expanduser()
        # In a project that was moved or copied, the path relative to the run folder still holds.
        moved = original
        with contextlib.suppress(ValueError):  # No relative path leads to another Windows drive.
            moved = folder.resolve() / os.path.relpath(original, runtime.get("output_dir", folder))
        found = next((path.resolve() for path in (moved, original) if path.exists()), None)
        return value if found in (None, Path(value).resolve()) else str(found)

    parameters = {
        name: located(value) if names_a_file(f"{group}.{name}", value) else value
        for name, value in chosen.parameters.items()
    }
    if group == "algo" and (method := file_method(plugin)):
        plugin = str(method._replace(path=located(method.path)))
    return Choice(chosen.name, plugin, parameters)


def _in_hydra_file(folder: Path, name: str, *keys: str) -> Any:
    """Return the value at the nested `keys` in the run's .hydra/NAME.yaml, or None."""
    with contextlib.suppress(OSError, yaml.YAMLError, KeyError, TypeError):
        value = yaml.safe_load((folder / ".hydra" / f"{name}.yaml").read_bytes())
        for key in keys:
            value = value[key]
        return value


def load_run_data(record: Record, folder: Path, path: str | None = None) -> Data:
    """Load the data of a stored run, from `path` if its file has moved.

    A label file or a joined table that has moved too is looked for beside `path`. Raise
    `BibenchError` if the data cannot be loaded, or its fingerprint is not the record's.
    """
    wanted, choice = record.dataset, stored_choice("dataset", record, folder)
    size = f"{wanted.rows:,} x {wanted.columns:,} with {wanted.edges:,} edges"
    if choice.plugin == PYTHON_OBJECT:
        if not path:
            raise BibenchError(
                f"It needs the run's data ({size}). The data was an object in Python, which a run "
                "folder does not hold. Save it to a file, and name that with --data PATH."
            )
        choice = Choice(choice.name, "signed" if wanted.signed else "file")
    parameters = choice.parameters | (_moved_to(Path(path), choice.parameters) if path else {})
    try:
        plugin = DATASETS.resolve(choice.plugin)[0]
        stored = cache.store(plugin, DATASETS.create(plugin, parameters), record.seed)
    except BibenchError as error:
        problem = str(error)
    else:
        if stored.fingerprint == wanted.fingerprint:
            return stored.entry.data()
        problem = "What is there now has other edges, ids or labels."
    files = {key: parameters[key] for key in ("path", *_COMPANIONS) if parameters.get(key)}
    settings = [f"dataset={wanted.name}", *(f"dataset.{k}={value}" for k, value in files.items())]
    raise BibenchError(
        f"It needs the run's data, {' '.join(settings)} ({size}). {problem} "
        "Run this where the run was made, or name the data's file with --data PATH."
        + " The other files are then looked for beside it."
        * bool(files.keys() - {"path"})
    )


def _moved_to(path: Path, parameters: dict[str, Any]) -> dict[str, str]:
    """Return the new path of the data, and of its other files that are now only beside it."""
    moved = {"path": str(path)}
    for key in _COMPANIONS:
        if isinstance(old := parameters.get(key), str) and not Path(old).expanduser().exists():
            folders = (each.expanduser() for each in (path.parent, path))
            beside = (each / Path(old).name for each in folders)
            moved[key] = str(next(filter(Path.exists, beside), old))
    return moved
