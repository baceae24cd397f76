"""The formats of text mining, biology and network science, folders, and the limits."""

import gzip
import io
import sys
import tarfile
import uuid
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet
from scipy import io as scipy_io
from scipy import sparse
from sklearn import datasets

import bibench
from bibench import BibenchError
from bibench.datasets.reading.edges import ids
from bibench.datasets.reading.tables.spellings import Spellings, Texts
from bibench.datasets.reading.tables.table import Field
from tests.datasets.writers import FORMATS, random_file
from tests.graphs import classes_of, edges_of

MATRIX = np.array([[2, 0, 1], [0, 0, 0], [0, 3, 4], [5, 0, 0]])
MTX = "%%MatrixMarket matrix coordinate {} general\n"
FRAME = pd.DataFrame({"user": list("aabcc"), "item": list("pqpqr"), "count": [1, 2, 3, 4, 5]})
EDGES = {(user, item): count for user, item, count in FRAME.to_numpy().tolist()}


def dense(data):
    return data.graph.matrix().toarray().tolist()


def folder_of(tmp_path, files):
    for name, content in files.items():
        (path := tmp_path / "data" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path / "data"


SAVERS = {
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "mark": lambda text: text.replace("\n", "\r").encode("utf-8-sig"),
    "padding": lambda text: text.replace("\n", " \n").rstrip() + "\n\n\n",
    "gzip": lambda text: gzip.compress(text.rstrip("\n").encode()),
}


@pytest.mark.parametrize("saver", SAVERS)
@pytest.mark.parametrize("name", [name for name in FORMATS if "after" not in name])
def test_every_text_format_survives_being_saved(load, name, saver):
    content, expected = random_file(name, seed=3)
    assert edges_of(load(SAVERS[saver](content))) == expected


@pytest.mark.parametrize("multilabel", [False, True])
def test_svmlight_equals_scikit_learn(load, multilabel):
    generator, file = np.random.default_rng(0), io.BytesIO()
    matrix = sparse.random_array((40, 9), density=0.5, rng=generator).astype(np.float32)
    labels = generator.integers(2, size=(40, 3) if multilabel else 40)
    datasets.dump_svmlight_file(matrix.toarray(), labels, file, multilabel=multilabel, comment="x")
    data = load(file.getvalue())
    assert dense(data) == matrix.toarray().tolist()
    members = labels.T if multilabel else [labels == 0, labels == 1]
    assert classes_of(data) == {frozenset(map(str, np.flatnonzero(each))) for each in members}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("docword.txt", "4\n3\n5\n1 1 2\n1 3 1\n3 2 3\n3 3 4\n4 1 5\n"),
        ("cluto.txt", "4 3 5\n1 2 3 1\n\n2 3 3 4\n1 5\n"),
        ("a.lda", "2 0:2 2:1\n0\n2 2:4 1:3\n1 0:5\n"),
        (
            "a.net",
            "*Network n\n*Vertices 7 4\n*Arcs\n1 5 2\n7 1\n3 6 3\n*Edges\n3 7 4\n4 5 5 c Red\n",
        ),
        ("a.net", "*vertices 7 4\n1 a\n*matrix\n2 0 1\n0 0 0\n0 3 4\n5 0 0\n"),
        ("a.mtx", MTX.format("real") + "4 3 5\n1 1 +2\n1 3 1D0\n3 2 .3d+1\n3 3 4\n4 1 5\n"),
        ("a.mtx", MTX.format("real") + "4 3 5\n1 1 0,2e1\n1 3 1,0\n3 2 3\n3 3 4\n4 1 5\n"),
        ("a.mtx", MTX.format("integer") + "4 3 5\n1 1 0.2e1\n1 3 1\n3 2 3\n3 3 4\n4 1 5\n"),
    ],
)
def test_an_empty_row_keeps_its_place(load, name, content):
    assert dense(load(content, name)) == MATRIX.tolist()


def test_a_blank_line_is_an_empty_net_if_the_count_needs_it(load):
    assert dense(load("3 2\n1 2\n\n2\n", "a.hgr")) == [[1, 0, 0], [1, 0, 1]]
    assert dense(load("2 2\n1 2\n\n2\n", "a.hgr")) == [[1, 0], [1, 1]]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.svm", "1 1:2 3:1\n0 2:1\n1 3:one\n", "line 3"),
        ("a.ldac", "2 1:2 3:1\n2 2:1\n", "line 2.*not the count"),
        ("a.mat", "2 3 3\n1 2 3 1\n9 1\n", "line 3.*up to 3"),
        ("a.mat", "3 3 3\n1 2 3 1\n2 1\n", "promises 3"),
        ("a.txt", "2\n3\n9\n1 1 2\n2 3 1\n", "nor their shape"),
        ("a.net", "*Vertices 4 2\n*Edges\n1 3\n1 2\n", "line 4.*one of them up to 2"),
        ("a.mtx", MTX.format("real") + "2 2 2\n1 1 1\n2 2 3kg\n", "line 4"),
        ("a.mtx", MTX.format("real") + "2 2 1\n1 1 1,200\n", "line 3.*decimal point"),
        ("a.mtx", MTX.format("pattern") + "90000000 90000000 1\n1 1\n", "nearly all its vertices"),
        ("a.hgr", "1 90000000\n1\n", "nearly all its vertices"),
        ("a.net", "*Vertices 90000000 1\n*Edges\n1 2\n", "nearly all its vertices"),
        ("a.txt", "90000000\n3\n2\n1 1 2\n2 3 1\n", "nearly all its vertices"),
        ("a.mat", "1 90000000 2\n1 1 2 1\n", "nearly all its vertices"),
    ],
)
def test_refusal(load, name, content, message):
    with pytest.raises(BibenchError, match=message):
        load(content, name)


@pytest.mark.parametrize("line", [b"\n", b"1,2\n", b"1,2\r\n3,4\r\n", b"# nothing\n"])
@pytest.mark.parametrize("in_tar", [False, True])
def test_a_packed_run_of_equal_lines_is_refused(load, line, in_tar):
    content = b"5,6\n7,8\n" * 1500 + line * 2_500_000
    if in_tar:
        file, entry = io.BytesIO(), tarfile.TarInfo("a.csv")
        entry.size = len(content)
        with tarfile.open(fileobj=file, mode="w") as archive:
            archive.addfile(entry, io.BytesIO(content))
        content = file.getvalue()
    with pytest.raises(BibenchError, match="only repeat"):
        load(gzip.compress(content, 1))


@pytest.mark.parametrize(
    ("files", "names"),
    [
        ({"docword.a.txt": "1\n2\n2\n1 1 2\n1 2 1\n", "vocab.a.txt": "fig\nrye\n"}, "columns"),
        ({"a.dat": "2 0:1 1:3\n", "vocab.txt": "fig\nrye\n"}, "columns"),
        ({"a.mat": "1 2 2\n1 1 2 1\n", "a.mat.clabel": "fig\nrye\n"}, "columns"),
        ({"a.net": '*Vertices 3 1\n1 "a"\n2 "fig" 0.1 0.2\n3 rye\n*Edgeslist\n1 2 3\n'}, "columns"),
        ({"out.n": "% bip unweighted\n1 1\n2 1\n", "ent.name.n": "fig\nrye\n"}, "rows"),
        ({"out.n": "% bip unweighted\n1 1\n2 1\n", "ent.n.a.name": "%\n% 2\nfig\nrye\n"}, "rows"),
    ],
)
def test_names_come_with_the_data(tmp_path, files, names):
    data = bibench.load("file", path=folder_of(tmp_path, files))
    assert list(getattr(data, names).names) == ["fig", "rye"]


def test_a_10x_folder_has_cells_as_rows(tmp_path):
    files = {
        "s1_matrix.mtx.gz": MTX.format("integer") + "2 3 2\n1 3 7\n2 1 1\n",
        "s1_barcodes.tsv.gz": "AC-1\nAG-1\nAT-1\n",
        "s1_genes.tsv.gz": "E1\tActb\nE2\tCd4\n",
    }
    folder = folder_of(
        tmp_path, {name: gzip.compress(text.encode()) for name, text in files.items()}
    )
    data = bibench.load("file", path=folder)
    assert edges_of(data) == {("AT-1", "E1"): 7, ("AC-1", "E2"): 1}
    assert list(data.columns.names) == ["Actb", "Cd4"]
    (folder / "s1_genes.tsv.gz").write_bytes(gzip.compress(b"E1\tActb\n"))
    with pytest.raises(BibenchError, match="1 lines where the matrix needs 2"):
        bibench.load("file", path=folder)


@pytest.mark.parametrize("layout", ["csr", "csc", "dense"])
def test_h5ad(tmp_path, layout):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path := tmp_path / "cells.h5ad", "w") as file:
        for frame, names in (("obs", "abcd"), ("var", "pqr")):
            file[f"{frame}/name"] = np.array(list(names), h5py.string_dtype())
            file[frame].attrs["_index"] = "name"
        file["layers/doubled"] = 2 * MATRIX
        if layout == "dense":
            file["X"] = MATRIX
        else:
            matrix = sparse.csr_array(MATRIX).asformat(layout)
            for part in ("data", "indices", "indptr"):
                file[f"X/{part}"] = getattr(matrix, part)
            file["X"].attrs.update({"encoding-type": f"{layout}_matrix", "shape": MATRIX.shape})
    data = bibench.load("file", path=path)
    assert (dense(data), "".join([*data.rows.ids, *data.columns.ids])) == (
        MATRIX.tolist(),
        "abcdpqr",
    )
    assert dense(bibench.load("file", path=path, member="doubled")) == (2 * MATRIX).tolist()


def test_h5ad_names_the_extra_that_it_needs(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(BibenchError, match=r"bibench\[h5ad\]"):
        load(b"\x89HDF\r\n\x1a\n" + bytes(99), "cells.h5ad")


def test_mat_structs_and_text_labels(load):
    file = io.BytesIO()
    scipy_io.savemat(file, {"Problem": {"A": sparse.csc_array(MATRIX), "id": 7, "title": "t"}})
    assert dense(load(file.getvalue(), "a.mat")) == MATRIX.tolist()
    for kind in (object, str):
        scipy_io.savemat(file := io.BytesIO(), {"X": MATRIX, "y": np.array(["a", "bb"] * 2, kind)})
        assert classes_of(load(file.getvalue(), "a.mat")) == {frozenset("02"), frozenset("13")}


@pytest.mark.parametrize("partitions", [["user"], ["item", "user"], ["count"]])
def test_partitions_are_fields(tmp_path, partitions):
    FRAME.to_parquet(tmp_path / "data", partition_cols=partitions)
    data = bibench.load("file", path=tmp_path / "data", row_field="user", column_field="item")
    assert edges_of(data) == EDGES


@pytest.mark.parametrize("kind", ["parquet", "csv", "bare csv", "csv with one header", "json"])
def test_part_files_are_one_table(tmp_path, kind):
    def saved(at, part):
        if kind == "parquet":
            return part.to_parquet(index=False)
        if kind == "json":
            return part.to_json(orient="records", lines=True)
        return part.to_csv(index=False, header=kind == "csv" or ("one" in kind and at == 0))

    parts = enumerate([FRAME[:3], FRAME[:0], FRAME[3:4], FRAME[4:]])
    files = {f"part-0000{at}-c000.{kind[-4:]}": saved(at, part) for at, part in parts}
    folder = folder_of(tmp_path, files | {"_SUCCESS": "", ".part-00000.crc": b"\0"})
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for path in folder.iterdir():
            archive.write(path, f"export/{path.name}")
    for path in (folder, tmp_path / "all.zip"):
        assert edges_of(bibench.load("file", path=path)) == EDGES


def test_renaming_a_partition_is_noticed(tmp_path):
    folder = folder_of(tmp_path, {"user=a/0.csv": "item,count\np,1\nq,2\n"})
    for user in "bc":
        next(folder.iterdir()).rename(folder / f"user={user}")
        assert bibench.load("file", path=folder, row_field="user").rows.ids.tolist() == [user]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"train.csv": "1,2\n", "test.csv": "1,3\n"}, "several files"),
        (
            {"part-0.csv": "user,item\n1,2\n", "part-1.csv": "user,item,n\n1,2,3\n"},
            "different fields",
        ),
        ({"part-0.csv": "1,2\n1,3\n", "part-1.csv": "1,4\n2,3\n2,4\n5\n"}, "part-1.csv, line 4"),
        ({"part-0.csv": "1,2\n", "_delta_log/0.json": "{}"}, "Delta table"),
    ],
)
def test_files_that_are_not_one_table(tmp_path, files, message):
    with pytest.raises(BibenchError, match=message):
        bibench.load("file", path=folder_of(tmp_path, files))


def test_parquet_with_an_index_lists_or_uuids(load):
    table = pd.DataFrame(MATRIX, index=list("abcd"), columns=list("pqr"))
    data = load(table.to_parquet())
    assert (dense(data), list(data.rows.ids)) == (MATRIX.tolist(), list("abcd"))
    lists = FRAME.groupby("user")["item"].agg(list).reset_index()
    assert edges_of(load(lists.to_parquet())) == dict.fromkeys(EDGES, 1)
    user = uuid.UUID(int=2**100)
    for kind in (pa.binary(16), pa.uuid()):
        users = pa.array([user.bytes] * 2, kind)
        parquet.write_table(pa.table({"user": users, "item": [1, 2]}), file := io.BytesIO())
        assert list(load(file.getvalue()).rows.ids) == [str(user)]


def test_a_merged_cell_stands_in_each_of_its_rows(load):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["Sales"], list(FRAME), *FRAME.to_numpy().tolist()]:
        book.active.append(row)
    for cells in ("A1:C1", "A3:A4", "A6:A7"):
        book.active.merge_cells(cells)
    book.save(file)
    assert edges_of(load(file.getvalue())) == EDGES


def test_the_hash_table_equals_a_dictionary():
    generator, spellings, known = np.random.default_rng(0), Spellings(), {}
    for size in (1, 50, 4000, 7, 9000):
        texts = [
            "é" * (n % 3) + "x" * (n % 19) + str(n)[1:] for n in generator.integers(5000, size=size)
        ]
        field = Field(pa.array(["spare", *texts])[1:])
        before, expected = len(known), [known.setdefault(text, len(known)) for text in texts]
        data, starts = field.encoded()
        found = Texts.of(data, starts[:-1], starts[1:])
        numbers, firsts = spellings.numbers(found.digests)
        assert numbers.tolist() == expected
        assert found.decoded(firsts) == list(known)[before:]


def test_the_hash_table_changes_no_id(load, monkeypatch):
    content = "user,item\nZoe\u0308, b\n7,007\nZoë,b \nx,7\n7,b\n"
    expected = load(content)
    monkeypatch.setattr(ids, "_LEAST_ROWS_FOR_NUMBA", 0)
    found = load(content, "again.txt")
    assert (edges_of(found), list(found.columns.ids)) == (edges_of(expected), ["7", "b", "007"])


@pytest.mark.parametrize(
    ("dataset", "name", "content"),
    [
        ("file", "a.mtx", MTX.format("real") + "% by us\n%\n2 2 2\n1 1 1\n% 1 2 1\n2 2 1\n"),
        ("file", "a.hgr", "2 3\n% by us\n1 2\n% 1 3\n2 3\n"),
        ("file", "a.mat", "2 3 3\n% by us\n1 1 2 1\n# 1 3\n3 1\n"),
        ("signed", "a.gr", "p cep 3 2\nc by us\n1 2\nc 1 3\n2 3\n"),
    ],
)
def test_comments_are_counted_in_numbered_formats(tmp_path, dataset, name, content):
    (tmp_path / name).write_text(content)
    data = bibench.load(dataset, path=tmp_path / name)
    note = f"2 lines of {name} were ignored, because they are comments. The first is line 2."
    assert note in data.notices


@pytest.mark.parametrize("name", ["sets.gmt", "sets.txt"])
@pytest.mark.parametrize("descriptions", [("", "", ""), ("", "na", "https://example.org/c")])
def test_a_gene_set_keeps_its_first_gene(load, name, descriptions):
    sets = {"cell cycle, late": "ABC", "heat": "BDEFG", "wound healing": "CA"}
    lines = (
        "\t".join([each, text, *genes, ""])
        for (each, genes), text in zip(sets.items(), descriptions, strict=True)
    )
    data = load("\n".join(lines), name, format=None if "gmt" in name else "adjacency")
    assert edges_of(data) == {(each, gene): 1 for each in sets for gene in sets[each]}
    assert any("describe" in each for each in data.notices) == any(descriptions)


def test_the_genes_of_a_set_may_have_weights(load):
    data = load("heat\t\tA,1.0\tB,0.5\ncold\t\tB,0.25\n", "sets.gmt")
    assert edges_of(data) == {("heat", "A"): 1, ("heat", "B"): 0.5, ("cold", "B"): 0.25}


@pytest.mark.parametrize("pairs", [" 2:1", " 2:1 5:0.5"])
@pytest.mark.parametrize("empty", [7, 400])
def test_svmlight_with_mostly_empty_rows(load, pairs, empty):
    data = load("1\n-1\n" * empty + f"1{pairs}\n-1 7:2\n1\n", "rows.txt")
    assert (len(data.rows), data.graph.edges) == (2 * empty + 3, pairs.count(":") + 1)
    assert data.rows.true_clusters() == 2


@pytest.mark.parametrize(
    "links",
    [
        '*Edges :1 "likes"\n1 3\n2 3\n*Arcs :2 "owns"\n1 3\n2 4\n',
        '*Arcs :1 "likes"\n*Arcs :2 "owns"\n*Arcs\n1: 1 3\n2: 1 3\n1: 2 3\n2: 2 4\n',
    ],
)
def test_the_relations_of_pajek_merge_with_a_note_or_are_chosen(load, links):
    merged = load(f"*Vertices 4 2\n{links}", "a.net")
    assert dense(merged) == [[2, 0], [1, 1]]
    assert any("('likes', 'owns'), which were merged" in each for each in merged.notices)
    for member in ("owns", "2"):
        assert dense(load(None, "a.net", member=member)) == [[1, 0], [0, 1]]
    with pytest.raises(BibenchError, match="Choices: likes, owns"):
        load(None, "a.net", member="hates")


def test_a_pajek_project_may_start_with_a_partition(load):
    data = load("*Partition p\n*Vertices 3\n1\n2\n2\n*Network n\n*Vertices 3 1\n*Edges\n1 3\n")
    assert dense(data) == [[0, 1]]
    assert any("5 lines" in each and "partitions" in each for each in data.notices)


def test_matrix_market_of_unsigned_integers(load):
    assert dense(load(MTX.format("unsigned-integer") + "1 2 1\n1 2 9\n")) == [[0, 9]]


SIMPLICES = {
    "toy-nverts.txt": "2\n3\n1\n",
    "toy-simplices.txt": "9\n2\n2\n4\n9\n4\n",
    "toy-times.txt": "63083183340000\n5\n7\n",
    "toy-node-labels.txt": "2 green tea\n3 oat\n4 rye\n9 7 grains\n",
    "toy-simplex-labels.txt": "13 buns\nlunch\nsnack\n",
    "README.txt": "About the data.\n",
}


@pytest.mark.parametrize("saver", SAVERS)
def test_nverts_and_simplices(tmp_path, saver):
    files = {name: SAVERS[saver](text) for name, text in SIMPLICES.items()}
    data = bibench.load("file", path=folder_of(tmp_path, files))
    assert (dense(data), data.rows.ids.tolist()) == ([[1, 1, 0], [0, 1, 1], [1, 1, 0]], [2, 4, 9])
    assert list(data.rows.names) == ["green tea", "rye", "7 grains"]
    assert list(data.columns.names) == ["13 buns", "lunch", "snack"]
    assert data.columns.attributes["time"].tolist() == [63083183340000, 5, 7]


@pytest.mark.parametrize(
    ("changed", "path", "message"),
    [
        ({"toy-nverts.txt": "2\n3\n"}, "", "lists 6 nodes.*add up to 5"),
        ({"toy-simplices.txt": "9\n2 2\n4\n9\n4\n"}, "", "line 2.*one number"),
        ({"big-simplices.txt": "1\n", "big-nverts.txt": "1\n"}, "", "Pick one"),
        ({}, "toy-simplices.txt", "folder or archive"),
    ],
)
def test_simplices_that_do_not_fit(tmp_path, changed, path, message):
    with pytest.raises(BibenchError, match=message):
        bibench.load("file", path=folder_of(tmp_path, SIMPLICES | changed) / path)


@pytest.mark.parametrize("kind", ["stata", "feather"])
def test_the_advice_for_a_foreign_table_names_its_reader(load, kind):
    getattr(FRAME, f"to_{kind}")(file := io.BytesIO())
    with pytest.raises(BibenchError, match=f"pandas.read_{kind}"):
        load(file.getvalue())
