import pytest

import bibench
from tests.commands import records, run

DATA = "dataset=file", "dataset.path=edges.csv", "tracking=none"
EDGES = "user,item\n=ann,tea\n=ann,rye\nbo,tea\nbo,rye\n007,jam\n007,fig\ndi,jam\ndi,fig\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "edges.csv").write_text(EDGES)
    return tmp_path


def read(folder, **files):
    for side, text in files.items():
        (folder / f"{side}.txt").write_bytes(text.encode())
    paths = {side: str(folder / f"{side}.txt") for side in files}
    return bibench.fit("precomputed", folder / "edges.csv", **paths)


def clusters(clustering):
    frame = clustering.to_frame()
    return {frozenset(own["id"]) for _, own in frame[frame["cluster"] >= 0].groupby("cluster")}


@pytest.mark.parametrize(
    "text",
    [
        "id,cluster\n=ann,tea drinkers\nbo,tea drinkers\n007,7\ndi,7\n",
        "di\t2\n007\t2\nbo\t1\n=ann\t1\n",
        '\ufeff"id";"cluster"\r\n"=ann";1\r\n"bo";1\r\n"007";2\r\n"di";2\r\n',
        '"","x"\n"=ann",1\n"bo",1\n"007",2\n"di",2\n',
        '"","id","cluster"\n"1","=ann",1\n"2","bo",1\n"3","007",2\n"4","di",2\n',
    ],
    ids=["names", "bare", "excel", "r_vector", "r_frame"],
)
def test_rows_are_matched_by_id_however_they_were_saved(folder, text):
    assert clusters(read(folder, rows=text)) == {
        frozenset({"=ann", "bo"}),
        frozenset({"007", "di"}),
    }


def test_columns_join_the_row_clusters_of_their_names(folder):
    rows = "id,cluster\n=ann,a\nbo,a\n007,b\ndi,b\n"
    found = read(folder, rows=rows, columns="id,cluster\njam,b\nfig,b\ntea,a\nrye,a\n")
    assert bibench.score(found, folder / "edges.csv")["hamming_gain"] == 1
    with pytest.raises(bibench.BibenchError, match="no cluster name in common"):
        read(folder, rows=rows, columns="id,cluster\njam,1\nfig,2\n")


def test_missing_ids_are_noted_and_foreign_ones_refused(folder):
    found = read(folder, rows="id,cluster\nbo,a\n007,b\ndi,b\n")
    assert "1 of 4 rows have no cluster" in " ".join(found.details["notes"])
    with pytest.raises(bibench.BibenchError, match=r"algo\.rows"):
        read(folder, rows="id,cluster\nx,a\ny,b\n")


def test_a_stored_result_stands_on_the_leaderboard_and_an_edit_is_noticed(folder):
    run("algo=auto", *DATA, "hydra.run.dir=own", cwd=folder)
    sweep = "-m", "algo=precomputed,random", "algo.rows=own/rows.csv", "algo.seconds=12.5", "k=2"
    sweep += (*DATA, "hydra.sweep.dir=both", "resume=true")
    run(*sweep, cwd=folder)
    own, stored = records(folder / "own")[0]["metrics"], records(folder / "both")[0]["metrics"]
    assert stored["bits_saved"] == own["bits_saved"]
    assert stored["fit_seconds"] == 12.5
    assert "peak_memory_mb" not in stored
    assert (folder / "both/leaderboard.md").read_text().count("###") == 1

    (folder / "own/rows.csv").write_text("id,cluster\n=ann,0\nbo,1\n007,0\ndi,1\n")
    run(*sweep, cwd=folder)
    board = bibench.results(folder / "both", summary=True).set_index("algo")
    assert board.loc["precomputed", "bits_saved_mean"] < own["bits_saved"]
