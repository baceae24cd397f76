"""auto without k against hope_refined, its growth with the rows, and what compare costs."""

import tempfile
from collections.abc import Iterator

import bibench
from benchmarks.harness import Figure, command_line, fit_seconds, ratio, real_path, seconds

TASTES = GROUPS = 20


def run() -> Iterator[Figure]:
    data = bibench.load("power_law")
    own = fit_seconds("auto", data, repeats=1)
    refined = fit_seconds("hope_refined", data, repeats=1, k=TASTES)
    yield ratio("auto / hope_refined, 20 M edges", own, refined, at_most=2)
    tenth = fit_seconds("auto", bibench.load("power_law", rows=13_800, edges=2_000_000))
    yield ratio("auto's time, 10 times the rows of power_law", own, tenth, at_most=12)
    large, small = (
        fit_seconds("auto", bibench.load("sbm", cluster_rows=rows), repeats)
        for rows, repeats in [(2000, 1), (200, 3)]
    )
    yield ratio("auto's time, 10 times the rows of sbm", large, small, at_most=12)

    data = bibench.load("file", path=real_path("labelled/20Newsgroups.mat"))
    times = fit_seconds("auto", data), fit_seconds("hope_refined", data, k=GROUPS)
    yield ratio("auto / hope_refined, 20 Newsgroups", *times, at_most=2)

    films = "dataset=movie_small", f"dataset.path={real_path('movielens/ml-latest-small.zip')}"
    with tempfile.TemporaryDirectory() as folder:
        # The best of several leaves out the first, which creates the store and compiles.
        single = seconds(lambda: command_line(folder=folder))
        compare = seconds(lambda: command_line("compare", *films, folder=folder), 2)
    yield ratio("compare on movie_small / warm default run", compare, single, at_most=10)
