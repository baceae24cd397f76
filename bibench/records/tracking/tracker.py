"""The tracker interface."""

from pathlib import Path

from bibench.records.record import Record


class Tracker:
    """Does nothing: `tracking=none`. A handle holds `uri`, `experiment_id` and `run_id`."""

    def start_run(self, name: str, parent: dict[str, str], started: str) -> dict[str, str]:
        return {}

    def end_run(self, record: Record, folder: Path) -> None:
        pass

    def holds(self, record: Record) -> bool:
        """Whether this run is already mirrored in full."""
        return True

    def start_sweep(self, name: str, sweep: str) -> dict[str, str]:
        """The parent run of the sweep with this id, which is made if need be."""
        return {}

    def end_sweep(self, handle: dict[str, str], status: str, files: list[Path]) -> None:
        pass
