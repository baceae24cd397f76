"""Every name that a release had, in a file for each release. No file ever loses an entry."""

import inspect
import json
import pkgutil
from pathlib import Path

import pytest
from omegaconf import OmegaConf

from bibench.cli.config import compose_config
from bibench.core.registry import ALGORITHMS, CONF, DATASETS, METRICS

RELEASES = {
    commit: json.loads(Path(__file__).with_name(f"names_{commit}.json").read_text())
    for commit in ("1cc95c9", "554f602")
}
REGISTRIES = {each.config_group: each for each in (ALGORITHMS, DATASETS, METRICS)}


@pytest.mark.parametrize(
    ("commit", "path"),
    [(commit, path) for commit in RELEASES for path in RELEASES[commit]["exports"]],
)
def test_an_export_keeps_its_members_or_arguments(commit, path):
    export, names = pkgutil.resolve_name(path), RELEASES[commit]["exports"][path]
    if inspect.isclass(export):
        assert set(names) <= {*dir(export), *getattr(export, "__dataclass_fields__", ())}
    else:
        assert [name for name in inspect.signature(export).parameters if name in names] == names


@pytest.mark.parametrize("commit", RELEASES)
def test_each_plugin_keeps_its_module_and_parameters(commit):
    for option, (path, parameters) in RELEASES[commit]["plugins"].items():
        group, name = option.split("=")
        plugin = pkgutil.resolve_name(path)
        assert REGISTRIES[group].load(name) is plugin
        assert set(parameters) <= set(plugin.defaults())


@pytest.mark.parametrize("commit", RELEASES)
def test_config_keys_and_presets_remain(commit):
    config = compose_config([])
    for key in RELEASES[commit]["keys"]:
        assert OmegaConf.select(config, key, default="absent") != "absent", key
    for option in RELEASES[commit]["options"]:
        assert (CONF / f"{option.replace('=', '/')}.yaml").exists()
