"""Ranks methods across data sets, with Friedman's test and pairwise Wilcoxon tests."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bibench.reporting.leaderboard import Board, higher_is_better, ordered_metrics
from bibench.reporting.significance import LEVEL, holm
from bibench.reporting.tasks import TASKS, ClusteringTask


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
    """Return each task's rankings, one for each judging metric, with its main metric first.

    A task is left out unless at least two methods ran on at least two data sets.
    """
    found: dict[str, list[Ranking]] = {}
    for name, task in TASKS.items():
        own = [board for board in boards if board.task is task]
        metrics = ordered_metrics((m for board in own for m in board.judging_metrics()), task)
        if ranked := [each for metric in metrics if (each := rank(own, metric))]:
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
    methods = sorted({label for own in sets for board in own for label in board.means(metric)})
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

    It is infinite for a method that ran but has no value, and NaN for one that did not run.
    """
    sign = -1 if higher_is_better(metric) else 1
    losses = dict.fromkeys((entrant.label for entrant in board.entrants), math.inf)
    losses |= {label: sign * mean for label, mean in board.means(metric).items()}
    return [losses.get(label, math.nan) for label in methods]
