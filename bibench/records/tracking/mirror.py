"""Logs one run to a tracker. If the tracker fails, the run gets a warning and keeps its result."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from bibench.core.errors import describe_error
from bibench.core.progress import progress
from bibench.records import run_folder
from bibench.records.record import Record
from bibench.records.tracking import Tracking
from bibench.records.tracking.tracker import Tracker


@dataclass
class Mirror:
    """The link between one run and its tracker, which turns the tracker's errors into warnings."""

    tracking: Tracking
    parent: dict[str, str] = field(default_factory=dict)
    """The tracker's handle of the sweep."""
    given_up: Path | None = None
    """A file that a sweep's jobs share. Once a server has failed it holds the warning, and no job
    tries that server again."""
    has_started: bool = False
    """Whether `start` has been called, successfully or not."""
    _tracker: Tracker | None = None

    def start(self, record: Record, name: str) -> None:
        """Start a tracked run called `name`, and put its handle in `record.tracking`.

        A reused result that the tracker already holds is not logged again.
        """
        self.has_started = True
        with self.surviving(record.warnings) as is_worth_trying, progress("opening MLflow"):
            if is_worth_trying:
                tracker = self.tracking.open()
                if record.reused and (handle := tracker.find(record)):
                    record.tracking = handle
                else:
                    record.tracking = tracker.start_run(name, self.parent, record.started)
                    self._tracker = tracker

    def end(self, record: Record, folder: Path) -> None:
        """Log the run's results and files. If that fails, rewrite result.json with the warning."""
        if self._tracker is None:
            return
        with self.surviving(record.warnings) as is_worth_trying:
            if is_worth_trying:
                self._tracker.end_run(record, folder)
                return
        record.tracking = {}
        run_folder.write_record(record, folder)

    @contextlib.contextmanager
    def surviving(self, warnings: list[str]) -> Iterator[bool]:
        """Turn an exception in the `with` block into a message that is appended to `warnings`.

        Yield whether the tracker is worth trying, which it is not once a server has failed in this
        sweep.
        """
        if self.given_up and self.given_up.exists():
            warnings.append(self.given_up.read_text("utf-8"))
            yield False
            return
        try:
            yield True
        except Exception as error:
            cause = describe_error(error).partition("\n")[0][:300]
            warnings.append(
                "Tracking failed, so results are in their folders but not in MLflow; "
                f"`bibench sync FOLDER` logs them later. The cause: {cause}"
            )
            if self.given_up and self.tracking.is_remote:
                with contextlib.suppress(OSError):
                    self.given_up.write_text(warnings[-1], "utf-8", "replace")
