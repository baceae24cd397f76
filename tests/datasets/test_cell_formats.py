"""Single-cell data: AnnData as a file and as an object, and the folders and files of 10x."""

import gzip
import io
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import io as scipy_io
from scipy import sparse

import bibench
from bibench import BibenchError
from bibench.datasets.reading.formats.binary import hdf5
from tests.graphs import classes_of

h5py = pytest.importorskip("h5py")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

COUNTS = np.array([[0, 0, 0], [2, 0, 1], [0, 0, 0], [0, 3, 4], [5, 0, 0]])
CELLS = ["AA-1", "AC-1", "AG-1", "AT-1", "CA-1"]
KINDS = ["T", "B", "", "T", "B"]
FEATURES = {
    "id": ["E1", "CD3", "E2"],
    "name": ["Actb", "CD3_tag", "Cd4"],
    "feature_type": ["Gene Expression", "Antibody Capture", "Gene Expression"],
}


def dense(data):
    return data.graph.matrix().toarray().tolist()


def load(path, **options):
    return bibench.load("file", path=path, **options)


def write(path, arrays, attributes=()):
    """Writes an HDF5 file from nested dicts, with lists of str as text of a fixed width."""

    def fill(group, members):
        for name, each in members.items():
            if isinstance(each, dict):
                fill(group.create_group(name), each)
            else:
                is_text = isinstance(each, list) and isinstance(each[0], str)
                group[name] = np.array(each, "S") if is_text else each

    with h5py.File(path, "w") as file:
        fill(file, arrays)
        for name, each in dict(attributes).items():
            file[name].attrs.update(each)
    return path


def parts(matrix):
    matrix = sparse.csr_array(matrix)
    return {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr}


def test_the_early_layout_of_h5ad(tmp_path):
    genes = np.rec.fromarrays([np.array(list("pqr"), "S")], names="index")
    arrays = {
        "X": COUNTS[:, :2] - 0.5,
        "obs": np.rec.fromarrays([np.array(CELLS, "S"), [1, 0, -1, 1, 0]], names="index,kind"),
        "var": genes[:2],
        "raw.X": parts(COUNTS),
        "raw.var": genes,
        "uns": {"kind_categories": ["B", "T"]},
    }
    layout = {"raw.X": {"h5sparse_format": "csr", "h5sparse_shape": COUNTS.shape}}
    path = write(tmp_path / "a.h5ad", arrays, layout)
    with pytest.raises(BibenchError, match=r"negative weights.*member: raw"):
        load(path)
    data = load(path, member="raw")
    assert (dense(data), list(data.columns.ids)) == (COUNTS.tolist(), list("pqr"))
    assert list(data.rows.attributes["kind"]) == KINDS


def test_categories_by_reference_in_h5ad(tmp_path):
    obs = {"cell": CELLS, "kind": [1, 0, -1, 1, 0], "__categories": {"kind": ["B", "T"]}}
    frames = {"obs": {"_index": "cell"}, "var": {"_index": "id"}}
    path = write(tmp_path / "a.h5ad", {"X": COUNTS, "obs": obs, "var": FEATURES}, frames)
    with h5py.File(path, "a") as file:
        file["obs/kind"].attrs["categories"] = file["obs/__categories/kind"].ref
    assert {k: list(v) for k, v in load(path).rows.attributes.items()} == {"kind": KINDS}


@pytest.fixture
def annotated(tmp_path):
    """The same AnnData as a file and as an object. It has both `.raw` and a layer named raw."""
    obs = {
        "cell": CELLS,
        "kind": {"codes": [1, 0, -1, 1, 0], "categories": ["B", "T"]},
        "age": {"values": [3, 0, 5, 6, 7], "mask": [False, True, False, False, False]},
    }
    var = {"id": FEATURES["id"], "gene_symbols": FEATURES["name"], "alias": list("abc")}
    raw = {"X": 3 * COUNTS, "var": var}
    arrays = {"X": COUNTS, "obs": obs, "var": var, "layers": {"raw": 2 * COUNTS}, "raw": raw}
    frames = {"obs": {"_index": "cell"}, "var": {"_index": "id"}, "raw/var": {"_index": "id"}}
    genes = {"var_names": var["id"], "var": pd.DataFrame(var).set_index("id")}
    kinds, ages = pd.Categorical([k or None for k in KINDS]), pd.array([3, None, 5, 6, 7])
    data = SimpleNamespace(
        X=COUNTS,
        layers=arrays["layers"],
        raw=SimpleNamespace(X=raw["X"], **genes),
        obs_names=CELLS,
        obs=pd.DataFrame({"kind": kinds, "age": ages}, CELLS),
        **genes,
    )
    return write(tmp_path / "a.h5ad", arrays, frames), data


@pytest.mark.parametrize(
    ("member", "factor"), [(None, 1), ("raw", 2), ("layers/raw", 2), ("raw/X", 3)]
)
def test_a_file_and_an_object_give_the_same_matrix(annotated, member, factor):
    for each in annotated:
        data = bibench.load(each, member=member)
        assert dense(data) == (factor * COUNTS).tolist()
        assert any("It also has" in note for note in data.notices)


def test_obs_and_var_give_labels_names_and_attributes(annotated):
    for each in annotated:
        data = bibench.load(each)
        assert (data.rows.truth, list(data.rows.attributes["kind"])) == (None, KINDS)
        np.testing.assert_array_equal(data.rows.attributes["age"], [3, np.nan, 5, 6, 7])
        assert list(data.columns.names) == FEATURES["name"]
        data = bibench.load(
            each, label_field="kind", row_name_field="age", column_name_field="alias"
        )
        assert classes_of(data) == {frozenset({"AA-1", "AT-1"}), frozenset({"AC-1", "CA-1"})}
        assert (list(data.rows.names), data.rows.attributes) == (["3", "", "5", "6", "7"], {})
        assert list(data.columns.names) == list("abc")
        assert bibench.load(each, column_name_field="none").columns.names is None
        data = bibench.load(each, label_field="alias", column_name_field="kind", transpose=True)
        assert (data.rows.true_clusters(), list(data.columns.names)) == (3, KINDS)
        with pytest.raises(BibenchError, match="Did you mean 'kind'"):
            bibench.load(each, label_field="kin")
        with pytest.raises(BibenchError, match="describes the columns"):
            bibench.load(each, label_field="alias")


def matrix_group(counts=COUNTS, **others):
    return parts(counts) | {"shape": counts.shape[::-1], "barcodes": CELLS} | others


def write_sample(folder, name, counts=COUNTS, by_cell=False):
    """Writes the three files of a sample. `name` has a gap for each file's role."""
    scipy_io.mmwrite(matrix := io.BytesIO(), sparse.coo_array(counts if by_cell else counts.T))
    files = {
        f"{name.format('matrix')}.mtx": matrix.getvalue(),
        f"{name.format('barcodes')}.tsv": "\n".join(CELLS[: len(counts)]).encode(),
        f"{name.format('features')}.tsv": pd.DataFrame(FEATURES)
        .to_csv(sep="\t", header=False, index=False)
        .encode(),
    }
    for each, content in files.items():
        (path := folder / f"{each}.gz").parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(gzip.compress(content))
    return folder


@pytest.mark.parametrize("kind", ["h5", "folder", "folder of kallisto"])
def test_types_of_feature_are_noted_and_can_be_chosen(tmp_path, kind):
    if kind == "h5":
        features = FEATURES | {"_all_tag_keys": ["a", "b", "c"]}
        path = write(tmp_path / "a.h5", {"matrix": matrix_group(features=features)})
    else:
        path = write_sample(tmp_path / "a", "{}", by_cell="kallisto" in kind)
    data = load(path, keep_fields=["Gene*"])
    assert (dense(data), list(data.rows.ids)) == (COUNTS[:, [0, 2]].tolist(), CELLS)
    assert (list(data.columns.ids), list(data.columns.names)) == (["E1", "E2"], ["Actb", "Cd4"])
    assert any("1 of 'Antibody Capture'" in each for each in data.notices)
    assert dense(load(path, keep_fields=["antibody*"])) == COUNTS[:, [1]].tolist()
    mixed = load(path)
    assert any("1 of 'Antibody Capture'" in e and '["Gene*"]' in e for e in mixed.notices)
    assert dense(mixed) == COUNTS.tolist()
    assert {k: list(v) for k, v in mixed.columns.attributes.items()} == {
        "feature_type": FEATURES["feature_type"]
    }
    with pytest.raises(BibenchError, match="Choices: Antibody Capture, Gene Expression"):
        load(path, keep_fields=["Peaks"])


@pytest.mark.parametrize("block", [1, 2, 100])
def test_the_h5_of_cell_ranger_2(tmp_path, monkeypatch, block):
    monkeypatch.setattr(hdf5, "BLOCK_EDGES", block)
    genes = {"genes": FEATURES["id"], "gene_names": FEATURES["name"]}
    groups = {"hg19": matrix_group(**genes), "mm10": matrix_group(block * COUNTS, **genes)}
    with pytest.raises(BibenchError, match="several genomes: hg19, mm10"):
        load(path := write(tmp_path / "a.h5", groups))
    (packed := tmp_path / "b.h5.gz").write_bytes(gzip.compress(path.read_bytes()))
    data = load(packed, member="mm10")
    assert (dense(data), list(data.columns.names)) == ((block * COUNTS).tolist(), FEATURES["name"])


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"matrix": matrix_group(features=FEATURES, indices=[0, 2, 1, 2, 3])}, "outside"),
        ({"matrix": matrix_group(features=FEATURES, indptr=[0, 3, 2, 2, 4, 5])}, "does not fit"),
        ({"matrix": matrix_group(features=FEATURES, barcodes=CELLS[1:])}, "names do not fit"),
        ({"matrix": COUNTS, "row_attrs": {}, "col_attrs": {}}, "loom.*read_loom"),
        ({"observation": {}, "sample": {}}, "biom convert"),
        ({"barcode_idx": [1], "umi": [1]}, "list of molecules"),
        ({"X": COUNTS}, "not .h5ad or a 10x matrix"),
    ],
)
def test_other_hdf5_files_are_refused(tmp_path, arrays, message):
    with pytest.raises(BibenchError, match=message):
        load(write(tmp_path / "a.h5", arrays))


@pytest.mark.parametrize("name", ["GSM7_SAMPLE_{}", "GSM7_{}_SAMPLE", "SAMPLE/{}", "SAMPLE.{}"])
def test_one_sample_of_a_folder(tmp_path, name):
    write_sample(tmp_path / "a", name.replace("SAMPLE", "S1"), COUNTS[:4])
    folder = write_sample(tmp_path / "a", name.replace("SAMPLE", "S1_b"), 2 * COUNTS)
    with pytest.raises(BibenchError, match=r"several files.*S1.*Pick one"):
        load(folder)
    first = load(folder, member=f"{name.replace('SAMPLE', 'S1').format('matrix')}.mtx.gz")
    assert (dense(first), list(first.rows.ids)) == (COUNTS[:4].tolist(), CELLS[:4])
    assert dense(load(folder, member="S1_b")) == (2 * COUNTS).tolist()


def test_samples_may_share_their_features_but_not_borrow_barcodes(tmp_path):
    for name in ("GSM1_{}", "GSM2_{}"):
        folder = write_sample(tmp_path / "a", name)
    (folder / "GSM1_features.tsv.gz").unlink()
    (folder / "GSM2_features.tsv.gz").rename(folder / "GSE9_features.tsv.gz")
    assert list(load(folder, member="GSM1").columns.ids) == FEATURES["id"]
    assert any("its folder" in each for each in load(folder / "GSM1_matrix.mtx.gz").notices)
    (folder / "GSM1_barcodes.tsv.gz").unlink()
    assert load(folder, member="GSM1_matrix.mtx").reading.startswith("Matrix Market")
