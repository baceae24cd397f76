"""What a run says of its clusters: markers, typical rows, notes, and the page's size."""

import csv

import numpy as np
import pytest

import bibench
from bibench.core.registry import ALGORITHMS
from bibench.datasets.adapters import as_data
from bibench.reporting.clusters.descriptions import ClusterDescriptions
from bibench.reporting.clusters.notes import result_notes
from bibench.running.fitting import complete
from tests.commands import records, run

LABELS = np.repeat([0, 1, 2], [50, 30, 20])


def shop():
    """Everyone buys column 0. Clusters 1 and 2 also share columns 13 to 16."""
    own = LABELS[:, None] == np.repeat([-1, 0, 1, 2, -1], [1, 4, 4, 4, 4])
    own[50:, 13:] = True
    dense = np.random.default_rng(0).random(own.shape) < np.where(own, 0.7, 0.05)
    dense[:, 0] = True
    dense[7] = own[7] | (np.arange(17) == 0)
    return dense


def evaluation_of(matrix, labels, data=None):
    data = data or as_data(matrix)
    return bibench.Evaluation(data, complete(bibench.Clustering.from_labels(labels), data))


def test_markers_are_distinctive_not_frequent():
    dense = shop()
    descriptions = ClusterDescriptions(evaluation_of(dense, LABELS))
    assert set(descriptions.largest_clusters()[0]["top"][:4]) == {"1", "2", "3", "4"}
    typical = descriptions.typical_rows(np.arange(3), 4)
    assert [set(LABELS[rows]) for rows in typical] == [{0}, {1}, {2}]
    assert np.array_equal(dense[typical[0][0]], dense[7])
    assert [near[0] for near in descriptions.nearest(np.arange(3), 2)][1:] == [2, 1]


@pytest.mark.parametrize(
    ("labels", "phrase"),
    [
        (np.where(np.arange(100) % 4, -1, LABELS), "75% of the rows are in no cluster"),
        (np.repeat([0, 1], [95, 5]), "nearly all rows, 95 of 100"),
        (np.append(LABELS[:-2], [3, 4]), "2 of 5 clusters have a single row"),
        (np.arange(100) % 3, "bits_saved is -"),
        (LABELS, None),
    ],
)
def test_a_degenerate_result_is_noted_with_what_to_try(labels, phrase):
    evaluation = evaluation_of(shop(), labels)
    metrics = bibench.score(evaluation.clustering, evaluation.data)
    notes = result_notes(
        ClusterDescriptions(evaluation), metrics, ALGORITHMS.create("sofa"), "sofa"
    )
    assert any(phrase in note for note in notes) if phrase else notes == []
    assert all("algo=auto" in note for note in notes)


def notes_of(*arguments, cwd):
    """Run a command, and return its standard error with the wrapped lines joined."""
    return " ".join(run(*arguments, cwd=cwd).stderr.split())


def write_shop(path):
    lines = [f"@user{row},item{column}\n" for row, column in zip(*shop().nonzero(), strict=True)]
    path.write_text("user,item\n" + "".join(lines))


def test_markers_csv_and_a_report_that_makes_the_page_later(tmp_path):
    write_shop(tmp_path / "shop.csv")
    job = "algo=auto", "dataset=file", "dataset.path=shop.csv", "tracking=none"
    assert "leading apostrophe" in notes_of("-m", *job, "hydra.sweep.dir=out", cwd=tmp_path)
    with (tmp_path / "out/0/markers.csv").open(newline="") as file:
        markers = list(csv.DictReader(file))
    found = bibench.read_clustering(tmp_path / "out/0")
    assert len(markers) == found.columns.nnz > 8
    scores = [float(each["score"]) for each in markers]
    assert scores == sorted(scores, reverse=True)
    dense = shop()[[int(each.removeprefix("@user")) for each in found.row_ids]]
    for each in markers:
        touches, inside = dense[:, int(each["id"][4:])], found.row_labels == int(each["cluster"])
        shares = float(each["share_inside"]), float(each["share_outside"])
        assert shares == pytest.approx((touches[inside].mean(), touches[~inside].mean()), abs=1e-5)

    page = tmp_path / "out/0/clusters.html"
    (tmp_path / "shop.csv").rename(tmp_path / "moved.csv")
    assert "dataset.path=shop.csv (100 x 17" in notes_of("report", "out/0", cwd=tmp_path)
    (tmp_path / "shop.csv").write_text("user,item\na,x\na,y\nb,x\nb,y\n")
    assert "other edges" in notes_of("report", "out/0", cwd=tmp_path)
    assert not page.exists()
    run("report", "out/0", "--data", "moved.csv", cwd=tmp_path)
    assert "@user7" in page.read_text()

    page.unlink()
    (tmp_path / "moved.csv").replace(tmp_path / "shop.csv")
    run(*job, "resume=true", "hydra.run.dir=again", cwd=tmp_path)
    assert records(tmp_path / "again")[0]["reused"]
    assert "@user7" in (tmp_path / "again/clusters.html").read_text()
