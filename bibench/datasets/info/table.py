"""A table that describes rows or columns, held in memory whatever it was read from."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import xxhash

from bibench.core.errors import BibenchError, unknown_name
from bibench.core.files import archive
from bibench.core.vertices import as_text, factorize
from bibench.datasets.reading.source.text import clean
from bibench.datasets.reading.tables import vocabulary


@dataclass
class Cells:
    """The cells of one field, as its distinct values and a code for each line."""

    name: str
    """The field's name, which is empty if it has none."""
    values: np.ndarray
    """Text in an object array, or numbers."""
    codes: np.ndarray
    numbers: np.ndarray | None = None
    """Each value as a float64, if the field holds numbers."""

    @classmethod
    def of_texts(cls, name: str, texts: Iterable[str]) -> "Cells":
        """Return the field whose lines hold these texts."""
        return cls(name, *factorize(np.array(list(texts), object)))

    @cached_property
    def texts(self) -> np.ndarray:
        """Each value as text without surrounding space. A missing one is empty."""
        return np.array([clean(as_text(each)) for each in self.values.tolist()], object)

    @cached_property
    def is_known(self) -> np.ndarray:
        """Whether each value is there, rather than missing."""
        return self.texts != "" if self.numbers is None else ~np.isnan(self.numbers)

    @property
    def distinct_share(self) -> float:
        """The number of distinct values for each line that has one: 1 if none repeats."""
        return self.is_known.sum() / max(1, self.is_known[self.codes].sum())


@dataclass
class InfoTable:
    """The fields of a table, not yet matched to the data."""

    name: str
    """What messages call it."""
    fields: list[Cells]
    notices: list[str] = field(default_factory=list)
    has_guessed_header: bool = False
    """True for text, in which the first line may be a header or data."""
    is_frame: bool = False

    def __len__(self) -> int:
        return len(self.fields[0].codes)

    @property
    def has_header(self) -> bool:
        """Whether any field has a name."""
        return any(each.name for each in self.fields)

    def may_be_numbering(self, position: int) -> bool:
        """Return whether a field holds numbers under no name or one like `index`, in a header."""
        cells = self.fields[position]
        return (
            self.has_header and cells.numbers is not None and vocabulary.is_counter_name(cells.name)
        )

    def title(self, position: int) -> str:
        """Return the name of a field, or "field N", counted from 1, if it has none."""
        return self.fields[position].name or f"field {position + 1}"

    def find(self, choice: int | str) -> int | None:
        """Return the position of the field with this name or number, or None if there is none."""
        titles = [self.title(at) for at in range(len(self.fields))]
        wanted = clean(str(choice))
        if wanted in titles:
            return titles.index(wanted)
        alike = [at for at, title in enumerate(titles) if title.casefold() == wanted.casefold()]
        if len(alike) == 1:
            return alike[0]
        # The user does not count a DataFrame's unnamed index among its fields.
        first = int(self.is_frame and not self.fields[0].name)
        is_position = wanted.isdecimal() and 1 <= int(wanted) <= len(titles) - first
        return first + int(wanted) - 1 if is_position else None

    def unknown_field(self, choice: int | str) -> BibenchError:
        """Return the error for a field that the table does not have."""
        titles = map(self.title, range(len(self.fields)))
        return BibenchError(f"In {self.name}: {unknown_name('field', str(choice), titles)}")

    def digest(self) -> str:
        """Return a hash of the table's content."""
        digest = xxhash.xxh3_128()
        for cells in self.fields:
            digest.update(repr((cells.name, cells.values.dtype, len(cells.values))).encode())
            is_text = cells.values.dtype == object
            values = archive.pack_values("", cells.values).values() if is_text else [cells.values]
            for array in (*values, cells.codes):
                digest.update(array.tobytes())
        return digest.hexdigest()
