"""The workbook and the figures that `bibench report` writes for a single run."""

import csv
import re
import tarfile
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

from bibench.cli import report
from bibench.core.errors import BibenchError
from bibench.core.vertices import Vertices
from bibench.reporting.exports import xlsx
from bibench.reporting.exports.run_figures import write_run_figures
from bibench.reporting.exports.workbook import write_workbook
from tests.commands import ROOT
from tests.reporting.runs import COARSE, FINE, NASTY, evaluation_of, family, record_of, texts

TRICKY = (
    *("=1+1", "007", "+1", "-1", "@SUM(A1)", "1e5", "2020-01-02", "TRUE", "#N/A", "SEPT2", " pad "),
    *("a\x00b\x07", "line\r\nbreak\t", "_x0041_", "'quoted", "\ufffe\ud800", "😀", "{=A1}"),
)


def decoded(value):
    """Undo the escapes of the file format, as Excel does and openpyxl does not."""
    if not isinstance(value, str):
        return value
    return re.sub("_x([0-9A-F]{4})_", lambda match: chr(int(match[1], 16)), value)


def sheets_of(path):
    """Return each sheet as a dict of columns."""
    return {
        sheet.title: {
            name: list(map(decoded, values)) for name, *values in zip(*sheet.values, strict=True)
        }
        for sheet in openpyxl.load_workbook(path)
    }


def written(evaluation, folder):
    path = folder / "clusters.xlsx"
    notes = write_workbook(record_of(evaluation), evaluation.clustering, evaluation, folder, path)
    return sheets_of(path), notes


def test_the_sheets_hold_the_result(tmp_path):
    sheets, notes = written(evaluation_of(*family()), tmp_path)
    assert list(sheets) == [
        "summary",
        "rows",
        "columns",
        "markers",
        "attributes",
        "levels",
        "about",
    ]
    assert (sheets["summary"]["rows"], notes) == ([90, 65, 25], [])
    rows, names = sheets["rows"], sheets["summary"]["name"]
    assert rows["cluster"] == rows["level_0"] == COARSE.tolist()
    assert rows["level_1"] == FINE.tolist()
    assert rows["confidence"] == np.array([0.9, 0.6, 0.3])[COARSE].tolist()
    assert rows["cluster_name"] == [names[cluster] for cluster in COARSE]
    pairs = [
        set(zip(*(sheets[s][f] for f in ("id", "cluster")), strict=True))
        for s in ("markers", "columns")
    ]
    assert pairs[0] == {pair for pair in pairs[1] if pair[1] is not None}
    findings = zip(
        *(sheets["attributes"][f] for f in ("cluster", "field", "value", "inside")), strict=True
    )
    assert (2, "=city", "Kobe", 1) in findings
    tree = sheets["levels"]
    lines = set(zip(tree["level"], tree["cluster"], tree["parent"], strict=True))
    parts = {(1, fine, coarse) for fine, coarse in zip(FINE, COARSE, strict=True)}
    assert lines == {(0, coarse, None) for coarse in COARSE} | parts
    assert tree["name"][:3] == names
    assert any("optimistic" in text for text in sheets["about"]["text"])


def test_text_stays_text(tmp_path):
    data, clustering = family()
    ids = texts(*TRICKY, *map(str, range(180 - len(TRICKY))))
    columns = Vertices(2**62 + np.arange(33), texts(*(f"={number}+1" for number in range(33))))
    data = replace(data, rows=Vertices(ids, ids, attributes={"=a": ids[FINE]}), columns=columns)
    sheets, _ = written(evaluation_of(data, clustering), tmp_path)
    assert sheets["rows"]["id"] == sheets["rows"]["name"] == ids.tolist()
    assert set(sheets["columns"]["id"]) == set(map(str, columns.ids))
    assert {"=1+1", "007"} <= set(sheets["attributes"]["value"])
    assert all(name.startswith("=") for name in sheets["summary"]["name"])
    cells = [
        cell
        for sheet in openpyxl.load_workbook(tmp_path / "clusters.xlsx")
        for line in sheet
        for cell in line
    ]
    kinds = {(cell.data_type, cell.number_format) for cell in cells if isinstance(cell.value, str)}
    assert kinds == {("s", "@")}
    with zipfile.ZipFile(tmp_path / "clusters.xlsx") as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())


@pytest.mark.parametrize(("limit", "kept"), [(100, 180), (50, 150)])
def test_a_long_table_continues_on_further_sheets(tmp_path, monkeypatch, limit, kept):
    monkeypatch.setattr(xlsx, "SHEET_LINES", limit)
    evaluation = evaluation_of(*family())
    sheets, notes = written(evaluation, tmp_path)
    ids = [each for name in sheets if name.startswith("rows") for each in sheets[name]["id"]]
    assert (ids, len(sheets["rows"]["id"])) == (evaluation.data.rows.ids[:kept].tolist(), limit)
    assert "continues on 'rows 2'" in notes[0]
    assert ("see rows.csv for all" in notes[0]) == (kept < 180)
    assert notes[0] in sheets["about"]["text"]


def test_a_text_that_no_cell_holds_is_cut_and_told_and_an_edited_workbook_is_kept(tmp_path):
    path, table = tmp_path / "a.xlsx", xlsx.Table("t", ["id"], [["😀" * 20_000]], 1, "")
    for _ in range(2):
        (note,) = xlsx.write_xlsx(path, [table], [])
    assert "longer texts were cut (1 in all)" in note
    assert sheets_of(path)["t"]["id"] == ["😀" * 16_383 + "…"]
    edited = openpyxl.load_workbook(path)
    edited.properties.lastModifiedBy = "a user"
    edited.save(path)
    with pytest.raises(BibenchError, match="in the way"):
        xlsx.write_xlsx(path, [table], [])


def test_the_figures_name_the_clusters_in_plain_text(tmp_path):
    data, clustering = family()
    columns = Vertices(texts(*(f"$\\{{<b>\x01{number}$" for number in range(33))))
    evaluation = evaluation_of(replace(data, columns=columns), clustering)
    paths = write_run_figures(evaluation, NASTY, tmp_path, "svg")
    assert [path.stem for path in paths] == ["matrix", "map", "markers", "levels"]
    for path in paths:
        text = "\n".join(ElementTree.parse(path).getroot().itertext())
        assert NASTY in text
        assert all(f"{cluster}: $\\{{<b>\\x01" in text for cluster in range(3))


@pytest.mark.parametrize(("archive", "kind"), [("format1", "png"), ("554f602", "pdf")])
def test_a_released_run_gets_them_and_keeps_its_files(tmp_path, monkeypatch, capsys, archive, kind):
    with tarfile.open(ROOT / f"tests/released/project_{archive}.tar.xz") as file:
        file.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    run = tmp_path / "sweep/0"
    (run / "clusters.html").write_text("<title>bibench clusters</title> of an older release")
    stored = {path: path.read_bytes() for path in run.rglob("*") if path.is_file()}
    report.main([str(run)] + ["--plots", kind] * (kind != "png"))
    assert stored == {path: path.read_bytes() for path in stored}
    assert 'id="tree"' in (run / "explorer.html").read_text(encoding="utf-8")
    assert kind.upper().encode() in (run / f"plots/matrix.{kind}").read_bytes()[:4]
    sheets = sheets_of(run / "clusters.xlsx")
    with (run / "rows.csv").open(newline="", encoding="utf-8") as file:
        lines = [(line["id"], int(line["cluster"])) for line in csv.DictReader(file)]
    assert list(zip(sheets["rows"]["id"], sheets["rows"]["cluster"], strict=True)) == lines

    (tmp_path / "edges.csv").unlink()
    report.main([str(run), "-o", "later"])
    assert "Not written: the figures" in " ".join(capsys.readouterr().err.split())
    without_data = sheets_of(tmp_path / "later/clusters.xlsx")
    assert without_data["rows"]["cluster"] == sheets["rows"]["cluster"]
    assert ("markers" in without_data) == (run / "markers.csv").exists()
