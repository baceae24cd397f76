"""The rules of the architecture page that import-linter does not check."""

import grimp

from tests.commands import ROOT


def test_no_two_files_import_each_other():
    graph = grimp.build_graph("bibench", cache_dir=None)
    imports = {(a, b) for a in graph.modules for b in graph.find_modules_directly_imported_by(a)}
    assert [pair for pair in imports if pair[::-1] in imports] == []


def test_no_folder_has_over_16_modules():
    folders = {path.parent for path in ROOT.glob("bibench/**/*.py")}
    assert [folder for folder in folders if len(list(folder.glob("*.py"))) > 16] == []
