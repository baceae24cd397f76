"""Launches the jobs that bibench has planned. Hydra takes sweepers only from this namespace."""

from typing import Any

from hydra._internal.core_plugins import basic_sweeper


class PlannedSweeper(basic_sweeper.BasicSweeper):
    @staticmethod
    def split_arguments(overrides: Any, max_batch_size: int | None) -> list[list[list[str]]]:
        # Every Hydra program imports this module, and only bibench needs bibench.
        from bibench.cli.sweep import planned_jobs

        return list(PlannedSweeper.split_overrides_to_chunks(planned_jobs(), max_batch_size))
