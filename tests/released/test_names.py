"""Every name that commit 1cc95c9 released. The list may grow, and never loses an entry."""

import inspect
import json
import pkgutil
from pathlib import Path

import pytest
from omegaconf import OmegaConf

from bibench.cli.config import compose_config
from bibench.core.registry import ALGORITHMS, CONF, DATASETS, METRICS

RELEASED = json.loads(Path(__file__).with_name("names_1cc95c9.json").read_text())
REGISTRIES = {each.config_group: each for each in (ALGORITHMS, DATASETS, METRICS)}


@pytest.mark.parametrize("path", RELEASED["exports"])
def test_an_export_keeps_its_members_or_arguments(path):
    export, names = pkgutil.resolve_name(path), RELEASED["exports"][path]
    if inspect.isclass(export):
        assert set(names) <= {*dir(export), *getattr(export, "__dataclass_fields__", ())}
    else:
        assert [name for name in inspect.signature(export).parameters if name in names] == names


def test_each_plugin_keeps_its_module_and_parameters():
    for option, (path, parameters) in RELEASED["plugins"].items():
        group, name = option.split("=")
        plugin = pkgutil.resolve_name(path)
        assert REGISTRIES[group].load(name) is plugin
        assert set(parameters) <= set(plugin.defaults())


def test_config_keys_and_presets_remain():
    config = compose_config([])
    for key in RELEASED["keys"]:
        assert OmegaConf.select(config, key, default="absent") != "absent", key
    for option in RELEASED["options"]:
        assert (CONF / f"{option.replace('=', '/')}.yaml").exists()
