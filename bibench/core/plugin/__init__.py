"""What all plugins share: typed fields as parameters, which are checked and documented."""

from bibench.core.plugin.base import Plugin, parameter
from bibench.core.plugin.documentation import ParameterDescription
from bibench.core.plugin.paths import names_a_file

__all__ = ["ParameterDescription", "Plugin", "names_a_file", "parameter"]
