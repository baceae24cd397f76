"""Parses a command line, whose settings file, settings and flags may come in any order."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from bibench.cli.settings.arguments import quote_argument
from bibench.cli.settings.blocks import Block, apply_command_line, block_of, blocks_of, names_in
from bibench.cli.settings.file import SUFFIXES, read_settings
from bibench.core.errors import BibenchError
from bibench.datasets.suite import suite_sets

_MULTIRUN = ("-m", "--multirun")
"""The flags that ask for a sweep."""
_CONFIG_DIR = ("-cd", "--config-dir")
"""The flags that name the user's folder of presets."""
_WITH_VALUE = (
    *(*_CONFIG_DIR, "-c", "--cfg", "-p", "--package"),
    *("-cp", "--config-path", "-cn", "--config-name", "--experimental-rerun"),
)
"""Hydra's flags that are followed by a value."""


@dataclass
class Command:
    """A parsed command line."""

    blocks: list[Block] = field(default_factory=lambda: [{}])
    """The grids of jobs, each with all its settings. A single run has one."""
    is_sweep: bool = False
    config_dir: Path | None = None
    """The user's folder of presets."""
    flags: list[str] = field(default_factory=list)
    """Hydra's other flags, with their values."""
    words: list[str] = field(default_factory=list)
    """The arguments that are not a setting, a flag or a settings file, such as folders."""
    file: Path | None = None
    """The YAML file of settings."""
    wants_more_seeds: bool = False
    """True if a sweep that sets no seed is to be repeated with more seeds, if that is cheap."""

    @classmethod
    def parse(cls, arguments: list[str], blocks: list[Block] | None = None) -> Self:
        """Parse the arguments, and read the settings file if they name one.

        Settings on the command line override those of the file. `blocks` can stand in for a file.
        """
        command, typed = cls(blocks or [{}]), []
        remaining = iter(arguments)
        for argument in remaining:
            flag, equals, value = argument.partition("=")
            if flag in _WITH_VALUE:
                command._take_flag(flag, value if equals else next(remaining, ""))
            elif argument in _MULTIRUN:
                command.is_sweep = True
            elif argument.startswith("-") or (
                command.flags[-1:] in (["-i"], ["--info"]) and not equals
            ):
                command.flags.append(argument)
            elif is_settings_file(argument):
                command._take_file(Path(argument).expanduser())
            elif equals or (argument.startswith("~") and not argument.startswith("~/")):
                typed.append(argument)
            else:
                command.words.append(argument)
        if command.file:
            command._read_file(block_of(typed))
        command.is_sweep |= len(command.blocks) > 1
        command.is_sweep |= len(names_in(block_of(typed), "experiment")) > 1
        own = block_of(quote_argument(each, command.is_sweep) for each in typed)
        command.blocks = apply_command_line(list(map(_with_kind, command.blocks)), _with_kind(own))
        return command

    def _take_flag(self, flag: str, value: str) -> None:
        if not value:
            raise BibenchError(f"{flag} needs a value.")
        if flag in _CONFIG_DIR:
            self.config_dir = Path(value).expanduser()
        else:
            self.flags += [flag, value]

    def _take_file(self, path: Path) -> None:
        if self.file:
            raise BibenchError(f"Give one file of settings, not {self.file} and {path}.")
        self.file = path

    def _read_file(self, typed: Block) -> None:
        """Read the settings file into `blocks`. Several values in it make the command a sweep."""
        assert self.file is not None
        settings, folder = read_settings(self.file), self.file.parent
        if presets := settings.pop("config_dir", None):
            self.config_dir = self.config_dir or folder / Path(str(presets)).expanduser()
        try:
            self.blocks = blocks_of(settings, folder, typed)
        except BibenchError as error:
            raise BibenchError(f"{self.file}: {error}") from None
        overrides = {each for block in self.blocks for each in block.values()}
        self.is_sweep |= "hydra.mode=MULTIRUN" in overrides or any(map(has_several, overrides))

    @property
    def shared(self) -> Block:
        """The settings that are the same in all blocks."""
        first, *others = self.blocks
        return {key: each for key, each in first.items() if all(b.get(key) == each for b in others)}

    def refuse_words(self, name: str) -> None:
        """Raise a `BibenchError` if there is a stray word. `name` starts the message."""
        if self.words:
            raise BibenchError(
                f"{name} takes key=value or a YAML file, not '{self.words[0]}'. "
                "To read a data file, use dataset=file dataset.path=FILE."
            )


def _with_kind(block: Block) -> Block:
    """Return the block with `kind=KIND` replaced by the suite's data sets of that kind."""
    if "kind" not in block:
        return block
    if "dataset" in block:
        raise BibenchError("kind picks data sets of the suite. Give kind or dataset, not both.")
    kinds = names_in(block, "kind") or [block["kind"].partition("=")[2]]
    names = ",".join(each.name for kind in kinds for each in suite_sets(kind))
    return block_of(f"dataset={names}" if key == "kind" else each for key, each in block.items())


def is_settings_file(argument: str) -> bool:
    """Return whether an argument names a YAML file, and is not a setting that ends in one."""
    return argument.lower().endswith(SUFFIXES) and ("=" not in argument or Path(argument).is_file())


def has_several(override: str) -> bool:
    """Return whether an override lists several values, as `seed=0,1` does."""
    try:
        return OverridesParser.create().parse_override(override).is_sweep_override()
    except HydraException:  # Composing will say what is wrong with it.
        return False
