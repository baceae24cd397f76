"""auto's time beside the usual recipe, its growth with the rows, and what compare costs."""

import tempfile
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

import bibench
from benchmarks.harness import (
    THREADS,
    Figure,
    Skip,
    command_line,
    fit_seconds,
    ratio,
    real_path,
    seconds,
    seconds_in_turns,
)

TASTES = 20
REAL_SETS = {"20 Newsgroups": "20Newsgroups", "mouse_bladder": "mouse_bladder"}


def recipe(matrix: sparse.csr_array, threads: int) -> list[int]:
    """tf-idf, a truncated SVD, exact nearest neighbours, and igraph's Leiden."""
    from sklearn.decomposition import TruncatedSVD
    from sklearn.feature_extraction.text import TfidfTransformer
    from sklearn.neighbors import kneighbors_graph
    from sklearn.preprocessing import normalize

    try:
        import igraph
    except ImportError:
        raise Skip("the recipe needs `pip install igraph`") from None
    with threadpool_limits(threads):
        points = TruncatedSVD(50, random_state=0).fit_transform(
            TfidfTransformer().fit_transform(matrix)
        )
        links = kneighbors_graph(normalize(points), 15).tocoo()
        graph = igraph.Graph(len(points), np.column_stack([links.row, links.col])).simplify()
        return graph.community_leiden("modularity", resolution=0.5).membership


def against_recipe(name: str, data: bibench.Data, threads: int) -> Figure:
    matrix, fits = data.graph.matrix(), []
    _, theirs = seconds_in_turns(
        lambda: fits.append(bibench.fit("auto", data, threads=threads).cost["fit_seconds"]),
        lambda: recipe(matrix, threads),
        rounds=5,
    )
    what = f"auto / the usual recipe, {name}, {threads} thread{'s' * (threads > 1)}"
    return ratio(what, min(fits), theirs, at_most=2)


def run() -> Iterator[Figure]:
    data = bibench.load("power_law")
    own = fit_seconds("auto", data, repeats=1)
    refined = fit_seconds("hope_refined", data, repeats=1, k=TASTES)
    yield ratio("auto / hope_refined, 20 M edges", own, refined, at_most=2)
    tenth = fit_seconds("auto", bibench.load("power_law", rows=13_800, edges=2_000_000), 1)
    yield ratio("auto's time, 10 times the rows of power_law", own, tenth, at_most=12)
    large, small = (
        fit_seconds("auto", bibench.load("sbm", cluster_rows=rows), repeats)
        for rows, repeats in [(2000, 1), (200, 3)]
    )
    yield ratio("auto's time, 10 times the rows of sbm", large, small, at_most=12)

    films = "dataset=movie_small", f"dataset.path={real_path('movielens/ml-latest-small.zip')}"
    with tempfile.TemporaryDirectory() as folder:
        # The best of several leaves out the first, which creates the store and compiles.
        single = seconds(lambda: command_line(folder=folder))
        compare = seconds(lambda: command_line("compare", *films, "seed=0", folder=folder), 2)
    yield ratio("compare on movie_small, one seed / warm default run", compare, single, at_most=10)

    for name, file in REAL_SETS.items():
        data = bibench.load("file", path=real_path(f"labelled/{file}.mat"))
        for threads in (1, THREADS):
            yield against_recipe(name, data, threads)
