"""What one run is asked to do."""

from dataclasses import dataclass, field
from typing import Any, Literal

from bibench.core.errors import BibenchError
from bibench.core.plugin import Plugin, parameter
from bibench.records.record import Choice


class Settings(Plugin):
    """The keys that every method shares."""

    k: int | None = parameter(None, "Number of clusters.", at_least=1)
    seed: int = parameter(0, "Seed of the run.", at_least=0, below=2**32)
    threads: int | None = parameter(None, "Threads for numba and BLAS.", at_least=1, at_most=1024)
    resume: bool = parameter(False, "Reuse jobs that have already finished.")
    objective: str | None = parameter(None, "The metric that a parameter search optimises.")


class Limits(Plugin):
    """What one fit may use."""

    config_key = "limits."

    seconds: float | None = parameter(None, "Wall time.", above=0)
    memory_mb: float | None = parameter(None, "Resident memory in MiB.", above=0)


class EngineSettings(Plugin):
    """Where one fit's passes run."""

    config_key = "engine."

    name: Literal["local", "dask"] = parameter("local", "This process, or a Dask cluster.")
    workers: int | None = parameter(None, "Of a cluster on this machine.", at_least=1, at_most=1024)
    address: str | None = parameter(None, "The scheduler of a running cluster.")

    def check(self) -> None:
        if self.name == "local" and (self.workers or self.address):
            raise BibenchError("engine.workers and engine.address are Dask's. Add engine=dask.")
        if self.workers and self.address:
            raise BibenchError(
                "A running cluster has its own workers. Give engine.workers or engine.address."
            )


@dataclass(frozen=True)
class Job:
    """Values as the user gave them. The runner checks them, so that a mistake is recorded too."""

    algo: Choice
    dataset: Choice
    settings: dict[str, Any]
    limits: dict[str, Any]
    metrics: dict[str, Any]
    default_threads: int
    sweep: str | None = None
    """The id of the sweep that the job is part of."""
    experiment: str | None = None
    swept: tuple[str, ...] = ()
    """The overrides that tell the job from the others of its sweep."""
    config_files: dict[str, str] = field(default_factory=dict)
    """The text of Hydra's files, by their names in the run folder."""
    engine: dict[str, Any] = field(default_factory=dict)
