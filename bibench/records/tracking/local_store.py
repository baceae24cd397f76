"""Addresses an MLflow store in an SQLite file, even if its folder has an odd name or has moved."""

import os
import sqlite3
from contextlib import closing
from importlib import metadata
from pathlib import Path
from urllib.parse import quote, unquote

from bibench.core.errors import BibenchError

_SQLITE = "sqlite:///"
"""The start of an SQLite URI."""
_ARTIFACTS = "mlruns/bibench"
"""The artifacts' folder, relative to that of the database."""


def uri_of(database: Path) -> str:
    """Return the URI of an SQLite file, as records hold it.

    The path is percent-encoded, because a ? or %20 in it would otherwise name another database.
    """
    return _SQLITE + quote(os.fsencode(database.absolute()))


def path_of(uri: str) -> Path | None:
    """Return the absolute path in an SQLite URI, or None for any other kind of URI."""
    if not uri.startswith(_SQLITE):
        return None
    return Path(unquote(uri.removeprefix(_SQLITE).partition("?")[0])).absolute()


def sqlalchemy_uri(database: Path, uri: str = "") -> str:
    """Return the URI under which SQLAlchemy opens `database`, with any options of `uri`.

    SQLAlchemy decodes a percent-encoded path only from version 2.1 on.
    """
    options = "".join(uri.partition("?")[1:])
    if not metadata.version("sqlalchemy").startswith(("1.", "2.0.")):
        return _SQLITE + str(database).replace("%", "%25").replace("?", "%3F") + options
    path = os.path.relpath(database) if "?" in str(database) else str(database)
    if "?" not in path:
        return _SQLITE + path + options
    raise BibenchError(
        f"SQLAlchemy 2.0 cannot open {database}, as its path has a '?'. Upgrade SQLAlchemy, or "
        "set tracking.uri to another place"
    )


def stray_copy(database: Path) -> Path | None:
    """Return the store at the percent-encoded form of the database's path, if there is one.

    bibench 0.1 put it there when it ran under SQLAlchemy 2.0.
    """
    stray = Path(uri_of(database).removeprefix(_SQLITE))
    return stray if stray != database and stray.is_file() else None


def artifacts_of(database: Path) -> Path:
    """Return the folder beside the database that holds the runs' artifacts."""
    return database.parent / _ARTIFACTS


def follow_move(database: Path) -> None:
    """Point the database at the artifacts beside it, in case the project has moved.

    MLflow stores the artifacts' absolute addresses and has no call to change them, so this uses
    SQL.
    """
    here = artifacts_of(database)
    with closing(sqlite3.connect(database, timeout=20)) as store, store:
        moved = store.execute(
            "SELECT experiment_id FROM experiments "
            "WHERE artifact_location LIKE ? AND artifact_location != ?",
            [f"file:%/{_ARTIFACTS}", here.as_uri()],
        ).fetchall()
        for (experiment,) in moved:
            runs = store.execute("SELECT run_uuid FROM runs WHERE experiment_id = ?", [experiment])
            # Artifacts that did not come along are still at their old address.
            store.executemany(
                "UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?",
                [
                    ((here / run / "artifacts").as_uri(), run)
                    for (run,) in runs.fetchall()
                    if (here / run).is_dir()
                ],
            )
            store.execute(
                "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
                [here.as_uri(), experiment],
            )
