"""The data set that reads a signed graph, or a stream of updates to one, from a file."""

from pathlib import Path

from bibench.core.contracts import Dataset
from bibench.core.errors import BibenchError
from bibench.core.plugin import parameter
from bibench.core.signed import RawSignedGraph
from bibench.datasets.info.options import InfoOptions
from bibench.datasets.reading.options import SignedOptions
from bibench.datasets.reading.source.files import existing_path, files_at, label_file
from bibench.datasets.store.download import download


class Signed(InfoOptions, SignedOptions, Dataset):
    """Your own signed graph: an edge list, a matrix, a PACE file or updates.

    The graph is undirected: the weights of (u, v) and (v, u) are added up, and self-loops are
    dropped. Files from SNAP and KONECT need no conversion.
    """

    path: str | None = parameter(None, "The file to read, or a KONECT folder or archive.")
    labels: str | None = parameter(None, "A file of `id,label` lines with the nodes' true classes.")
    url: str | tuple[str, ...] | None = parameter(
        None,
        "Where to get the file if no path is given: one or more addresses to try in order, "
        "or a file name to look for below BIBENCH_LOCAL_DATA.",
    )
    checksum: str | None = parameter(
        None, "The checksum of the download, as md5:HEX or sha256:HEX."
    )
    credit: str = parameter("", "Who is to be credited for the data.")
    licence: str = parameter("", "The terms on which the data may be used.")

    def _path(self) -> Path:
        """Return the user's path, or else download the file and return where it is."""
        if self.path is not None:
            return existing_path(self.path)
        if self.url is None:
            raise BibenchError("dataset=signed needs a file. Add dataset.path=FILE.")
        return download(self.url, self.checksum)

    def files(self) -> list[Path]:
        """Return the data files and the label file, downloading the data if necessary."""
        return [
            file
            for path in (self._path(), label_file(self.labels))
            if path
            for file in files_at(path)
        ]

    def load(self, seed: int) -> RawSignedGraph:
        """Read the signed graph and attach its labels and credit. The seed is not used."""
        from bibench.datasets.reading.paths import read_signed

        raw = read_signed(self._path(), self, label_file(self.labels))
        raw.credit = f"{self.credit} {self.licence}".strip()
        return raw
