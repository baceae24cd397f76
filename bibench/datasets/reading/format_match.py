"""What a file format is: a name, a function that recognises its files, and one that reads them."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum, auto

from bibench.core.data import RawGraph
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges.edge_list import EdgeList

Reading = EdgeList | RawGraph
"""What a format reads: an edge list that can still gain ids, or a graph with fixed vertices."""


class FormatMatch(IntEnum):
    """How well a document matches a format. A later member is a stronger match."""

    POSSIBLE = auto()
    """The format would give a sensible graph, but there is no evidence. It is only suggested."""
    PLAUSIBLE = auto()
    """The content fits. The format is used unless another one fits at least as well."""
    EVIDENT = auto()
    """The content has features that other formats would not explain."""
    COMPLETE = auto()
    """The format explains every field, also those that are evidence for another format."""
    CERTAIN = auto()
    """The file identifies its format, so no further format is checked."""


@dataclass(frozen=True)
class Format:
    """A file format that bibench can detect and read."""

    name: str
    """The value of dataset.format."""
    meaning: str
    """A few words that describe the format in error messages."""
    match: Callable[[Document], FormatMatch | None]
    """Returns how well a document matches the format, or None if it does not match."""
    read: Callable[[Document], Reading]
    """Reads a document in this format, or raises a `BibenchError`."""
    bipartite: bool = True
    """Whether the format can hold a bipartite graph."""
    signed: bool = False
    """Whether the format can hold a signed graph."""
    companions: str | None = None
    """A pattern for the names of files that go with the data, such as a vocabulary."""
