"""The file formats, one in each module. To add one, write its module and name it below."""

from importlib import import_module

from bibench.datasets.reading.format_match import Format

_MODULES = """
    text.tenx text.simplices text.news20 binary.matlab binary.numpy_file binary.h5ad binary.tenx_h5
    text.hif text.matrix_market text.konect text.pace text.pajek text.hmetis text.cluto text.ldac
    text.svmlight text.networkx_edges text.docword tabular.nested
    tabular.edges tabular.updates tabular.lists tabular.dense tabular.transactions tabular.adjacency
    tabular.categories
"""
"""The order in which formats are checked: folders, binary files, text, and then tables."""
FORMATS: tuple[Format, ...] = tuple(
    import_module(f"{__name__}.{name}").FORMAT for name in _MODULES.split()
)
"""Every format, in the order of `_MODULES`."""
