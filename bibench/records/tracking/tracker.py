"""The tracker interface."""

from pathlib import Path

from bibench.records.record import Record


class Tracker:
    """The interface of a tracker. This base class does nothing, and serves `tracking=none`.

    A handle identifies a tracked run. It is a dict of `uri`, `experiment_id` and `run_id`.
    """

    def start_run(self, name: str, parent: dict[str, str], started: str) -> dict[str, str]:
        """Start a run and return its handle.

        `parent` is the sweep's handle, or empty. `started` is the start time in ISO 8601 format.
        """
        return {}

    def end_run(self, record: Record, folder: Path) -> None:
        """Log the record and the folder's files to the run in `record.tracking`, and end it."""

    def holds(self, record: Record) -> bool:
        """Return whether this run is already logged in full."""
        return True

    def start_sweep(self, name: str, sweep: str) -> dict[str, str]:
        """Return the handle of the parent run of the sweep with this id, creating it if need be."""
        return {}

    def end_sweep(self, handle: dict[str, str], status: str, files: list[Path]) -> None:
        """Attach the files to the sweep's parent run, and end it with this MLflow status."""
