"""An MLflow store in an SQLite file, whatever its folder is called and wherever that moves."""

import os
import sqlite3
from contextlib import closing
from importlib import metadata
from pathlib import Path
from urllib.parse import quote, unquote

from bibench.core.errors import BibenchError

_SQLITE = "sqlite:///"
_ARTIFACTS = "mlruns/bibench"


def uri_of(database: Path) -> str:
    """As records hold it. Unquoted, a ? or %20 in the path would name another database."""
    return _SQLITE + quote(os.fsencode(database.absolute()))


def path_of(uri: str) -> Path | None:
    if not uri.startswith(_SQLITE):
        return None
    return Path(unquote(uri.removeprefix(_SQLITE).partition("?")[0])).absolute()


def sqlalchemy_uri(database: Path, uri: str = "") -> str:
    """With the options of `uri`. SQLAlchemy decodes a quoted path only from version 2.1 on."""
    options = "".join(uri.partition("?")[1:])
    if not metadata.version("sqlalchemy").startswith(("1.", "2.0.")):
        return _SQLITE + str(database).replace("%", "%25").replace("?", "%3F") + options
    for path in (str(database), os.path.relpath(database)):
        if "?" not in path:
            return _SQLITE + path + options
    raise BibenchError(
        f"SQLAlchemy 2.0 cannot open {database}, as its path has a '?'. Upgrade SQLAlchemy, or "
        "set tracking.uri to another place"
    )


def stray_copy(database: Path) -> Path | None:
    """Under SQLAlchemy 2.0, bibench 0.1 kept the store at the quoted path."""
    stray = Path(uri_of(database).removeprefix(_SQLITE))
    return stray if stray != database and stray.is_file() else None


def artifacts_of(database: Path) -> Path:
    return database.parent / _ARTIFACTS


def follow_move(database: Path) -> None:
    """MLflow stores the artifacts' absolute addresses, and has no call to change them."""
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
