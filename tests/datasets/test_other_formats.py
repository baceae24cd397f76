"""Matrix files, and the layouts of MovieLens, KONECT and 20 Newsgroups."""

import gzip
import io
import tarfile
import zipfile

import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

import bibench
from bibench import BibenchError
from tests.graphs import classes_of, edges_of


def saved(save, *arguments, **keywords):
    buffer = io.BytesIO()
    save(buffer, *arguments, **keywords)
    return buffer.getvalue()


def as_hmetis(matrix):
    nets = [np.flatnonzero(column) + 1 for column in matrix.T]
    lines = (" ".join(map(str, [2, *net])) for net in nets)
    return f"% nets\n{matrix.shape[1]} {matrix.shape[0]} 1\n" + "\n".join(lines)


WRITERS = {
    "a.npz": lambda m: saved(sparse.save_npz, sparse.csc_array(m)),
    "dense.npz": lambda m: saved(np.savez, counts=m),
    "a.npy": lambda m: saved(np.save, m),
    "a.mat": lambda m: saved(scipy_io.savemat, {"fea": sparse.csc_array(m), "n": 3}),
    "dense.mat.gz": lambda m: gzip.compress(saved(scipy_io.savemat, {"anything": m})),
    "a.mtx": lambda m: saved(scipy_io.mmwrite, sparse.coo_array(m)),
    "windows.txt": lambda m: (
        saved(scipy_io.mmwrite, m).decode().replace("\n", "\r\n").encode("utf-16")
    ),
    "a.hgr": as_hmetis,
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", WRITERS)
def test_matrix_formats_keep_their_shape(load, name, seed):
    matrix = 2.0 * (np.random.default_rng(seed).random((9, 7)) < 0.4)
    matrix[-1] = matrix[:, -1] = 0
    data = load(WRITERS[name](matrix), name)
    assert np.array_equal(data.graph.matrix().toarray(), matrix)
    assert data.rows.ids[0] == (0 if ".np" in name or ".mat" in name else 1)


def test_mat_labels_and_choice_of_variable(load):
    content = saved(
        scipy_io.savemat, {"P": np.eye(3), "Q": np.ones((3, 3)), "gnd": [[4], [4], [9]]}
    )
    with pytest.raises(BibenchError, match=r"several matrices.*dataset\.member"):
        load(content, "a.mat")
    data = load(content, "a.mat", member="Q")
    assert (data.graph.edges, classes_of(data)) == (9, {frozenset("01"), frozenset("2")})


MTX = "%%MatrixMarket matrix coordinate real general\n"
CSR = {"format": "csr", "data": [1.0], "indptr": [0, 1]}
REFUSALS = [
    ("a.mtx", MTX + "900000000000 3 1\n1 1 1\n", "past the limit"),
    ("a.mtx", MTX + "3 3 90000000000\n1 1 1\n", "far too short"),
    ("a.mtx", MTX + "3 3 2\n1 1 1\n", "(?i)truncated"),
    ("a.mtx", MTX + "3 3 2\n1 1 1\n9 1 1\n", r"line 4 \('9 1 1'\)"),
    ("a.mtx", MTX + "3 3 1\n1 2 nan\n", "row 1, column 2 is not a finite"),
    ("a.hgr", "2 3\n1 2\n1 4\n", r"line 3 \('1 4'\)"),
    ("a.hgr", "3 3\n1 2\n", "promises 3"),
    ("a.hgr", "1 900000000000\n1\n", "past the limit"),
    ("a.npz", saved(np.savez, a=np.array([{}])), "never loaded"),
    ("a.npz", saved(np.savez, **CSR, indices=[7], shape=[1, 2]), "cannot be read"),
    ("a.npz", saved(np.savez, **CSR, indices=[0], shape=[1, 10**12]), "past the limit"),
    ("a.npz", saved(np.savez, a=np.eye(30))[:-40], "cut short"),
    ("a.mat", saved(scipy_io.savemat, {"a": np.eye(30)})[:-400], "cut short"),
    ("a.mat", b"MATLAB 7.3 MAT-file" + bytes(200), "-v7"),
    ("a.parquet", b"PAR1" + bytes(40), "cut short"),
]


@pytest.mark.parametrize(
    ("name", "content", "message"), REFUSALS, ids=[case[2] for case in REFUSALS]
)
def test_refusal(load, name, content, message):
    with pytest.raises(BibenchError, match=message):
        load(content, name)


def write_files(folder, files):
    folder.mkdir()
    for name, content in files.items():
        (folder / name).write_bytes(content.encode("utf-8" if name.endswith("csv") else "latin-1"))
    return folder


MOVIELENS = {
    "100k": {
        "u.data": "1\t10\t4\t881250949\n2\t20\t3\t891717742\n",
        "u.item": '10|Misérables, Les (1995)|x\n20|"Up" (2009)|y\n',
    },
    "1m": {
        "ratings.dat": "1::10::4::978300760\n2::20::3::978302109\n",
        "movies.dat": '10::Misérables, Les (1995)::A|B\n20::"Up" (2009)::C\n',
    },
    "20m": {
        "ratings.csv": "userId,movieId,rating,timestamp\r\n"
        "1,10,4.0,964982703\r\n2,20,3.0,964981247\r\n",
        "movies.csv": "movieId,title,genres\r\n"
        '10,"Misérables, Les (1995)",A|B\r\n20,"""Up"" (2009)",C\r\n',
        "tags.csv": "userId,movieId,tag,timestamp\r\n",
    },
}


@pytest.mark.parametrize("layout", MOVIELENS)
def test_movielens_from_a_folder_a_file_and_a_zip(tmp_path, layout):
    folder = write_files(tmp_path / "ml", MOVIELENS[layout])
    with zipfile.ZipFile(tmp_path / "ml.zip", "w") as archive:
        for path in folder.iterdir():
            archive.write(path, f"ml-10M100K/{path.name}")
    for path in (folder, folder / next(iter(MOVIELENS[layout])), tmp_path / "ml.zip"):
        data = bibench.load("movie", path=path)
        assert edges_of(data) == {("1", "10"): 4, ("2", "20"): 3}
        assert list(data.columns.names) == ["Misérables, Les (1995)", '"Up" (2009)']


@pytest.mark.parametrize(
    ("kind", "lines", "expected"),
    [
        ("unweighted", "1 1 7 100\n2 1 7 200", {("1", "1"): 1, ("2", "1"): 1}),
        ("positive", "1 1 2\n1 1 1\n2 1 30000000", {("1", "1"): 3, ("2", "1"): 3e7}),
        ("posweighted", "1 1 .5\n2 1 0", {("1", "1"): 0.5, ("2", "1"): 0}),
        ("dynamic", "1 1 -1 9\n1 1 +1 5\n2 1 +1 5\n2 1 -1 6\n2 1 +1 7", {("2", "1"): 1}),
    ],
)
def test_konect_weight_kinds_names_and_a_wrong_count(tmp_path, kind, lines, expected):
    files = {"out.net": f"% bip {kind}\n% 999 2 1\n{lines}\n", "ent.net.person.name": "Ann\nBo"}
    folder = write_files(tmp_path / "net", files | {"meta.net": "entity-names: person, club\n"})
    with tarfile.open(tmp_path / "net.tar.bz2", "w:bz2") as archive:
        archive.add(folder, "net")
    for path in (folder, folder / "out.net", tmp_path / "net.tar.bz2"):
        data = bibench.load("konect", path=path)
        assert (edges_of(data), list(data.rows.names)) == (expected, ["Ann", "Bo"])


def test_news20_continues_the_numbering_of_its_test_part(tmp_path):
    files = {
        "train.data": "1 1 2\n2 3 1\n",
        "train.label": "1\n2\n",
        "test.data": "1 3 5\n",
        "test.label": "1\n",
    }
    data = bibench.load("news20", path=write_files(tmp_path / "matlab", files))
    assert edges_of(data) == {("1", "1"): 2, ("2", "3"): 1, ("3", "3"): 5}
    assert classes_of(data) == {frozenset("13"), frozenset("2")}
