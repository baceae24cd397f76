"""The tracker interface."""

from collections.abc import Sequence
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

    def find(self, record: Record) -> dict[str, str]:
        """Return the handle of the run that holds this result in this experiment, or {}."""
        return record.tracking

    def start_sweep(
        self, name: str, sweep: str, plan: str = "", resume: bool = False
    ) -> dict[str, str]:
        """Return the handle of the parent run of the sweep with this id, creating it if need be.

        `plan` is a digest of the sweep's jobs. With `resume`, the latest parent run with the same
        plan is opened again.
        """
        return {}

    def end_sweep(
        self, handle: dict[str, str], status: str, files: list[Path], records: Sequence[Record] = ()
    ) -> None:
        """Put the records' runs and the files under one parent run, and end it with this status."""

    def save_view(self, sweep: str, records: Sequence[Record], metrics: Sequence[str]) -> str:
        """Store a table of the records' runs, in this order and with these metrics as columns.

        Return its address, or "" if none of the runs is logged. `sweep` is the sweep's id.
        """
        return ""
