"""The report's plots as PNG, SVG or PDF figures, sized for a paper."""

import re
from collections.abc import Iterator, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from bibench.records.control_characters import escape_control_characters
from bibench.reporting.curves import curves, summaries_of
from bibench.reporting.exports.figure_files import STYLE, as_bytes, write_figures
from bibench.reporting.leaderboard import COST_METRICS, Board
from bibench.reporting.ranking import Ranking, rankings

_LINE_INCHES = 0.19
"""The height of one line of a critical-difference diagram."""


@matplotlib.rc_context(STYLE)
def difference_diagram(ranking: Ranking, kind: str = "svg") -> bytes:
    """Draw a critical-difference diagram, and return it as the bytes of a file of that `kind`.

    Each method is placed at its mean rank. A bar joins methods that do not differ significantly.
    """
    ranks, groups, count = ranking.mean_ranks, ranking.groups(), len(ranking.methods)
    half, first_line = -(-count // 2), 1.2 + 0.5 * len(groups)
    figure = Figure((4, _LINE_INCHES * (first_line + half)))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(1, count), ylim=(first_line + half, 0), yticks=[])
    axes.spines[["left", "right", "bottom"]].set_visible(False)
    axes.xaxis.tick_top()
    axes.set_xticks(range(1, count + 1, -(-count // 15)))
    axes.set_title(
        f"Mean rank by {escape_control_characters(ranking.metric)} on {ranking.sets} data sets",
        size=9,
    )
    margin = 0.04 * (count - 1)
    for place, (method, rank) in enumerate(ranks.items()):
        is_left = place < half
        depth = first_line + (place if is_left else count - 1 - place)
        end = 1 - margin if is_left else count + margin
        axes.plot([rank, rank, end], [0, depth, depth], color="0.4", linewidth=0.8, clip_on=False)
        beside, align = (end - margin / 3, "right") if is_left else (end + margin / 3, "left")
        axes.text(beside, depth, f"{method} ({rank:.2f})", ha=align, va="center")
    for place, group in enumerate(groups):
        ends = [ranks[group[0]] - margin / 4, ranks[group[-1]] + margin / 4]
        axes.plot(ends, [0.6 + 0.5 * place] * 2, color="black", linewidth=3, clip_on=False)
    return as_bytes(figure, kind)


@matplotlib.rc_context(STYLE)
def _chart(lines: Sequence[dict[str, Any]], titles: tuple[str, str, str], kind: str) -> bytes:
    """Draw lines of means with error bars of one standard deviation, and return the bytes.

    `titles` holds the chart's title, the label of the x axis, and the metric on the y axis.
    """
    figure = Figure((4.2, 3))
    title, across, metric = titles
    axes = figure.add_subplot(
        title=escape_control_characters(title),
        xlabel=escape_control_characters(across),
        ylabel=escape_control_characters(metric),
    )
    values = [point["x"] for line in lines for point in line["points"]]
    is_numeric = not any(isinstance(value, str) for value in values)
    handles, labels = [], []
    for line, marker in zip(lines, cycle("os^Dv<>PX*h"), strict=False):
        points = [point for point in line["points"] if metric in point["metrics"]]
        if not points:
            continue
        points.sort(key=lambda point: point["x"] if is_numeric else 0)
        x = [
            point["x"] if is_numeric else escape_control_characters(str(point["x"]))
            for point in points
        ]
        means = [point["metrics"][metric]["mean"] for point in points]
        spreads = [point["metrics"][metric]["spread"] or 0 for point in points]
        handles.append(axes.errorbar(x, means, spreads, marker=marker, markersize=4, capsize=2))
        labels.append(escape_control_characters(line["label"]))
    if is_numeric and 0 < 50 * min(values) <= max(values):
        axes.set_xscale("log")
        # The usual labels of a log axis are formulas.
        axes.xaxis.set_major_formatter("{x:g}")
        axes.tick_params(which="minor", labelbottom=False)
    axes.grid(color="0.92")
    axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return as_bytes(figure, kind)


def _plots(boards: Sequence[Board], kind: str, chosen: str | None) -> Iterator[tuple[str, bytes]]:
    """Yield the title and bytes of each plot: ranks, quality against time, and curves.

    They show the metric `chosen`, or else each task's main metric.
    """
    for task, ranked in rankings(boards).items():
        if ranking := next((each for each in ranked if chosen in (None, each.metric)), None):
            yield f"ranks {task} {ranking.metric}", difference_diagram(ranking, kind)
    leading: dict[str, str] = {}
    for board in boards:
        metric = chosen or board.main_metric()
        if not metric or not board.means(metric):
            continue
        leading.setdefault(board.record.dataset.name, metric)
        lines = [
            {"label": each.label, "points": [{"x": seconds.mean, "metrics": summaries_of(each)}]}
            for each in board.entrants
            if (seconds := each.summaries.get("fit_seconds"))
        ]
        if len(lines) > 1 and metric not in COST_METRICS:
            titles = board.heading, "fit_seconds", metric
            yield f"time {board.heading} {metric}", _chart(lines, titles, kind)
    for curve in curves(boards):
        metric = leading.get(curve["dataset"])
        if metric and any(metric in p["metrics"] for c in curve["lines"] for p in c["points"]):
            titles = curve["dataset"], curve["parameter"], metric
            yield f"curve {' '.join(titles)}", _chart(curve["lines"], titles, kind)


def write_plots(boards: Sequence[Board], folder: Path, kind: str, metric: str | None) -> list[Path]:
    """Save all plots in a folder as `png`, `svg` or `pdf` files, and return their paths.

    They show `metric`, or else each task's main metric. A file that bibench did not write is never
    replaced.
    """
    files: dict[Path, bytes] = {}
    for title, content in _plots(boards, kind, metric):
        stem = re.sub(r"[^a-z0-9_.]+", "-", title.lower()).strip("-")[:120]
        names = (
            f"{stem}{f'-{number}' * (number > 1)}.{kind}" for number in range(1, len(files) + 2)
        )
        files[next(folder / name for name in names if folder / name not in files)] = content
    return write_figures(files)
