"""What a format is: a name, a way to recognise its files, and a way to read them."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum, auto

from bibench.core.data import RawGraph
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges.edge_list import EdgeList

Reading = EdgeList | RawGraph


class Claim(IntEnum):
    """How sure a format is that a document is its own."""

    POSSIBLE = auto()
    """It would give a sensible graph, but nothing speaks for it. Only ever offered as advice."""
    PLAUSIBLE = auto()
    """The content fits. Enough unless another format fits as well."""
    EVIDENT = auto()
    """The content has what other formats would not explain."""
    CERTAIN = auto()
    """The file says what it is, so no further format is asked."""


@dataclass(frozen=True)
class Format:
    name: str
    """The value of dataset.format."""
    meaning: str
    claim: Callable[[Document], Claim | None]
    read: Callable[[Document], Reading]
    bipartite: bool = True
    signed: bool = False
    """Which kinds of graph it can hold."""
    companions: str | None = None
    """A pattern for the names of files that go with the data, such as a vocabulary."""
