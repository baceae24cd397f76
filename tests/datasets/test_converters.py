"""Each converter on tiny files, and the download of a converted set from a loopback server."""

import gzip
import hashlib
import sys
import threading
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import PurePosixPath

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import bibench
from bibench.core.registry import DATASETS


def zipped(members):
    def write(path):
        with zipfile.ZipFile(path, "w") as archive:
            for name, text in members.items():
                archive.writestr(name, text)

    return write


def gzipped(text):
    return lambda path: path.write_bytes(gzip.compress(text.encode()))


def npy(values):
    return lambda path: np.save(path, values)


def hdf5(arrays):
    def write(path):
        with pytest.importorskip("h5py").File(path, "w") as file:
            for name, values in arrays.items():
                file[name] = values

    return write


def convert(folder, name, *contents):
    """Load a preset from files with these contents, which are texts or functions that write."""
    for source, content in zip(DATASETS.resolve(name)[1]["sources"], contents, strict=True):
        path = folder / PurePosixPath(source).name
        content(path) if callable(content) else path.write_bytes(content.encode())
    return bibench.load(name, path=folder)


def described(data):
    """Return each row's weights by column id, and the classes as sorted lists of row ids."""
    ids, columns = data.rows.ids.tolist(), data.columns.ids.tolist()
    weights = {
        row: {column: weight for column, weight in zip(columns, line, strict=True) if weight}
        for row, line in zip(ids, data.graph.matrix().toarray().tolist(), strict=True)
    }
    assert set(columns) == {column for row in weights.values() for column in row}
    classes = [sorted(data.rows.ids[each > 0].tolist()) for each in data.rows.truth.T.toarray()]
    return weights, sorted(classes)


def ratings(item, users, rating):
    return "".join(f"{user}\t{item}\t{rating}\n" for user in range(users))


ANIME = zipped(
    {
        "anime/anime_ratings.dat": "User_ID\tAnime_ID\tFeedback\n"
        + "".join(ratings(*each) for each in [(1, 10, 8), (2, 9, 5), (3, 10, 2), (4, 10, 1)]),
        "anime/anime_info.dat": 'anime_ids\tname\ttype\n3\t"Up&quot; 2\tMovie\n'
        "1\tNA\tTV\n2\tB\tTV\n"
        "4\tUnknown\t\n",
    }
)
PBMC = {
    "obs": np.array(
        [(b"AC-1", 4, 2000), (b"GT-1", 2, 500)],
        [("index", "S4"), ("bulk_labels", "i1"), ("n_counts", "f4")],
    ),
    "raw.var": np.array([(b"CD4",), (b"CD8",)], [("index", "S3")]),
    "raw.X/data": np.log1p(np.float32([15, 5, 140])),
    "raw.X/indices": [0, 1, 1],
    "raw.X/indptr": [0, 2, 3],
}
ADJACENCY = {"A": sparse.csc_array([[0, 3, 0], [3, 0, 1], [0, 1, 0]]), "truth": [[5], [5], [6]]}
# For each preset: the contents of its files, the expected weights and the expected classes.
CASES = {
    "tr41": (
        ["3 9\n2 1 6 8 1\n1 8 2\n1 3 4\n", "1 0 1\n0 1 0\n"],
        {1: {1: 6, 8: 1}, 2: {8: 2}, 3: {3: 4}},
        [[1, 3], [2]],
    ),
    "bbc": (
        ["a a b\ttrain\ttech\nrare\ttrain\tart\na b c\ttest\tsport\n"],
        {1: {"a": 2, "b": 1}, 3: {"a": 1, "b": 1}},
        [[1], [3]],
    ),
    "tweet": (
        ['{"text": "c++ c++ x", "cluster": 7}\n{"text": "c++ y", "cluster": 7}\n'],
        {1: {"c++": 2}, 2: {"c++": 1}},
        [[1, 2]],
    ),
    "stackoverflow": (
        ["18\tThe LINQ\u2028query?\t\r\n3\tthe linq, the Linq\tquery\t\r\n"],
        {1: {"linq": 1}, 2: {"linq": 2}},
        [[1], [2]],
    ),
    "rna_mix": (
        [
            gzipped('"L1","A2","B3"\n"g1",3,0,1\n"g2",0,0,0\n"g3",0,5,0\n'),
            gzipped("mix,H2228_prop,H1975_prop,HCC827_prop\nA2,1,0,1,0\nB3,2,0,0,1\nL1,3,0,0,1\n"),
        ],
        {"L1": {"g1": 3}, "A2": {"g3": 5}, "B3": {"g1": 1}},
        [["A2"], ["B3", "L1"]],
    ),
    "pbmc68k": (
        [hdf5(PBMC)],
        {"AC-1": {"CD4": 3, "CD8": 1}, "GT-1": {"CD8": 7}},
        [["AC-1"], ["GT-1"]],
    ),
    "mouse_bladder": (
        [hdf5({"X": [[2, 0, 1], [0, 0, 4]], "Y": [1.0, 2.0]})],
        {0: {0: 2, 2: 1}, 1: {2: 4}},
        [[0], [1]],
    ),
    "dblp": (
        ["0\t0\n1\t0\n1\t1\n", "0\t4\n1\t4\n1\t5\n", npy([3, 1])],
        {0: {4: 2, 5: 1}, 1: {4: 1, 5: 1}},
        [[0], [1]],
    ),
    "freebase": (
        ["0\t7\n0\t7\n1\t7\n2\t9\n", npy([0, 1, 0])],
        {0: {7: 1}, 1: {7: 1}, 2: {9: 1}},
        [[0, 2], [1]],
    ),
    "email_eu": (
        [lambda path: savemat(path, ADJACENCY)],
        {1: {2: 1}, 2: {1: 1, 3: 1}, 3: {2: 1}},
        [[1, 2], [3]],
    ),
    "house_bills": (
        ["1,2,2\n4,1\n", "1\n2\n2\n1\n"],
        {1: {1: 1, 2: 1}, 2: {1: 1}, 4: {2: 1}},
        [[1, 4], [2]],
    ),
    "yelp_city": (
        [ratings(1, 5, 4) + ratings(2, 4, 3) + ratings(3, 5, 2), "1\t31\t1\n2\t35\t1\n"],
        {1: dict.fromkeys(range(5), 4)},
        [[1]],
    ),
    "anime": (
        [ANIME],
        {1: dict.fromkeys(range(10), 8), 3: dict.fromkeys(range(10), 2)},
        [[1], [3]],
    ),
    "hmp": (
        [
            zipped({"otutable.txt": "#OTU ID\ts1\ts2\ts3\n90\t4\t1\t0\n17\t0\t2\t0\n5\t0\t0\t6\n"}),
            "#SampleID\tVar\tControlVar\ns3\tStool\tx\n",
            "#SampleID\tVar\tControlVar\ns1\tPlaque\tx\n",
        ],
        {"s1": {90: 4}, "s3": {5: 6}},
        [["s1"], ["s3"]],
    ),
    "vltava": (
        ["\tAbies\tAcer\n1\t0.5\t0\n2\t20\t3\n3\t0\t1\n", "PLOT\tGROUP\n3\t1\n1\t2\n2\t1\n"],
        {1: {"Abies": 0.5}, 2: {"Abies": 20, "Acer": 3}, 3: {"Acer": 1}},
        [[1], [2, 3]],
    ),
    "recipes": (
        ["\tegg\tsea salt\nr1\t1\t0\nr2\t2\t1\n", "\ttype_of_food\nr1\tCookies\nr2\tPizzas\n"],
        {"r1": {"egg": 1}, "r2": {"egg": 1, "sea salt": 1}},
        [["r1"], ["r2"]],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_converter(tmp_path, name):
    contents, weights, classes = CASES[name]
    data = convert(tmp_path, name, *contents)
    assert described(data) == (weights, classes)
    assert "differs from the published file" in data.notices[-1]


def test_titles_become_the_rows_names(tmp_path):
    assert convert(tmp_path, "anime", ANIME).rows.names.tolist() == ["NA", '"Up" 2']
    data = convert(tmp_path, "stackoverflow", *CASES["stackoverflow"][0])
    assert data.rows.names[1] == "the linq, the Linq"


@pytest.mark.parametrize(
    ("name", "contents", "cause"),
    [
        ("freebase", ["0\t7\n", npy(np.array([{}], object))], "allow_pickle"),
        ("house_bills", ["1,3\n", "1\n2\n"], "row 3 has no label"),
        ("tr41", ["1 9\n2 1 6\n", "1\n"], "length that it declares"),
        ("vltava", ["\ta\tb\n1\t2\n", "PLOT\tGROUP\n1\t1\n"], "weight is missing"),
        ("anime", ["not an archive"], "zip"),
    ],
)
def test_a_damaged_file_or_a_pickle_is_refused(tmp_path, name, contents, cause):
    with pytest.raises(bibench.BibenchError, match=f"{name} cannot be converted.*{cause}.*Fetch"):
        convert(tmp_path, name, *contents)


def test_the_plugin_without_a_preset_says_what_it_needs():
    with pytest.raises(bibench.BibenchError, match="Choose a preset"):
        bibench.load("converted")


def test_a_folder_without_a_source_names_it(tmp_path):
    (tmp_path / "ma.txt").write_text("0\t7\n")
    with pytest.raises(bibench.BibenchError, match=r"freebase needs labels\.npy, which"):
        bibench.load("freebase", path=tmp_path)


def test_hdf5_without_h5py_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(bibench.BibenchError, match=r"pip install 'bibench\[h5ad\]'"):
        convert(tmp_path, "mouse_bladder", "any content")


def publish(folder, contents=CASES["house_bills"][0]):
    """Write a hypergraph's files, and return the parameters that describe them."""
    (folder / "my data").mkdir(parents=True)
    sources = ["my data/groups.txt", "my data/labels.txt"]
    for source, text in zip(sources, contents, strict=True):
        (folder / source).write_bytes(text.encode())
    checksums = [f"sha256:{hashlib.sha256(text.encode()).hexdigest()}" for text in contents]
    return {"sources": sources, "checksums": checksums}


@pytest.fixture
def published(monkeypatch, tmp_path):
    """The parameters that point a preset at a loopback server with a tiny hypergraph."""
    monkeypatch.delenv("BIBENCH_OFFLINE")
    monkeypatch.setenv("BIBENCH_DATA", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "site")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield publish(tmp_path / "site") | {"url": f"http://127.0.0.1:{server.server_port}"}
        server.shutdown()


def test_a_downloaded_set_is_converted_and_then_works_offline(published, monkeypatch):
    data = bibench.load("high_school", **published)
    assert (described(data), data.notices) == (CASES["house_bills"][1:], ())
    assert "SocioPatterns" in data.credit
    monkeypatch.setenv("BIBENCH_OFFLINE", "1")
    assert described(bibench.load("high_school", **published)) == described(data)


@pytest.mark.parametrize(
    ("content", "cause"), [("2\n2\n2\n1\n", "does not have the checksum"), (None, "404")]
)
def test_a_wrong_or_missing_download_is_refused_and_not_kept(published, tmp_path, content, cause):
    labels = tmp_path / "site/my data/labels.txt"
    labels.write_text(content) if content else labels.unlink()
    message = rf"high_school cannot be fetched\. labels\.txt .*{cause}.*dataset\.path=FOLDER"
    with pytest.raises(bibench.BibenchError, match=message):
        bibench.load("high_school", **published)
    assert [path.name for path in (tmp_path / "cache").rglob("*.txt")] == ["groups.txt"]


def test_local_files_of_equal_name_are_told_apart(tmp_path, monkeypatch):
    monkeypatch.setenv("BIBENCH_LOCAL_DATA", str(tmp_path))
    first, second = publish(tmp_path / "a"), publish(tmp_path / "b", ["1,2\n", "1\n1\n"])
    assert described(bibench.load("high_school", **first))[1] == [[1, 4], [2]]
    assert described(bibench.load("high_school", **second))[1] == [[1, 2]]
