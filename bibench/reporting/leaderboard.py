"""Groups runs into leaderboards. Only runs that differ by nothing but their seed are averaged."""

import json
import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Literal

from bibench.core.errors import BibenchError
from bibench.core.registry import METRICS
from bibench.records.control_characters import escape_control_characters
from bibench.records.record import Record, run_folders
from bibench.reporting.jobs import JOB_METRICS, JOBS, MethodJob, is_baseline, jobs_of
from bibench.reporting.significance import seeds_differ

COST_METRICS = ("fit_seconds", "peak_memory_mb", "passes")

Standing = Literal["best", "tied", ""]


@dataclass(frozen=True)
class Result:
    record: Record
    folder: Path


def read_results(roots: Sequence[Path]) -> tuple[list[Result], list[str]]:
    """The runs at or below the roots, and a message for each record that cannot be read."""
    for root in roots:
        if not root.is_dir():
            raise BibenchError(f"{root} is not a folder. Give the folder of a run or a sweep.")
    results, unreadable = [], []
    for folder in run_folders(roots):
        try:
            results.append(Result(Record.read(folder), folder))
        except BibenchError as error:
            unreadable.append(str(error))
    if not results:
        places = ", ".join(map(str, roots))
        hint = unreadable[0] if unreadable else "Give the folder of a run or a sweep."
        raise BibenchError(f"There is no readable result.json in {places}. {hint}")
    return results, unreadable


def unfinished(results: Sequence[Result]) -> list[Result]:
    """The jobs without a result. A failure does not count once its job has finished elsewhere."""
    done = {result.record.key for result in results if result.record.status == "finished"}
    done.discard(None)
    return [
        each for each in results if each.record.status != "finished" and each.record.key not in done
    ]


@cache
def higher_is_better(metric: str) -> bool | None:
    """None for a method's own figures, and for metrics whose plugin is not here."""
    try:
        return METRICS.load(metric).higher_is_better
    except BibenchError:
        return None


def ordered_metrics(names: Iterable[str], job: MethodJob | None = None) -> list[str]:
    """The job's own metrics first, cost last."""
    first = (*job.judges, *job.beside, *JOB_METRICS) if job else JOB_METRICS
    last = ("clusters", *COST_METRICS)

    def place(name: str) -> tuple[int, int, str]:
        if name in first:
            return 0, first.index(name), name
        return (2, last.index(name), name) if name in last else (1, 0, name)

    return sorted(set(names), key=place)


@dataclass(frozen=True)
class Summary:
    mean: float
    spread: float | None
    """The sample standard deviation; None for a single run."""
    runs: int
    is_count: bool
    is_partial: bool
    """True if some finished runs lack the metric."""

    @classmethod
    def of(cls, values: list[float], finished: int) -> "Summary":
        spread = statistics.stdev(values) if len(values) > 1 else None
        is_count = all(isinstance(value, int) for value in values)
        return cls(statistics.fmean(values), spread, len(values), is_count, len(values) < finished)


@dataclass
class Entrant:
    """One method with one set of parameters, over its seeds."""

    label: str
    results: list[Result]
    """One for each seed."""
    summaries: dict[str, Summary] = field(init=False)

    def __post_init__(self) -> None:
        values = defaultdict(list)
        for result in self.finished:
            for name, value in result.record.metrics.items():
                values[name].append(value)
        self.summaries = {
            name: Summary.of(each, len(self.finished)) for name, each in values.items()
        }

    @property
    def record(self) -> Record:
        return self.results[0].record

    @property
    def finished(self) -> list[Result]:
        return [result for result in self.results if result.record.status == "finished"]

    def by_seed(self, metric: str) -> dict[int, float]:
        records = (result.record for result in self.finished)
        return {each.seed: each.metrics[metric] for each in records if metric in each.metrics}

    def runs(self) -> str:
        """`5`, or `3 of 5` if some did not finish."""
        done, count = len(self.finished), len(self.results)
        return str(done) if done == count else f"{done} of {count}"


@dataclass
class Board:
    """The methods for one job on one data set at one k."""

    title: str
    job: MethodJob
    entrants: list[Entrant]
    _leaders: dict[str, list[Entrant]] = field(default_factory=dict, init=False, repr=False)

    @property
    def record(self) -> Record:
        return self.entrants[0].record

    @property
    def heading(self) -> str:
        return f"{self.job.name.capitalize()}: {self.title}"

    def metrics(self) -> list[str]:
        names = (name for entrant in self.entrants for name in entrant.summaries)
        return ordered_metrics(names, self.job)

    def relevant_metrics(self) -> list[str]:
        """Without those of other jobs, unless they were asked for by name."""
        own = {*self.job.judges, *self.job.beside, *self.record.requested.get("metrics", ())}
        return [name for name in self.metrics() if name in own or name not in JOB_METRICS]

    def judging_metrics(self) -> list[str]:
        """The job's own, any plugin's that has a direction, and the costs."""
        return [
            name
            for name in self.metrics()
            if (name in self.job.judges or name not in JOB_METRICS)
            and higher_is_better(name) is not None
        ]

    def means(self, metric: str) -> dict[str, float]:
        return {e.label: e.summaries[metric].mean for e in self.entrants if metric in e.summaries}

    def leaders(self, metric: str) -> list[Entrant]:
        """The best mean, and all that the seeds cannot tell from it. Empty with too few seeds."""
        if metric not in self._leaders:
            sign = -1 if higher_is_better(metric) else 1
            first, *others = sorted(
                (each for each in self.entrants if metric in each.summaries),
                key=lambda each: sign * each.summaries[metric].mean,
            )
            is_paired = len({each.record.dataset.fingerprint for each in first.finished}) > 1
            differ = [
                seeds_differ(first.by_seed(metric), each.by_seed(metric), is_paired)
                for each in others
            ]
            tied = [each for each, differs in zip(others, differ, strict=True) if not differs]
            self._leaders[metric] = [] if None in differ else [first, *tied]
        return self._leaders[metric]

    def standing(self, entrant: Entrant, metric: str) -> Standing:
        """Nothing for a by-product, a gain of nothing, or the low cost of a baseline."""
        means = self.means(metric)
        if entrant.label not in means or len(set(means.values())) < 2:
            return ""
        is_empty = (
            metric in self.job.judges and higher_is_better(metric) and means[entrant.label] <= 0
        )
        is_idle = metric in COST_METRICS and is_baseline(entrant.record.algo.source)
        if is_empty or is_idle or metric not in self.judging_metrics():
            return ""
        leaders = [each.label for each in self.leaders(metric)]
        return "" if entrant.label not in leaders else "tied" if leaders[1:] else "best"

    def main_metric(self) -> str | None:
        """The first measure of the job that most of the methods with a result have."""
        finished = sum(bool(entrant.finished) for entrant in self.entrants)
        return next((m for m in self.judging_metrics() if 2 * len(self.means(m)) > finished), None)


def distinct_entrants(boards: Iterable[Board]) -> list[tuple[Board, Entrant]]:
    """Each with the first board that it is on."""
    firsts: dict[int, tuple[Board, Entrant]] = {}
    for board in boards:
        for entrant in board.entrants:
            firsts.setdefault(id(entrant), (board, entrant))
    return list(firsts.values())


def method_settings(record: Record) -> dict[str, Any]:
    """All that tells two runs of a method apart, other than the data, k and the seed."""
    settings = dict(record.algo.parameters) | {"package": record.algo.package}
    settings |= {"threads": record.requested.get("threads")}
    engine = record.requested.get("engine", {})
    settings |= {"engine": engine.get("name", "local"), "engine.workers": engine.get("workers")}
    settings |= {"engine.address": engine.get("address")}
    settings |= {"k_given": record.requested.get("k") is not None}
    for metric, parameters in record.requested.get("metrics", {}).items():
        settings |= {f"{metric}.{name}": value for name, value in (parameters or {}).items()}
    return settings


def differing(settings: Sequence[Mapping[str, Any]]) -> list[str]:
    """The keys whose values are not the same everywhere."""
    keys = dict.fromkeys(key for each in settings for key in each)
    return [key for key in keys if len({_canonical(each.get(key)) for each in settings}) > 1]


def show_value(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def _canonical(value: Any) -> str:
    return json.dumps(value, sort_keys=True)


def _label(name: str, settings: Mapping[str, Any], keys: Iterable[str]) -> str:
    return escape_control_characters(
        " ".join([name, *(f"{key}={show_value(settings.get(key))}" for key in keys)])
    )


def leaderboards(results: Iterable[Result]) -> list[Board]:
    """A board for each data set, k and job, the best method first."""
    # data → method → seed. A repeated job counts once: its latest finished run.
    groups: dict[Any, dict[Any, dict[int, Result]]] = defaultdict(lambda: defaultdict(dict))
    for result in results:
        record = result.record
        if record.key is None:  # It failed before its data was known.
            continue
        data = record.dataset.name, record.dataset.series, record.k
        seeds = groups[data][record.algo.name, _canonical(method_settings(record))]
        seeds[record.seed] = max(result, seeds.get(record.seed, result), key=_precedence)

    variants = defaultdict(list)
    for name, settings in {method for methods in groups.values() for method in methods}:
        variants[name].append(json.loads(settings))
    boards: list[Board] = []
    for methods in groups.values():
        entrants = [
            Entrant(
                _label(name, json.loads(settings), sorted(differing(variants[name]))),
                [seeds[seed] for seed in sorted(seeds)],
            )
            for (name, settings), seeds in methods.items()
        ]
        boards += map(_ranked, _by_job(entrants))
    _give_titles(boards)
    return boards


def _by_job(entrants: list[Entrant]) -> list[Board]:
    """A method that serves several jobs, such as `random`, joins those that others came for."""
    jobs = [jobs_of((each.finished or each.results)[0].record) for each in entrants]
    wanted = {own[0] for own in jobs if len(own) == 1}
    joined = [wanted.intersection(own) or {own[0]} for own in jobs]
    boards = (
        Board("", job, [each for each, own in zip(entrants, joined, strict=True) if name in own])
        for name, job in JOBS.items()
    )
    return [board for board in boards if board.entrants]


def _precedence(result: Result) -> tuple[bool, str]:
    return result.record.status == "finished", result.record.started


def _ranked(board: Board) -> Board:
    metric = board.main_metric()
    means = board.means(metric) if metric and metric not in COST_METRICS else {}
    sign = -1 if metric and higher_is_better(metric) else 1
    board.entrants.sort(key=lambda e: (e.label not in means, sign * means.get(e.label, 0), e.label))
    return board


def _give_titles(boards: list[Board]) -> None:
    for board in boards:
        data = board.record.dataset
        namesakes = [b.record.dataset for b in boards if b.record.dataset.name == data.name]
        keys = differing([each.parameters for each in namesakes])
        if data.name == "file" and "path" not in keys:
            keys.insert(0, "path")
        board.title = _label(data.name, data.parameters, keys)
        # The same options can name other data, as when a file was edited between two runs.
        if any(n.parameters == data.parameters and n.series != data.series for n in namesakes):
            board.title += f" [{(data.series or '')[:8]}]"
        if any(each.record.used_k for each in board.entrants):
            board.title += f", k = {board.record.k}"
