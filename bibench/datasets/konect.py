"""Any network of the KONECT collection."""

import re
from pathlib import Path

from bibench.core.contracts import Dataset
from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError
from bibench.core.plugin import parameter
from bibench.datasets.reading.options import FileOptions
from bibench.datasets.reading.source.files import existing_path, files_at, label_file
from bibench.datasets.store.download import Addresses, as_list, download, local_copies

_CREDIT = "KONECT, the Koblenz Network Collection (Kunegis 2013)."
_LICENCE = "The README of each network names its source and terms."


def archive_of(network: str, urls: Addresses, checksum: str | None) -> Path:
    if not re.fullmatch(r"\w[\w.+-]*", network):
        raise BibenchError(
            f"'{network}' is not a KONECT name. Use the last part of the network's address."
        )
    folders = [each for each in local_copies(network) if any(each.glob("out.*"))]
    addresses = [url.replace("NETWORK", network) for url in as_list(urls)]
    return folders[0] if folders else download(addresses, checksum)


class Konect(Dataset):
    """A KONECT network, by name or from a local archive, folder or out.* file."""

    network: str | None = parameter(None, "Its internal name, such as moreno_crime.")
    path: str | None = parameter(None, "A local archive, folder or out.* file.")
    labels: str | None = parameter(None, "A file of `id,label` lines for the rows.")
    url: str | tuple[str, ...] = parameter(
        "http://konect.cc/files/download.tsv.NETWORK.tar.bz2",
        "Where to download from, or a list of addresses to try in order.",
    )
    checksum: str | None = parameter(None, "md5:HEX or sha256:HEX of that file.")
    credit: str = parameter("", "Whose data it is, besides KONECT.")
    licence: str = parameter(_LICENCE, "The terms of its use.")

    def _path(self) -> Path:
        if self.path is not None:
            return existing_path(self.path)
        if self.network is None:
            raise BibenchError("dataset=konect needs dataset.network=NAME or dataset.path=FILE.")
        return archive_of(self.network, self.url, self.checksum)

    def _name_files(self) -> list[Path]:
        """The files beside a bare out.* file that belong to the same network."""
        path = self._path()
        if not (path.is_file() and path.name.startswith("out.")):
            return []
        network = path.name.split(".")[1]
        beside = sorted(
            each for each in path.parent.iterdir() if each.name.startswith(("ent.", "meta."))
        )
        return [each for each in beside if network in each.name.split(".")]

    def files(self) -> list[Path]:
        return [
            *files_at(self._path()),
            *self._name_files(),
            *filter(None, [label_file(self.labels)]),
        ]

    def load(self, seed: int) -> RawGraph:
        from bibench.datasets.reading.paths import read_graph

        raw = read_graph(
            self._path(),
            FileOptions(),
            label_file(self.labels),
            labels_columns=self.transpose,
            beside=self._name_files(),
        )
        raw.credit = f"{self.credit} {_CREDIT} {self.licence}".strip()
        return raw
