"""What `dataset.repeats` makes of an edge that is listed several times."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import bibench
from bibench.core.data import Edges, RawGraph
from bibench.core.vertices import Vertices
from bibench.datasets.store.sorting import SortedEdges

RATINGS = pd.DataFrame(
    {"user": list("abaab"), "film": list("xyxxz"), "rating": [5.0, 2.0, 3.0, 1.0, 4.0]}
)


@pytest.mark.parametrize("how", ["sum", "mean", "max", "last"])
@pytest.mark.parametrize(("run_edges", "is_sorted"), [(10_000, False), (64, False), (64, True)])
def test_the_sort_agrees_with_pandas_in_one_run_or_many(how, run_edges, is_sorted):
    rng = np.random.default_rng(0)
    edges = pd.DataFrame(rng.integers(0, [40, 12, 6], (1500, 3)), columns=["r", "c", "w"])
    edges = edges.sort_values("r", kind="stable") if is_sorted else edges
    chunks = [Edges(*part.T) for part in np.array_split(edges.to_numpy(), 50)]
    sides = Vertices.numbered(40), Vertices.numbered(12)
    sorter = SortedEdges(RawGraph(*sides, chunks, is_sorted=is_sorted, repeats=how), run_edges)

    matrix = sparse.vstack([block.matrix() for block in sorter.blocks()]).tocoo()

    expected = edges.groupby(["r", "c"]).w.agg(how)
    assert list(zip(matrix.row, matrix.col, strict=True)) == list(expected.index)
    np.testing.assert_allclose(matrix.data, expected, rtol=1e-6)
    row, column = min(edges[edges.duplicated(["r", "c"])][["r", "c"]].to_numpy().tolist())
    (note,) = sorter.notices()
    assert note.startswith(f"{1500 - len(expected):,} edges repeat an earlier pair")
    assert f"row {row}, column {column}." in note


@pytest.mark.parametrize(("how", "weight"), [(None, 9), ("mean", 3), ("max", 5), ("last", 1)])
def test_files_and_frames_follow_the_option_and_tell_of_it(tmp_path, how, weight):
    RATINGS.to_csv(tmp_path / "ratings.csv", index=False)
    for source in (RATINGS, tmp_path / "ratings.csv"):
        with pytest.warns(UserWarning, match="2 edges repeat .* row a, column x.*repeats="):
            data = bibench.load(source, **({"repeats": how} if how else {}))
        assert data.graph.matrix().toarray().tolist() == [[weight, 0, 0], [0, 2, 4]]


def test_the_weight_limit_applies_to_the_combined_weight():
    with pytest.warns(UserWarning, match="2 edges repeat"):
        data = bibench.load(RATINGS, repeats="last", min_weight=2)
    assert data.graph.matrix().data.tolist() == [2, 4]
    assert len(data.notices) == 1
