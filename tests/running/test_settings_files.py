"""The user's own files and presets, blocks, and running a stored run again."""

import shutil
import tarfile

import openpyxl
import pytest

import bibench
from bibench.cli.config import compose_config, section
from bibench.cli.settings.command import Command
from tests.commands import ROOT, TINY, records, run

QUIET = ["tracking=none", "metrics=[clusters]"]


@pytest.fixture
def project(tmp_path):
    ignored = shutil.ignore_patterns("results")
    return shutil.copytree(ROOT / "examples/project", tmp_path / "my project", ignore=ignored)


def jobs(folder, *keys):
    return bibench.results(folder)[list(keys)].astype(object).fillna("").values.tolist()


def test_the_example_runs_from_anywhere_and_again_after_it_moves(project, tmp_path):
    run("tracking=none", "my project/run.yaml", "seed=3", cwd=tmp_path)
    (stored,) = records(project / "results/auto")
    assert (stored["seed"], stored["metrics"]["nmi"]) == (3, 1)
    moved = project.rename(tmp_path / "moved")
    done = run("rerun", "moved/results/auto", "tracking=none", "hydra.run.dir=again", cwd=tmp_path)
    assert "The scores equal those of the stored run" in done.stdout
    assert (tmp_path / "again/rows.csv").read_text() == (
        moved / "results/auto/rows.csv"
    ).read_text()
    with (moved / "data/purchases.csv").open("a") as file:
        file.write("c01,pump\n")
    assert "data has changed" in run("rerun", "results/auto", "tracking=none", cwd=moved).stderr


def test_the_example_sweep_gives_each_block_its_grid(project, tmp_path):
    run(project / "sweep.yaml", "tracking=none", cwd=tmp_path)
    methods = [["hope_plus", 0.1], ["hope_plus", 0.5], ["auto", ""], ["random", ""]]
    expected = sorted([*each, "shop", seed] for each in methods for seed in (0, 1))
    keys = "algo", "algo.alpha", "dataset", "seed"
    assert sorted(jobs(project / "results/sweep", *keys)) == expected
    run("rerun", project / "results/sweep", "tracking=none", "hydra.sweep.dir=again", cwd=tmp_path)
    assert sorted(jobs(tmp_path / "again", *keys)) == expected


def test_subcommands_take_a_file(project, tmp_path):
    assert "shop: 36 x 18" in run("describe", project / "sweep.yaml", cwd=tmp_path).stdout
    done = run("compare", project / "run.yaml", "algo=auto,random", "tracking=none", cwd=tmp_path)
    assert "auto is best, with ami 1.000" in " ".join(done.stdout.split())
    run(*done.stdout.split()[-2:], "tracking=none", cwd=tmp_path)


def test_a_sweep_of_the_first_release_runs_again(tmp_path):
    with tarfile.open(ROOT / "tests/released/project_format1.tar.xz") as archive:
        archive.extractall(tmp_path / "old", filter="data")
    done = run("rerun", "old/sweep/0", "tracking=none", cwd=tmp_path)
    (old,), (new,) = records(tmp_path / "old/sweep/0"), records(tmp_path / "outputs")
    assert new["algo"]["parameters"].items() >= old["algo"]["parameters"].items()
    assert new["metrics"]["nmi"] == old["metrics"]["nmi"]
    assert "Warning" not in done.stderr


def parsed(tmp_path, text, *typed):
    (tmp_path / "own.yaml").write_text(text, "utf-8")
    return Command.parse([str(tmp_path / "own.yaml"), *typed])


@pytest.mark.parametrize(
    ("text", "typed", "blocks", "is_sweep"),
    [
        (
            "algo: {name: sofa, thresholds: [0.3, 0.5]}",
            "",
            ["algo=sofa algo.thresholds=[0.3,0.5]"],
            False,
        ),
        ("algo: {name: sofa, alpha: [0.3, 0.5]}", "", ["algo=sofa algo.alpha=0.3,0.5"], True),
        ("algo.thresholds: [[0.3], [0.5]]", "", ["algo.thresholds=[0.3],[0.5]"], True),
        ("metrics: [nmi, ari]\nresume: yes", "", ["metrics=[nmi,ari] resume=true"], False),
        ("seed: range(3)\nk: 4", "k=5", ["seed=range(3) k=5"], True),
        ("algo: {name: sofa, alpha: 0.5}", "algo=pcv", ["algo=pcv"], False),
        ("algo: [{name: sofa, alpha: 1}, pcv]", "", ["algo=sofa algo.alpha=1", "algo=pcv"], True),
        ("algo: [{name: sofa, alpha: 1}, pcv]", "algo=sofa", ["algo=sofa algo.alpha=1"], True),
        ("defaults: [{override /algo: pcv}]\nalgo: {rank: 2}", "", ["algo=pcv algo.rank=2"], False),
        ("hydra: {sweeper: {params: {seed: '0,1'}}}", "", ["seed=0,1"], True),
        (
            "hydra: {launcher: joblib}\nexperiment: x",
            "",
            ["hydra/launcher=joblib +experiment=x"],
            False,
        ),
    ],
)
def test_what_a_file_means(tmp_path, text, typed, blocks, is_sweep):
    command = parsed(tmp_path, text, *typed.split())
    assert [" ".join(block.values()) for block in command.blocks] == blocks
    assert command.is_sweep == is_sweep


@pytest.mark.parametrize(
    "value", ["007", "no", "a, b", "é (1)", "1e3", "it's", "a\\b", "${", "10:30"]
)
def test_text_in_a_file_stays_text(tmp_path, value):
    folder = tmp_path / "a,b ${c} 'd'"
    folder.mkdir()
    text = f"\ufeffdataset:\r\n  name: file\r\n  path: x.csv\r\n  member: {value}\r\n"
    dataset = section(compose_config(parsed(folder, text)), "dataset")
    assert (dataset["member"], dataset["path"]) == (value, str(folder / "x.csv"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("algo: sofa\nk: 2\nk: 3", "line 3: k is set twice"),
        ("algo: [sofa", "line 1"),
        ("", "holds no settings"),
        ("sed: 1", "Did you mean 'seed'?"),
        ("algo: {name: sofo}", "Did you mean 'sofa'?"),
        ("algo: !!python/object/apply:os.getcwd []", "line 1"),
        ("blocks: [{algo: pcv, algo.alpha: 0.5}, {algo: sofa}]", "Unknown parameter 'algo.alpha'"),
    ],
)
def test_a_mistake_in_a_file_gets_one_message(tmp_path, text, message):
    (tmp_path / "own.yaml").write_text(text)
    (line,) = run("own.yaml", "tracking=none", cwd=tmp_path, code=2).stderr.splitlines()
    assert message in line


def write_presets(folder, texts):
    for name, text in texts.items():
        (folder / f"{name}.yaml").parent.mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.yaml").write_text(text)


def test_the_users_presets_win_wherever_the_flag_stands(tmp_path):
    tiny = "plugin: sbm\nk: 2\ncluster_rows: 11\ncolumns: 90"
    presets = {"dataset/cora": tiny, "algo/random": "plugin: all_on_one", "config": "k: 9"}
    write_presets(tmp_path / "mine", presets)
    for command in ("describe dataset=cora -cd mine", "--config-dir=mine describe dataset=cora"):
        done = run(*command.split(), cwd=tmp_path)
        assert "cora: 22 x 90" in done.stdout
        assert "config.yaml is not a preset" in done.stderr
    run("dataset=cora", "--config-dir", "mine", "algo=random,top_k", "-m", *QUIET, cwd=tmp_path)
    assert jobs(tmp_path / "multirun", "algo", "dataset", "clusters") == [
        ["random", "cora", 1],
        ["top_k", "cora", 2],
    ]


def test_several_experiments_and_blocks_run_each_distinct_job_once(tmp_path):
    head = "# @package _global_\nhydra: {mode: MULTIRUN, sweeper: {params: {%s}}}\n"
    blocks = "blocks: [{algo: 'top_k,sofa', algo.alpha: [0.1, 0.2]}, {algo: top_k, k: 2}]"
    experiments = {"experiment/a": head % "k: 3" + blocks, "experiment/b": head % "algo: random"}
    write_presets(tmp_path / "mine", experiments)
    common = ["-cd", "mine", *TINY, *QUIET]
    run("+experiment=a,b", *common, "hydra.sweep.dir=both", cwd=tmp_path)
    assert jobs(tmp_path / "both", "algo", "algo.alpha", "k") == [
        ["top_k", "", 3],
        ["sofa", 0.1, 3],
        ["sofa", 0.2, 3],
        ["top_k", "", 2],
        ["random", "", 3],
    ]
    assert [each["experiment"] for each in records(tmp_path / "both")] == [*"aaaab"]
    run("+experiment=a", "algo=top_k", *common, "hydra.sweep.dir=narrow", cwd=tmp_path)
    assert jobs(tmp_path / "narrow", "algo", "k") == [["top_k", 3], ["top_k", 2]]


@pytest.mark.parametrize("launcher", ["basic", "joblib"])
def test_a_sweeps_folder_may_differ_by_job(tmp_path, launcher):
    sweep = ["-m", "algo=random,top_k", *TINY, *QUIET, "hydra.sweep.dir=out/${algo.name}"]
    for _ in range(2):
        run(*sweep, f"hydra/launcher={launcher}", "resume=true", cwd=tmp_path)
        found = {str(path.parent.relative_to(tmp_path)) for path in tmp_path.rglob("result.json")}
        assert found == {"out/random/0", "out/top_k/1"}
    assert {path.name for path in (tmp_path / "out").glob("[!.]*/")} == {"random", "top_k"}
    assert len((tmp_path / "out/leaderboard.csv").read_text().splitlines()) == 3


def test_a_choice_of_paths(project):
    shutil.copy(project / "data/purchases.csv", project / "b é.csv")
    paths = "dataset.path=choice(data/purchases.csv,b é.csv)"
    run("-m", "algo=random", "k=2", "dataset=file", paths, *QUIET, cwd=project)
    assert jobs(project / "multirun", "dataset.path") == [["data/purchases.csv"], ["b é.csv"]]


@pytest.mark.parametrize(("typed", "rows"), [("${k}", 4), ("part${k}", 6), ("${a b", 8)])
def test_a_sheets_own_name_comes_before_an_interpolation(tmp_path, typed, rows):
    book = openpyxl.Workbook()
    for name, count in {"${k}": 4, "part2": 6, "${a b": 8, "2": 10}.items():
        sheet = book.create_sheet(name)
        for line in [
            ("user", "item"),
            *((f"u{row}", item) for row in range(count) for item in "ab"),
        ]:
            sheet.append(line)
    book.save(tmp_path / "a.xlsx")
    settings = "dataset=file", "dataset.path=a.xlsx", f"dataset.member={typed}"
    run("algo=random", "k=2", *settings, *QUIET, cwd=tmp_path)
    assert records(tmp_path)[0]["dataset"]["rows"] == rows


def test_control_characters_in_a_name_reach_no_table(project):
    name = "a\x1b[2J\x07\n\u202e.csv"
    shutil.copy(project / "data/purchases.csv", project / name)
    settings = "dataset=file", f"dataset.path={name}", "hydra.sweep.dir=out", "k=2,99"
    run("-m", "algo=random", *settings, *QUIET, cwd=project, code=1)
    run("report", "out", cwd=project)
    for table in ("leaderboard.md", "leaderboard.csv", "leaderboard.tex", "report.html"):
        text = (project / "out" / table).read_text()
        assert "x1b" in text
        assert not set(text) & set("\x1b\x07\u202e")
