"""A job, which is the request for one run, and the settings that it can have.

"Job" is Hydra's word: one method on one data set with one choice of settings. It has nothing to do
with `Algorithm.jobs`, which lists the purposes that a method serves.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

from bibench.core.errors import BibenchError
from bibench.core.plugin import Plugin, parameter
from bibench.records.record import Choice


class Settings(Plugin):
    """The top-level config keys, which apply to every method."""

    k: int | Literal["classes"] | None = parameter(
        None, "The number of clusters, or `classes` for the number of true classes.", at_least=1
    )
    seed: int = parameter(0, "The seed of the run's random choices.", at_least=0, below=2**32)
    threads: int | None = parameter(
        None,
        "The most threads that a fit may use, in numba and BLAS too.",
        at_least=1,
        at_most=1024,
    )
    stability: int | None = parameter(
        None, "The number of refits on subsamples that measure the clusters' stability.", at_least=0
    )
    resume: bool = parameter(False, "Reuse jobs that have already finished.")
    objective: str | None = parameter(None, "The metric that a parameter search optimises.")


class Limits(Plugin):
    """The time and memory that one fit may use."""

    config_key = "limits."

    seconds: float | None = parameter(
        None, "The longest that a fit may take, in seconds of wall time.", above=0
    )
    memory_mb: float | None = parameter(
        None, "The most resident memory that a fit may use, in MiB.", above=0
    )


class EngineSettings(Plugin):
    """Where a fit's passes over the data run."""

    config_key = "engine."

    name: Literal["local", "dask"] = parameter(
        "local", "Whether the passes run in the fit's own process or on a Dask cluster."
    )
    workers: int | None = parameter(
        None, "The number of Dask workers to start on this machine.", at_least=1, at_most=1024
    )
    address: str | None = parameter(None, "The address of a running Dask cluster's scheduler.")

    def check(self) -> None:
        """Refuse Dask settings without `engine=dask`, and a cluster that is given in two ways."""
        if self.name == "local" and (self.workers or self.address):
            raise BibenchError(
                "engine.workers and engine.address apply only to Dask. Add engine=dask."
            )
        if self.workers and self.address:
            raise BibenchError(
                "A running cluster has its own workers. "
                "Give either engine.workers or engine.address, not both."
            )


@dataclass(frozen=True)
class Job:
    """The request for one run, with its values as the user gave them.

    They are checked only by the runner, so that a mistake gets a record too.
    """

    algo: Choice
    dataset: Choice
    settings: dict[str, Any]
    """The values for `Settings`."""
    limits: dict[str, Any]
    """The values for `Limits`."""
    metrics: dict[str, Any]
    """The parameters of each metric to compute, by name."""
    default_threads: int
    """The number of threads if the settings give none."""
    sweep: str | None = None
    """The id of the sweep that the job is part of."""
    experiment: str | None = None
    """The name of the `+experiment` config that the job comes from."""
    swept: tuple[str, ...] = ()
    """The overrides that tell the job from the others of its sweep."""
    config_files: dict[str, str] = field(default_factory=dict)
    """The text of Hydra's files, by their names in the run folder."""
    engine: dict[str, Any] = field(default_factory=dict)
    """The values for `EngineSettings`."""
