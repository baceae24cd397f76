"""Finds the files that belong together in a folder of several samples or data sets.

Their names differ only in the word for their role, as in `S1_matrix.mtx` and `S1_barcodes.tsv`.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass

from bibench.core.errors import BibenchError
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.source.files import Source

_ENDINGS = frozenset({"txt", "tsv", "csv", "bed", "mtx", "gz", "bz2", "xz"})
"""The suffixes of files, which do not tell samples apart."""


@dataclass(frozen=True)
class Samples:
    """The samples of a document. Each has one main file, such as its matrix."""

    document: Document
    main_pattern: str
    """A regular expression for the names of the main files."""
    role_words: Collection[str]
    """The words that tell the files of one sample apart."""

    def main_files(self) -> list[Source]:
        """Return the main files that dataset.member names, or all if it is not set.

        It may name the file, or the sample: a folder, or the other words in the file's name.
        """
        found, member = self.document.find(self.main_pattern), self.document.options.member
        if member is None or self.document.picked:
            return [each for each in found if member is None or each in self.document.picked]
        wanted = set(self._words(member))
        alike = [each for each in found if wanted <= set(self._words(each.path))]
        return [each for each in alike if wanted == set(self._words(each.path))] or alike

    def main_file(self) -> Source | None:
        """Return the one main file or None, and raise `BibenchError` if there are several."""
        if len(found := self.main_files()) > 1:
            names = ", ".join(each.path for each in found[:20]) + ", ..." * (len(found) > 20)
            raise BibenchError(
                f"{self.document.name} holds several files of data: {names}. Pick one with "
                "dataset.member."
            )
        return found[0] if found else None

    def beside(self, main: Source, pattern: str) -> Source | None:
        """Return the file that matches `pattern` and belongs to the sample of `main`, or None.

        That is the file whose name has most of the sample's words and no others. Failing that, it
        is the only file that belongs to no other sample, as all samples may share one.
        """
        words = self._words(main.path)
        found = {each: self._words(each.path) for each in self.document.find(pattern)}
        if own := [each for each in found if set(found[each]) <= set(words)]:
            return max(own, key=lambda each: (found[each] == words, len(found[each])))
        others = [self._words(each.path) for each in self.document.find(self.main_pattern)]
        free = [each for each in found if found[each] not in others]
        near = [each for each in free if each.folders == main.folders] or free
        return near[0] if len(near) == 1 else None

    def _words(self, path: str) -> list[str]:
        """Return the words of a path that say which sample it belongs to."""
        words = re.findall(r"[^\W_]+", path.lower())
        return [word for word in words if word not in _ENDINGS and word not in self.role_words]
