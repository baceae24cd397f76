import subprocess
import sys

import pytest

import bibench
from tests.commands import ROOT, run


def test_the_example_package_adds_all_three_kinds(tmp_path, monkeypatch):
    install = [sys.executable, "-m", "pip", "install", "-q", "--no-index", "--no-build-isolation"]
    subprocess.run([*install, "--target", tmp_path / "site", ROOT / "examples/plugin"], check=True)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    for argument in ("list", "--help"):
        output = run(argument, cwd=tmp_path).stdout
        assert all(name in output for name in ("nearest_seed", "staircase", "largest_share"))
    headings = ["Partition", " hope_plus", " pcv", " kmeans", "Cover", "Balance", "Signed"]
    headings += ["Methods that declare no task", " nearest_seed", "Data sets"]
    listing = "\n" + run("list", cwd=tmp_path).stdout
    places = [listing.index(f"\n{heading}") for heading in headings]
    assert places == sorted(places)
    assert "algo.rounds" in run("list", "nearest_seed", cwd=tmp_path).stdout
    assert "13 passed" in run("check", "nearest_seed", cwd=tmp_path).stdout

    sweep = (
        "-m",
        "algo=nearest_seed,sofa",
        "algo.rounds=0,9",
        "dataset=staircase",
        "dataset.steps=3",
    )
    run(*sweep, "seed=0,1", "tracking=none", "hydra.sweep.dir=out", cwd=tmp_path)
    table = bibench.results(tmp_path / "out", summary=True).set_index("method")
    assert (
        table.loc["nearest_seed rounds=9", "nmi_mean"]
        > table.loc["nearest_seed rounds=0", "nmi_mean"]
    )
    assert (table["k"] == 3).all()
    assert table["largest_share_mean"].between(1 / 3, 1).all()


@pytest.mark.parametrize(
    ("act", "message"),
    [
        ("scribble", "input unchanged: it changed the matrix"),
        ("unseeded", "same seed twice: two fits"),
        ("short", "malformed result"),
    ],
)
def test_the_conformance_suite_catches_faults(tmp_path, unruly, act, message):
    output = run("check", "unruly", f"algo.act={act}", cwd=tmp_path, code=1).stdout
    assert message in " ".join(output.split())


def test_a_broken_plugin_is_named_and_harms_nothing(tmp_path, unruly):
    output = " ".join(run("list", cwd=tmp_path).stdout.split())
    assert "BROKEN. The algorithm plugin 'unimportable'" in output
    assert output.count("Does what it is told") == 1, "no package can take over the name sofa"
