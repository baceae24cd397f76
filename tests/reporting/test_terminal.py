"""What the commands print: its width, and the metrics of a single run."""

import pytest

from bibench.cli import _COMMANDS, listing
from bibench.core.registry import ALGORITHMS, DATASETS, METRICS
from bibench.records.record import Record
from bibench.reporting.clusters.run_output import print_run
from bibench.reporting.console import say, warn
from tests.commands import TINY, records, run


def too_wide(output):
    assert output.strip()
    return [line for line in output.splitlines() if len(line) > 80]


def metric_lines(output):
    """Return the words after each metric's name in the table of a single run."""
    lines = output.partition("Task: ")[2].partition("\n\n")[0].splitlines()
    return {line.split()[0]: " ".join(line.split()[1:]) for line in lines if line[0] == " "}


@pytest.mark.parametrize("command", ["--help", "list", *(f"{name} --help" for name in _COMMANDS)])
def test_help_and_list_fit_80_columns(tmp_path, command):
    assert too_wide(run(*command.split(), cwd=tmp_path, COLUMNS="80").stdout) == []


def test_every_plugins_description_fits_80_columns(capsys):
    for name in {*ALGORITHMS.names(), *DATASETS.names(), *METRICS.names()}:
        listing.main([name])
    # An address or a checksum is one word, which is never broken.
    assert [line for line in too_wide(capsys.readouterr().out) if " " in line.strip()] == []


@pytest.mark.parametrize(
    ("settings", "shown", "hidden"),
    [
        (["algo=random", *TINY], "bits_saved", "hamming_gain"),
        (["algo=random", *TINY], "max_load", "hamming_gain"),
        (["algo=top_k", *TINY], "hamming_gain", "modularity"),
        (["algo=greedy", *TINY], "max_load", "nmi"),
        (["algo=cc_local", "dataset=signed_sbm", "dataset.k=3"], "disagreements", None),
    ],
)
def test_a_single_run_explains_the_metrics_of_its_task(tmp_path, settings, shown, hidden):
    done = run(*settings, "tracking=none", cwd=tmp_path)
    assert too_wide(done.stdout + done.stderr) == []
    printed, stored = metric_lines(done.stdout), records(tmp_path)[0]["metrics"]
    for name in (shown, "fit_seconds"):
        assert printed[name].partition(" ")[2] == METRICS.load(name).meaning != ""
    rest = stored.keys() - printed.keys()
    if hidden:
        assert hidden in rest
        assert f"result.json has {len(rest)} more metrics" in done.stdout
    else:
        assert not rest
        assert "result.json has" not in done.stdout


def test_requested_metrics_and_a_methods_own_figures_are_shown(save_run, capsys):
    metrics = {"recall": 0.5, "precision": 0.25, "rounds": 7}
    folder = save_run("kmeans", metrics, requested={"metrics": {"default": {}, "recall": {}}})
    print_run(Record.read(folder), folder)
    output = capsys.readouterr().out
    assert metric_lines(output) == {
        "recall": f"0.500 {METRICS.load('recall').meaning}",
        "rounds": "7 reported by the method itself",
    }
    assert "result.json has 1 more metric," in output


def test_wrapping_keeps_paths_and_commands_whole_and_a_logged_error_on_one_line(capsys):
    path, command = "/long-name" * 10, "`bibench sync FOLDER`"
    message = f"{'word ' * 13}{command} {path} end"
    say(message)
    warn(message, "Error")
    output = capsys.readouterr()
    assert output.out.splitlines() == [" ".join(["word"] * 13), command, path, "end"]
    assert output.err == f"Error: {message}\n"
