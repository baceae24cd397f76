"""Builds the tables of methods by data sets, with their means, ranks, marks and notes."""

import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from bibench.datasets.suite import suite_sets
from bibench.reporting.formatting import format_value
from bibench.reporting.leaderboard import Board, Standing, higher_is_better
from bibench.reporting.ranking import Contest, Ranking, contests, rank
from bibench.reporting.significance import LEVEL

_K_SOURCES = {
    "true k": "given the true k",
    "given k": "given k",
    "own k": "finding their own k",
}
"""How a table's title says where the methods' number of clusters came from."""
_FAILURES = {"out_of_memory": "memory"}
"""Shorter words for a status, to fit a cell."""
_PARTIAL = "†"
"""The sign on a mean that some seeds are missing from."""
_OTHER_KIND = "other"
"""The kind of a data set that is not part of the suite, in a table that also has some that are."""
ROW_KEYS = ("task", "k_source", "metric", "row", "kind", "dataset")
"""The columns of table.csv that come before those of the methods."""


@dataclass(frozen=True)
class Cell:
    """One method's entry in one row."""

    value: float | None = None
    text: str = "-"
    """The rounded value, or else why there is none."""
    standing: Standing = ""

    @property
    def remark(self) -> str:
        """What is amiss with the value, or "" if nothing is."""
        if self.value is None:
            return "incomplete" if self.text == "-" else self.text
        return "some seeds gave no value" if self.text.endswith(_PARTIAL) else ""


@dataclass(frozen=True)
class Row:
    """One line of a table: a data set, a mean over data sets, or the mean ranks."""

    role: Literal["dataset", "mean", "rank"]
    label: str
    kind: str
    """The kind of the data sets, such as `text`. It is empty if the row spans all kinds."""
    cells: dict[str, Cell]
    """The entry of each method, by its label."""


@dataclass(frozen=True)
class Overview:
    """One metric for the methods of a contest on each of its data sets."""

    contest: Contest
    metric: str
    methods: list[str]
    """The labels of the methods, in order of mean rank, the best first."""
    sections: list[list[Row]]
    """The rows of each kind with their mean, and then the rows that span all data sets."""
    ranking: Ranking | None
    notes: list[str]
    """Sentences on what is missing, and on how the means and ranks deal with it."""

    @property
    def title(self) -> str:
        """The task, metric and source of k, as in `Partition: ami of methods given the true k`."""
        task, source = self.contest.task.name.capitalize(), _K_SOURCES[self.contest.k_source]
        better = {True: " (higher is better)", False: " (lower is better)", None: ""}
        return f"{task}: {self.metric} of methods {source}{better[higher_is_better(self.metric)]}"

    @property
    def rows(self) -> list[Row]:
        """All the rows, from top to bottom."""
        return [row for section in self.sections for row in section]

    def legend(self, best: str, tied: str) -> str:
        """Return the sentences that explain the values, given the words for the two marks."""
        seeds = {len(e.results) for board in self.contest.boards for e in board.entrants}
        counted = str(min(seeds)) if len(seeds) == 1 else f"{min(seeds)} to {max(seeds)}"
        sentences = [f"Values are means over {counted} seeds."]
        if seeds == {1}:
            sentences = ["Values are of one seed, so no method is marked on a single data set."]
        if any(cell.standing for row in self.rows for cell in row.cells.values()):
            sentences.append(
                f"{best} marks the only method that no other beats significantly, and {tied} marks "
                f"several such methods ({LEVEL:.0%} level in each row, with Holm's correction; "
                "t-tests over seeds, and Wilcoxon's tests over data sets for the mean rank)."
            )
        return " ".join(sentences)


def overviews(
    boards: Sequence[Board], metric: str | None = None, unloaded: Iterable[str] = ()
) -> list[Overview]:
    """Return a table for each task and source of k; none if the boards have only one data set.

    The tables show `metric`, or else each one's leading metric. `unloaded` names the data sets that
    could not be loaded, for a note.
    """
    has_several = len({_data_key(board) for board in boards}) > 1
    return overviews_of_any(boards, metric, unloaded) if has_several else []


def overviews_of_any(
    boards: Sequence[Board], metric: str | None = None, unloaded: Iterable[str] = ()
) -> list[Overview]:
    """Return the tables like `overviews`, but for a single data set too."""
    tables = []
    for contest in contests(boards):
        shown = metric or next(iter(contest.metrics()), None)
        if shown and any(board.means(shown) for board in contest.boards):
            tables.append(_overview(contest, shown, list(unloaded)))
    return tables


def overview_rows(tables: Sequence[Overview]) -> list[dict[str, Any]]:
    """Return the rows of all the tables with unrounded values, and a column for each method.

    The column `best` names the methods that are marked, and `remarks` explains missing values.
    """
    methods = dict.fromkeys(method for table in tables for method in table.methods)
    # A user's method may be called like one of the first columns.
    columns = {
        method: method + " (method)" * (method in (*ROW_KEYS, "best", "remarks"))
        for method in methods
    }
    rows = []
    for table in tables:
        shared = table.contest.task.name, table.contest.k_source, table.metric
        for row in table.rows:
            keys = dict(zip(ROW_KEYS, (*shared, row.role, row.kind, row.label), strict=True))
            values = {columns[each]: row.cells.get(each, Cell()).value for each in methods}
            best = [method for method in table.methods if row.cells[method].standing]
            remarks = [f"{m}: {cell.remark}" for m, cell in row.cells.items() if cell.remark]
            rows.append(keys | values | {"best": "; ".join(best), "remarks": "; ".join(remarks)})
    return rows


def _data_key(board: Board) -> tuple[str, str | None]:
    """Return what is equal for the boards of one data set."""
    return board.record.dataset.name, board.record.dataset.series


def _overview(contest: Contest, metric: str, unloaded: list[str]) -> Overview:
    """Build the table of one contest."""
    ranking = rank(contest.boards, metric) if higher_is_better(metric) is not None else None
    ranked = ranking.methods if ranking else []
    labels = {each.label for board in contest.boards for each in board.entrants}
    methods = [*ranked, *sorted(labels - set(ranked))]
    # No method has a value on the other boards, so they say nothing about any of them.
    scored = [board for board in contest.boards if board.means(metric)]

    sections = []
    by_kind = _by_kind(contest.boards)
    for kind, boards in by_kind.items():
        rows = [_data_row(board, kind, contest, metric, methods) for board in boards]
        if len(by_kind) > 1:
            own = [board for board in boards if board.means(metric)]
            rows.append(_mean_row(f"Mean, {kind}", kind, own, metric, methods))
        sections.append(rows)

    summary = [_mean_row("Mean", "", scored, metric, methods)]
    with_values = {label for board in scored for label in board.means(metric)}
    common = [board for board in scored if board.means(metric).keys() == with_values]
    if common and len(common) < len(scored):
        count = len(set(map(_data_key, common)))
        label = f"Mean, {count} shared set{'s' * (count > 1)}"
        summary.append(_mean_row(label, "", common, metric, methods))
    if ranking:
        cells = {m: Cell(r, f"{r:.2f}", ranking.standing(m)) for m, r in ranking.mean_ranks.items()}
        summary.append(Row("rank", "Mean rank", "", dict.fromkeys(methods, Cell()) | cells))
    sections.append(summary)

    notes = _notes(sections, ranking)
    if unscored := [board.data_label for board in contest.boards if not board.means(metric)]:
        notes.append(
            f"No method has a value on {', '.join(unscored)}, which means and ranks leave out."
        )
    if unloaded:
        notes.append(f"The table lacks {', '.join(unloaded)}, which could not be loaded.")
    return Overview(contest, metric, methods, sections, ranking, notes)


def _by_kind(boards: Sequence[Board]) -> dict[str, list[Board]]:
    """Group boards by the kind of their data. If no data set has a kind, the only key is ""."""
    kinds = {each.name: each.kind for each in suite_sets()}
    groups: dict[str, list[Board]] = {kind: [] for kind in (*kinds.values(), _OTHER_KIND)}
    for board in boards:
        groups[kinds.get(board.record.dataset.name, _OTHER_KIND)].append(board)
    if len(groups[_OTHER_KIND]) == len(boards):
        return {"": list(boards)}
    return {
        kind: sorted(own, key=lambda board: board.record.dataset.name)
        for kind, own in groups.items()
        if own
    }


def _data_row(board: Board, kind: str, contest: Contest, metric: str, methods: list[str]) -> Row:
    """Return the row of one board. A method without a value has the reason in its cell."""
    cells = dict.fromkeys(methods, Cell(text="not run"))
    for entrant in board.entrants:
        if summary := entrant.summaries.get(metric):
            is_whole = summary.is_count and summary.mean % 1 == 0
            text = format_value(metric, int(summary.mean) if is_whole else summary.mean)
            text += _PARTIAL * (summary.runs < len(entrant.results))
            cells[entrant.label] = Cell(summary.mean, text, board.standing(entrant, metric))
        else:
            status = "no value" if entrant.finished else entrant.record.status
            cells[entrant.label] = Cell(text=_FAILURES.get(status, status))
    label = board.title if contest.k_source == "given k" else board.data_label
    return Row("dataset", label, kind, cells)


def _mean_row(label: str, kind: str, boards: list[Board], metric: str, methods: list[str]) -> Row:
    """Return the means over the boards' data sets, each of which counts once.

    A method that lacks any of the values gets no mean, as one over other data would mislead.
    """
    cells = dict.fromkeys(methods, Cell())
    means = [board.means(metric) for board in boards]
    for method in methods:
        if means and all(method in each for each in means):
            by_set = defaultdict(list)
            for board, each in zip(boards, means, strict=True):
                by_set[_data_key(board)].append(each[method])
            mean = statistics.fmean(map(statistics.fmean, by_set.values()))
            cells[method] = Cell(mean, format_value(metric, mean))
    return Row("mean", label, kind, cells)


def _notes(sections: list[list[Row]], ranking: Ranking | None) -> list[str]:
    """Return the sentences that explain a table's gaps, and what its ranks can tell."""
    rows = [row for section in sections for row in section]
    cells = [cell for row in rows if row.role == "dataset" for cell in row.cells.values()]
    notes = []
    if any(cell.value is None for cell in cells):
        notes.append("A method has no mean over data sets on some of which it has no value.")
        if sum(row.role == "mean" for row in sections[-1]) > 1:
            notes.append("The shared sets are those on which the methods can all be compared.")
        if ranking:
            notes.append("A method ranks last where it failed or was skipped.")
    if any(cell.text.endswith(_PARTIAL) for cell in cells):
        notes.append(f"{_PARTIAL} marks a mean over only those seeds that gave a value.")
    if ranking and ranking.left_out:
        notes.append(
            "The ranks need every method on every data set, so they leave out "
            f"{'; '.join(ranking.left_out)}."
        )
    if ranking and not ranking.has_enough_sets:
        notes.append(
            f"These are too few data sets to tell {len(ranking.methods)} methods apart by rank: "
            f"that takes at least {ranking.sets_needed}."
        )
    return notes
