"""Ranks methods across data sets, with Friedman's test and pairwise Wilcoxon tests."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, takewhile
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from bibench.reporting.leaderboard import Board, Standing, higher_is_better, ordered_metrics
from bibench.reporting.significance import LEVEL, holm
from bibench.reporting.tasks import LABEL_METRICS, TASKS, ClusteringTask

KSource = Literal["true k", "given k", "own k"]
"""Where the methods' number of clusters came from: the labels, the user, or the method itself."""


@dataclass(frozen=True)
class Contest:
    """The boards across which methods can be compared: those of one task and one source of k."""

    task: ClusteringTask
    k_source: KSource
    boards: list[Board]

    def metrics(self) -> list[str]:
        """Return the metrics that can judge the methods, the leading one first.

        The leading metric is the first that the user asked for by name, or else the task's first.
        It gives way to another if some data sets or methods were not measured by it.
        """
        names = ordered_metrics((m for b in self.boards for m in b.judging_metrics()), self.task)
        requested = self.boards[0].record.requested.get("metrics", ())
        named = [name for name in takewhile("default".__ne__, requested) if name in names]
        of_quality = [name for name in names if name in self.task.ranking_metrics]

        def coverage(metric: str) -> int:
            entrants = (each for b in self.boards if b.means(metric) for each in b.entrants)
            return sum(each.was_measured(metric) for each in entrants)

        leading = max(named[:1] or of_quality or names[:1], key=coverage, default=None)
        return sorted(names, key=lambda name: name != leading)


def contests(boards: Sequence[Board]) -> list[Contest]:
    """Divide the boards by task and by the source of k."""
    sources = [_k_source(board) for board in boards]
    found = (
        Contest(
            task,
            source,
            [b for b, own in zip(boards, sources, strict=True) if (b.task, own) == (task, source)],
        )
        for task in TASKS.values()
        for source in get_args(KSource)
    )
    return [each for each in found if each.boards]


def _k_source(board: Board) -> KSource:
    """Return where a board's k came from. The default k is the true one if there are labels."""
    if board.k is None:
        return "own k"
    has_labels = any(board.means(metric) for metric in LABEL_METRICS)
    # Older records do not say where their k came from.
    is_true = any(
        record.k_source == "classes"
        if record.k_source
        else has_labels and record.requested.get("k") in (None, "classes")
        for record in (result.record for each in board.entrants for result in each.results)
    )
    return "true k" if is_true else "given k"


@dataclass(frozen=True)
class Ranking:
    """The ranks of a task's methods by one metric on several data sets, and their tests."""

    task: ClusteringTask
    metric: str
    methods: list[str]
    """The labels of the methods, in order of mean rank, the best first."""
    ranks: NDArray[np.float64]
    """The ranks, data sets × methods. Tied methods get the average of their ranks."""
    losses: NDArray[np.float64]
    """The metric, data sets × methods, signed so that lower is better. A failure is infinite."""
    left_out: list[str]
    """The methods or data sets that were not tried with all of the others."""

    @property
    def sets(self) -> int:
        """The number of data sets."""
        return len(self.ranks)

    @property
    def mean_ranks(self) -> dict[str, float]:
        """Each method's mean rank over the data sets. 1 is best."""
        return dict(zip(self.methods, self.ranks.mean(axis=0).tolist(), strict=True))

    @property
    def sets_needed(self) -> int:
        """The fewest data sets on which winning every time is significant after correction."""
        return math.floor(math.log2(2 * math.comb(len(self.methods), 2) / LEVEL)) + 1

    @property
    def has_enough_sets(self) -> bool:
        """Whether there are enough data sets for any difference to be significant."""
        return self.sets >= self.sets_needed

    @cached_property
    def friedman(self) -> float | None:
        """The p-value of Friedman's test that all methods rank alike; None for two methods."""
        from scipy import stats

        if len(self.methods) < 3:
            return None
        return float(stats.friedmanchisquare(*self.ranks.T).pvalue) if np.ptp(self.ranks) else 1.0

    @cached_property
    def pairs(self) -> dict[tuple[str, str], float]:
        """The Holm-corrected p-value of Wilcoxon's signed-rank test for each (better, worse)."""
        from scipy import stats

        with np.errstate(invalid="ignore"):  # Two failures are a tie.
            gaps = [np.nan_to_num(a - b) for a, b in combinations(self.losses.T, 2)]
        raw = np.array([stats.wilcoxon(each).pvalue if each.any() else 1.0 for each in gaps])
        return dict(zip(combinations(self.methods, 2), holm(raw).tolist(), strict=True))

    def differ(self, better: str, worse: str) -> bool:
        """Return whether two methods differ significantly. The better ranked comes first.

        That takes enough data sets, and significance in both Friedman's test and the pair's own.
        """
        return (
            self.has_enough_sets
            and (self.friedman is None or self.friedman < LEVEL)
            and self.pairs[better, worse] < LEVEL
        )

    def standing(self, method: str) -> Standing:
        """Return whether a method is `best` or `tied` for best across the data sets, or else "".

        A method is marked unless one with a better mean rank differs from it significantly. None is
        marked if there are too few data sets for a test.
        """
        leaders = [
            each
            for at, each in enumerate(self.methods)
            if not any(self.differ(better, each) for better in self.methods[:at])
        ]
        if not self.has_enough_sets or method not in leaders:
            return ""
        return "tied" if leaders[1:] else "best"

    def groups(self) -> list[list[str]]:
        """Return the maximal groups of two or more neighbours in rank, of which none differ."""
        groups, end = [], 0
        for start in range(len(self.methods)):
            reached, end = end, max(end, start + 1)
            while end < len(self.methods) and not any(
                self.differ(each, self.methods[end]) for each in self.methods[start:end]
            ):
                end += 1
            if end > max(reached, start + 1):
                groups.append(self.methods[start:end])
        return groups

    def conclusion(self) -> str:
        """Return a few sentences on which method ranks best, and whether that is significant."""
        first, *others = self.methods
        has = "shares" if self.mean_ranks[first] == self.mean_ranks[others[0]] else "has"
        sentences = [
            f"By {self.metric} on {self.sets} data sets, {first} {has} "
            f"the best mean rank, {self.mean_ranks[first]:.2f} of {len(self.methods)}."
        ]
        if self.friedman is not None:
            sentences.append(f"Friedman's test gives p = {self.friedman:.2g}.")
        tied = [each for each in others if not self.differ(first, each)]
        if not self.has_enough_sets:
            sentences.append(
                f"These are too few data sets to tell {len(self.methods)} methods apart: "
                f"that takes at least {self.sets_needed}."
            )
        elif not tied:
            sentences.append(f"It differs from every other method at the {LEVEL:.0%} level.")
        else:
            rivals = ", ".join(tied) if tied != others or len(tied) == 1 else "any other method"
            sentences.append(f"It does not differ significantly ({LEVEL:.0%} level) from {rivals}.")
        if self.left_out:
            sentences.append(
                "The ranking needs every method on every data set, so it leaves out "
                f"{'; '.join(self.left_out)}."
            )
        return " ".join(sentences)


def rankings(boards: Sequence[Board]) -> dict[str, list[Ranking]]:
    """Return each contest's rankings, one for each judging metric, with its leading metric first.

    The key is the task's name, with the source of k if the task has several. A contest is left out
    unless at least two methods ran on at least two data sets.
    """
    found: dict[str, list[Ranking]] = {}
    held = contests(boards)
    for contest in held:
        is_alone = sum(each.task is contest.task for each in held) == 1
        name = contest.task.name + ("" if is_alone else f", {contest.k_source}")
        if ranked := [r for metric in contest.metrics() if (r := rank(contest.boards, metric))]:
            found[name] = ranked
    return found


def rank(boards: Sequence[Board], metric: str) -> Ranking | None:
    """Rank the methods of these boards by a metric, or return None if there are too few.

    A data set counts once, by its mean over all k, because its boards are not independent.
    """
    by_set: dict[Any, list[Board]] = defaultdict(list)
    for board in boards:
        if board.means(metric):
            by_set[board.record.dataset.name, board.record.dataset.series].append(board)
    sets = list(by_set.values())
    entrants = [each for own in sets for board in own for each in board.entrants]
    # A method that the metric never applies to is not ranked, but one that always failed is.
    finishers = {each.label for each in entrants if each.finished}
    methods = sorted(
        {e.label for e in entrants if metric in e.summaries or e.label not in finishers}
    )
    if len(sets) < 2:
        return None
    losses = np.array(
        [np.mean([_losses(board, metric, methods) for board in own], axis=0) for own in sets]
    )
    # A run that was never tried is no loss. Drop its method or its data set, whichever keeps more.
    is_tried = ~np.isnan(losses)
    whole_sets, whole_methods = is_tried.all(axis=1), is_tried.all(axis=0)
    if whole_methods.sum() > 1 and whole_methods.mean() >= whole_sets.mean():
        left_out = np.array(methods)[~whole_methods].tolist()
        losses, methods = losses[:, whole_methods], np.array(methods)[whole_methods].tolist()
    else:
        left_out = [sets[at][0].title for at in np.flatnonzero(~whole_sets)]
        losses = losses[whole_sets]
    if min(losses.shape) < 2:
        return None
    from scipy import stats

    ranks = stats.rankdata(losses, axis=1)
    order = np.argsort(ranks.mean(axis=0), kind="stable")
    methods = [methods[at] for at in order]
    return Ranking(boards[0].task, metric, methods, ranks[:, order], losses[:, order], left_out)


def _losses(board: Board, metric: str, methods: Sequence[str]) -> list[float]:
    """Return each method's mean on a board, signed so that lower is better.

    It is infinite for a method that ran but has no value, and NaN for one that did not run or
    was not measured.
    """
    sign = -1 if higher_is_better(metric) else 1
    losses = {each.label: math.inf for each in board.entrants if each.was_measured(metric)}
    losses |= {label: sign * mean for label, mean in board.means(metric).items()}
    return [losses.get(label, math.nan) for label in methods]
