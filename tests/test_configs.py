"""Composes every config, and runs each experiment at a tiny size."""

import json
import re

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf

from bibench.cli import config as configs
from bibench.cli.help import experiment_names
from bibench.cli.settings.blocks import blocks_of
from bibench.core.registry import ALGORITHMS, CONF, DATASETS, METRICS
from tests.commands import python, records

OPTIONS = sorted(
    {f"{path.parent.name}={path.stem}" for path in CONF.glob("*/*.yaml")}
    | {
        f"{each.config_group}={name}"
        for each in (ALGORITHMS, DATASETS, METRICS)
        for name in each.names()
    }
)
TINY_DATA = {
    "sbm": {"k": 3, "cluster_rows": 20, "columns": 200},
    "signed_sbm": {"k": 3, "cluster_nodes": 8, "degree": 6},
    "hidden_coclusters": {"k": 3, "rows": 200},
}
# One process runs a family's experiments, so that they share its warm workers.
RUN_ALL = """
import json, sys
from bibench.cli import main
for arguments in json.loads(sys.argv[1]):
    sys.argv[1:] = arguments
    try:
        main()
    except SystemExit as end:
        assert end.code == 0, arguments
"""


@pytest.mark.parametrize(
    "path",
    [CONF / "config.yaml", *sorted(CONF.glob("engine/*")), *sorted(CONF.glob("tracking/*"))],
    ids=lambda path: path.stem,
)
def test_every_key_has_a_comment_above_it(path):
    lines = path.read_text().splitlines()
    keys = [(a, b) for a, b in zip(["", *lines], lines, strict=False) if re.match(r" *[\w-]", b)]
    assert keys
    assert [line for above, line in keys if not above.lstrip().startswith("# ")] == []


@pytest.mark.parametrize("option", OPTIONS)
def test_config_composes_into_valid_plugins(option):
    group, name = option.split("=")
    swept = swept_values(name) if group == "experiment" else {}
    # A sweep's algo.* keys may belong to only some of its methods; the next test covers them.
    firsts = (f"{key}={each[0]}" for key, each in swept.items() if not key.startswith("algo."))
    config = configs.compose_config([option, *firsts])
    for registry in (ALGORITHMS, DATASETS):
        choice = configs.choice_of(config, registry)
        assert isinstance(registry.create(choice.plugin, choice.parameters), registry.base)


@pytest.mark.parametrize("experiment", experiment_names())
def test_an_experiments_methods_take_its_settings(experiment):
    swept = swept_values(experiment)
    taken = {key for name in swept.get("algo", [None]) for key in first_job(experiment, name)}
    assert taken >= swept.keys()


def first_job(experiment, method=None):
    """The first value of everything, without the algo.* keys that the method lacks."""
    settings = {key: each[0] for key, each in swept_values(experiment).items()}
    settings |= {"algo": method} if method else {}
    config = configs.compose_config(arguments_of(experiment, settings))
    names = {key.removeprefix("algo.") for key in settings if key.startswith("algo.")}
    choice = configs.choice_of(config, ALGORITHMS, others=names)
    for name in names - ALGORITHMS.create(choice.plugin, choice.parameters).parameters().keys():
        del settings[f"algo.{name}"]
    return settings


def arguments_of(experiment, settings):
    return [f"+experiment={experiment}", *(f"{key}={value}" for key, value in settings.items())]


def swept_values(experiment):
    """Over all its blocks."""
    config, values = (
        OmegaConf.to_container(OmegaConf.load(CONF / "experiment" / f"{experiment}.yaml")),
        {},
    )
    for block in blocks_of({key: config[key] for key in ("hydra", "blocks") if key in config}):
        del block["hydra.mode"]
        for each in OverridesParser.create().parse_overrides(list(block.values())):
            own = each.sweep_string_iterator() if each.is_sweep_override() else [each.value()]
            values[each.key_or_group] = [*dict.fromkeys([*values.get(each.key_or_group, []), *own])]
    return values


def tiny(experiment):
    """Every method, at the first value of everything else, on a generated graph."""
    values = swept_values(experiment)
    assert set(values.get("dataset", [])) <= set(DATASETS.names())
    settings = {key: each[0] for key, each in values.items() if key != "algo"}
    dataset = settings["dataset"] if settings.get("dataset") in TINY_DATA else "sbm"
    settings |= {f"dataset.{key}": value for key, value in TINY_DATA[dataset].items()}
    settings |= {"dataset": dataset, "k": 3, "tracking": "none", "hydra.sweep.dir": experiment}
    return ["-m", *arguments_of(experiment, settings)]


@pytest.mark.parametrize("family", sorted({name.split("_")[0] for name in experiment_names()}))
def test_experiments_run_at_a_tiny_size(family, tmp_path):
    names = [name for name in experiment_names() if name.split("_")[0] == family]
    python("-c", RUN_ALL, json.dumps([tiny(name) for name in names]), cwd=tmp_path)
    for name in names:
        results = records(tmp_path / name)
        assert len(results) == len(swept_values(name).get("algo", [None]))
        assert {record["experiment"] for record in results} == {name}
        assert results[0]["status"] == "finished"
