"""Names and attributes: in the cache, and joined from a second table."""

import numpy as np
import pandas as pd
import pytest

import bibench
from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError
from bibench.core.registry import DATASETS
from bibench.core.vertices import Vertices
from bibench.datasets.store import cache
from bibench.datasets.store.entry import Entry, write_entry
from bibench.records.record import Record
from bibench.records.stored_data import load_run_data
from tests.commands import records, run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:tests")

EDGES = pd.DataFrame({"user": [1, 1, 2, 3, 3, 7], "film": [10, 20, 10, 30, 20, 10]})
USERS = pd.DataFrame(
    {
        "age": [70, 30, 20, 10],
        "user_id": [7, 3, 2, 1],
        "name": ["Zoë", "Cy", "Bo", "Al"],
        "city": ["Oslo", "Oslo", None, "Rome"],
    }
)
NAMES = ["Al", "Bo", "Cy", "Zoë"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    EDGES.to_csv("edges.csv", index=False)
    return tmp_path


@pytest.fixture
def table(folder):
    def write(text, name="info.csv", encoding="utf-8"):
        (folder / name).write_text(text, encoding)
        return name

    return write


def stored(**parameters):
    return cache.store("file", DATASETS.create("file", {"path": "edges.csv", **parameters}), 0)


def attributes_of(side):
    return {name: values.tolist() for name, values in side.attributes.items()}


def test_attributes_are_cached_compactly_and_outside_the_fingerprint(folder):
    count = 20_000
    facts = {
        "kind": np.array(["a rather long value", "", "é|b"], object)[np.arange(count) % 3],
        "ids": np.array([1.5, np.nan])[np.arange(count) % 2],
    }
    entries = []
    for name, attributes in {"plain": {}, "described": facts}.items():
        raw = RawGraph.from_matrix(np.ones((count, 1)))
        raw.rows = Vertices(raw.rows.ids, attributes=attributes)
        (folder / name).mkdir()
        write_entry(raw, folder / name)
        entries.append(Entry.if_intact(folder / name))
    plain, described = entries
    np.testing.assert_equal(described.data().rows.attributes, facts)
    assert plain.manifest["fingerprint"] == described.manifest["fingerprint"]
    sizes = [(each.folder / "vertices.npz").stat().st_size for each in entries]
    assert sizes[1] - sizes[0] < 2.2 * count


@pytest.mark.parametrize("edges", ["edges.csv", EDGES], ids=["file", "frame"])
@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet", "jsonl", "frame", "index"])
def test_any_table_is_joined_to_a_file_or_a_frame(edges, form):
    info = f"users.{form}"
    if form == "jsonl":
        USERS.to_json(info, orient="records", lines=True)
    elif form in ("frame", "index"):
        info = USERS if form == "frame" else USERS.set_index("user_id")
    else:
        getattr(USERS, f"to_{form}".replace("xlsx", "excel"))(info)  # With its index.
    data = bibench.load(edges, row_info=info)
    assert data.rows.names.tolist() == NAMES
    assert attributes_of(data.rows) == {
        "age": [10, 20, 30, 70],
        "city": ["Rome", "", "Oslo", "Oslo"],
    }
    assert data.notices == ()
    assert "by user_id, names from name" in data.reading


@pytest.mark.parametrize("edges", ["edges.csv", EDGES], ids=["file", "frame"])
def test_the_tables_follow_transposing_filters_and_ordering(edges):
    data = bibench.load(edges, column_info=USERS, transpose=True, min_column_degree=2)
    assert data.columns.names.tolist() == ["Al", "Cy"]
    data = bibench.load(edges, row_info=USERS, order="decreasing")
    assert data.rows.attributes["age"].tolist() == [10, 30, 20, 70]


@pytest.mark.parametrize("spelling", ["00{}", "{}.0", " {} ", "{}.000000000000000000e+00"])
def test_ids_match_however_they_were_saved(table, spelling):
    lines = [f"{spelling.format(i)},{name}\n" for i, name in zip([1, 2, 3, 7], NAMES, strict=True)]
    data = bibench.load(EDGES, row_info=table("id,name\n" + "".join(lines)))
    assert data.rows.names.tolist() == NAMES


def test_ids_that_may_be_different_things_do_not_match():
    big = 2**53 + 1
    ids = ["007", "7", "01", "001", "2", "1.10", str(big - 1), "05"]
    edges = pd.DataFrame({"user": ids * 2, "film": ["x"] * 8 + ["y"] * 8})
    names = {"7": "a", "1": "b", "02": "c", "002": "d", "1.1": "e", f"{big - 1}.0": "f", "5": "g"}
    rows = bibench.load(edges, row_info=pd.Series(names, name="name")).rows
    assert {i: name for i, name in zip(rows.ids, rows.names, strict=True) if name} == {
        "7": "a",
        "05": "g",
    }


def test_unmatched_and_repeated_ids_are_told(table):
    text = "user,name,tag,age\n1,Al,a,10\n1,Al,b,11\n1,Alf,a,12\n2,Bo,a,\n98,X,c,1\n99,Y,c,2\n"
    data = bibench.load(EDGES, row_info=table(text))
    assert data.rows.names.tolist() == ["Al", "Bo", "", ""]
    assert data.rows.attributes["tag"].tolist() == ["a|b", "a", "", ""]
    np.testing.assert_equal(data.rows.attributes["age"], [10, np.nan, np.nan, np.nan])
    missing, unused, repeated = data.notices
    assert missing == "2 of 4 rows have no line in info.csv, such as '3'."
    assert unused.startswith("2 lines of info.csv could not be used")
    assert repeated.startswith("1 id has several lines in info.csv, such as '1'.")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,name\nu1,Al\nu2,Bo\n", "No id in info.csv.*'u1'.*'1'.*row_info_id_field"),
        ("id,visits\nu1,1\nu2,2\nu3,2\nu4,1\n", "No id in info.csv"),
        ("user_id,store_id\nu1,1\nu2,1\nu3,1\nu4,2\nu5,2\n", "No id in info.csv"),
        (",user_id,name\n0,u1,Al\n1,u2,Bo\n2,u3,Cy\n", "No id in info.csv.*user_id"),
        ("id,title\n10,Up\n20,Heat\n", "seems to describe the columns.*column_info"),
    ],
)
def test_a_table_without_the_ids_is_an_error(table, text, message):
    with pytest.raises(BibenchError, match=message):
        bibench.load("edges.csv", row_info=table(text))


def test_a_frames_numbering_is_not_taken_for_ids():
    with pytest.raises(BibenchError, match="No id in row_info"):
        bibench.load(EDGES, row_info=USERS[["name", "city"]])


def test_the_other_sides_table_is_noticed_although_some_ids_match():
    edges = pd.DataFrame({"user": np.arange(60) % 6 + 1, "film": np.arange(60) // 2 * 2 + 1})
    films = pd.DataFrame({"id": np.arange(1, 60, 2), "year": 1990})
    with pytest.raises(BibenchError, match="seems to describe the columns"):
        bibench.load(edges, row_info=films)
    data = bibench.load(edges, row_info=films, row_info_id_field="id")
    assert np.count_nonzero(data.rows.attributes["year"] == 1990) == 3


@pytest.mark.parametrize("ids", [[1, 2, 3, 4], [2, 3, 50, 70], list("wxyz")])
def test_a_matrix_takes_a_line_for_each_row_in_order(ids):
    data = bibench.load(np.eye(4), row_info=pd.DataFrame({"id": ids, "name": NAMES}))
    assert data.rows.names.tolist() == NAMES


def test_a_table_for_the_other_side_of_a_matrix_is_noticed():
    with pytest.raises(BibenchError, match="a line for each column: pass it as column_info"):
        bibench.load(np.ones((2, 4)), row_info=pd.DataFrame({"name": NAMES}))


def test_a_matrix_takes_positions_as_ids_but_not_if_they_count_from_1():
    info = pd.DataFrame({"id": [3, 2, 1, 0], "name": NAMES})
    assert bibench.load(np.eye(4), column_info=info).columns.names.tolist() == NAMES[::-1]
    with pytest.raises(BibenchError, match="count from 1"):
        bibench.load(np.eye(4), column_info=info.assign(id=info.id + 1))


@pytest.mark.parametrize("header", ["", "who,called\n", "user,name\n"])
def test_the_ids_tell_a_header_from_a_first_line(table, header):
    edges = EDGES.assign(user=["page", "page", "bo", "cy", "cy", "zo"])
    data = bibench.load(edges, row_info=table(f"{header}page,Title\nbo,Bo\ncy,Cy\nzo,Zo\n"))
    assert data.rows.names.tolist() == ["Title", "Bo", "Cy", "Zo"]
    assert data.notices == ()


def test_names_need_evidence_and_can_be_chosen():
    info = USERS.drop(columns="name").assign(email=[f"{n}@example.org" for n in "abcd"])
    assert bibench.load(EDGES, row_info=info).rows.names is None
    assert bibench.load("edges.csv", row_info=USERS, row_name_field="none").rows.names is None
    for edges in ("edges.csv", EDGES):
        rows = bibench.load(edges, row_info=USERS, row_name_field="age").rows
        assert rows.names.tolist() == ["10", "20", "30", "70"]
    with pytest.raises(BibenchError, match=r"In row_info.*Did you mean 'city'"):
        bibench.load("edges.csv", row_info=USERS, row_name_field="cty")


def test_only_labels_change_the_fingerprint_and_an_edit_refreshes_the_names(table):
    plain = stored()
    first = stored(row_info=table("id,name,kind\n1,Al,a\n2,Bo,b\n3,Cy,a\n"))
    second = stored(row_info=table("id,name,kind\n1,Di,a\n2,Bo,b\n3,Cy,a\n"))
    labelled = stored(row_info="info.csv", label_field="kind")
    assert [each.entry.data().rows.names[0] for each in (first, second)] == ["Al", "Di"]
    assert (second.fingerprint, second.series) == (plain.fingerprint, plain.series)
    assert len({each.annotations for each in (plain, first, second)}) == 3
    assert labelled.fingerprint != plain.fingerprint
    assert labelled.series != plain.series
    assert labelled.entry.data().rows.truth.toarray().tolist() == [[1, 0], [0, 1], [1, 0], [0, 0]]
    assert (Entry.at(second.entry.folder).graph().matrix() != plain.entry.graph().matrix()).nnz == 0


def test_a_sheet_is_chosen_with_its_own_option():
    with pd.ExcelWriter("shop.xlsx") as book:
        EDGES.to_excel(book, sheet_name="sales", index=False)
        USERS.to_excel(book, sheet_name="users", index=False)
    options = {"member": "sales", "row_info": "shop.xlsx"}
    with pytest.raises(BibenchError, match="Pick one with row_info_member"):
        bibench.load("shop.xlsx", **options)
    assert bibench.load("shop.xlsx", row_info_member="users", **options).rows.names[0] == "Al"


def test_signed_nodes_take_row_info(table):
    edges = table("u,v,weight\n1,2,1\n2,3,-1\n3,7,1\n", "signed.csv")
    for source in (edges, pd.read_csv(edges)):
        data = bibench.load(source, signed=True, row_info=USERS)
        assert data.rows.names.tolist() == data.columns.names.tolist() == NAMES
    with pytest.raises(BibenchError, match="has nodes, and no columns"):
        bibench.load(edges, signed=True, column_info=USERS)
    data = bibench.load(edges, signed=True, bipartite=True, column_info=USERS)
    assert dict(zip(data.rows.ids, data.rows.names, strict=True))["column:7"] == "Zoë"


FLAGS = "|0|1|0|0|0|1" + "|0" * 13
EDITIONS = {
    "1m": {
        "ratings.dat": "1::1::5::978300760\n1::2::3::978300761\n2::1::4::978300762\n",
        "movies.dat": '1::Café, Le (1995)::Action|Comedy\n2::"Up" (2009)::Action|Comedy\n',
        "users.dat": "1::F::1::10::48067\n2::M::56::20::07007\n",
    },
    "100k": {
        "u.data": "1\t1\t5\t881250949\n1\t2\t3\t881250950\n2\t1\t4\t881250951\n",
        "u.item": f'1|Café, Le (1995)|01-Jan-1995||{FLAGS}\n2|"Up" (2009)|||{FLAGS}\n',
        "u.user": "1|24|F|student|48067\n2|53|M|writer|07007\n",
    },
}


@pytest.mark.parametrize("edition", EDITIONS)
def test_movielens_describes_films_and_users(table, folder, edition):
    ratings, films, users = (table(t, name, "latin-1") for name, t in EDITIONS[edition].items())
    for data in (
        bibench.load("movie", path=ratings),
        bibench.load("movie", path=folder),
        bibench.load(ratings, format="edges", row_info=users, column_info=films),
    ):
        assert data.columns.names.tolist() == ["Café, Le (1995)", '"Up" (2009)']
        assert data.columns.attributes["genres"].tolist() == ["Action|Comedy"] * 2
        assert data.rows.names is None
        assert data.rows.attributes["occupation"][1] == "writer"
        assert data.rows.attributes["zip code"].tolist() == ["48067", "07007"]
    assert bibench.load("movie", path=ratings, label_field="gender").rows.true_clusters() == 2


def test_a_headerless_file_of_any_name_is_read(table):
    text = "10::Café, Le (1995)::Action|Comedy\n20::Heat (1995)::Drama\n30::Up (2009)::Drama\n"
    columns = bibench.load(EDGES, column_info=table(text, "films.txt", "latin-1")).columns
    assert columns.names[0] == "Café, Le (1995)"
    assert attributes_of(columns) == {"field 3": ["Action|Comedy", "Drama", "Drama"]}


def test_a_table_with_the_ids_of_both_sides_is_joined_by_the_right_ones():
    edges = pd.DataFrame({"a": np.arange(120) % 20 + 1, "b": np.arange(120) // 3 + 1})
    tags = pd.DataFrame({"user_id": [1] * 20 + [2] * 20, "film_id": range(6, 46), "tag": "x"})
    data = bibench.load(edges, row_field="a", column_field="b", row_info=tags, column_info=tags)
    assert "rows joined to row_info by user_id" in data.reading
    assert "columns joined to column_info by film_id" in data.reading


def test_a_plain_list_of_names_is_joined_to_a_matrix(table):
    names = ["Toy Story (1995)", "Heat (1995)", "Up (2009)", "The Big Sleep (1946)"]
    data = bibench.load(np.eye(4), column_info=table("\n".join(names), "titles.txt"))
    assert data.columns.names.tolist() == names


def test_loaded_data_can_still_be_joined():
    assert bibench.load(bibench.load(EDGES), row_info=USERS).rows.names.tolist() == NAMES


def test_a_stored_run_finds_its_table_again_and_resume_notices_an_edit(folder):
    (project := folder / "project").mkdir()
    EDGES.to_csv(project / "edges.csv", index=False)
    job = "algo=random k=2 dataset=file dataset.path=edges.csv dataset.row_info=users.csv"
    sweep = ["-m", *job.split(), "tracking=none", "resume=true", "hydra.sweep.dir=out"]
    keys = []
    for users in (USERS, USERS.assign(name=list("wxyz"))):
        users.to_csv(project / "users.csv", index=False)
        run(*sweep, cwd=project)
        keys.append(records(project)[-1]["key"])
    assert not records(project)[-1]["reused"]
    assert keys[0] != keys[1]

    moved = project.rename(folder / "moved")
    last = max(moved.rglob("result.json"), key=lambda path: path.stat().st_mtime_ns).parent
    assert load_run_data(Record.read(last), last).rows.names.tolist() == list("zyxw")
    (folder / "data").mkdir()
    for name in ("edges.csv", "users.csv"):
        (moved / name).rename(folder / "data" / name)
    assert load_run_data(Record.read(last), last, "data/edges.csv").rows.names[0] == "z"
    (folder / "data/users.csv").unlink()
    with pytest.raises(BibenchError, match=r"Check dataset\.row_info.*looked for beside it"):
        load_run_data(Record.read(last), last, "data/edges.csv")
