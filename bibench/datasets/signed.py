"""A signed graph or update stream from a file."""

from pathlib import Path

from bibench.core.contracts import Dataset
from bibench.core.errors import BibenchError
from bibench.core.plugin import parameter
from bibench.core.signed import RawSignedGraph
from bibench.datasets.reading.options import SignedOptions
from bibench.datasets.reading.source.files import existing_path, files_at, label_file
from bibench.datasets.store.download import download


class Signed(SignedOptions, Dataset):
    """Your own signed graph: an edge list, a matrix, a PACE file or a stream of updates.

    Arcs of a pair are summed and loops dropped. SNAP and KONECT files are read as they come.
    """

    path: str | None = parameter(None, "The file, or a KONECT folder or archive.")
    labels: str | None = parameter(None, "A file of `id,label` lines for the nodes.")
    url: str | tuple[str, ...] | None = parameter(
        None, "Without a path: addresses, or a file name to find below BIBENCH_LOCAL_DATA."
    )
    checksum: str | None = parameter(None, "md5:HEX or sha256:HEX of that file.")
    credit: str = parameter("", "Whose data it is.")
    licence: str = parameter("", "The terms of its use.")

    def _path(self) -> Path:
        if self.path is not None:
            return existing_path(self.path)
        if self.url is None:
            raise BibenchError("dataset=signed needs a file. Add dataset.path=FILE.")
        return download(self.url, self.checksum)

    def files(self) -> list[Path]:
        return [
            file
            for path in (self._path(), label_file(self.labels))
            if path
            for file in files_at(path)
        ]

    def load(self, seed: int) -> RawSignedGraph:
        from bibench.datasets.reading.paths import read_signed

        raw = read_signed(self._path(), self, label_file(self.labels))
        raw.credit = f"{self.credit} {self.licence}".strip()
        return raw
