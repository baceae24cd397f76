"""The Hydra sweeper that launches the jobs that bibench has planned.

It lives outside the bibench package because Hydra accepts sweepers only from this namespace.
"""

from typing import Any

from hydra._internal.core_plugins import basic_sweeper


class PlannedSweeper(basic_sweeper.BasicSweeper):
    """Hydra's basic sweeper, with bibench's list of jobs in place of the full grid."""

    @staticmethod
    def split_arguments(overrides: Any, max_batch_size: int | None) -> list[list[list[str]]]:
        """Return the planned jobs in batches, each job as its list of overrides."""
        # Every Hydra program imports this module, and only bibench needs bibench.
        from bibench.cli.sweep import planned_jobs

        return list(PlannedSweeper.split_overrides_to_chunks(planned_jobs(), max_batch_size))

    def is_done(self) -> bool:
        """Return whether all jobs have run, after adding any that their results call for."""
        from bibench.cli.sweep import further_jobs

        if super().is_done() and (jobs := further_jobs()):
            assert self.overrides is not None
            batches = self.split_overrides_to_chunks(jobs, self.max_batch_size)
            self.overrides = [*self.overrides, *batches]
        return super().is_done()
