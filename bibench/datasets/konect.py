"""The data set that reads any network of the KONECT collection."""

import re
from pathlib import Path

from bibench.core.contracts import Dataset
from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError
from bibench.core.plugin import parameter
from bibench.datasets.info.options import InfoOptions
from bibench.datasets.reading.options import FileOptions
from bibench.datasets.reading.source.files import existing_path, files_at, label_file
from bibench.datasets.store.download import Addresses, as_list, download, local_copies
from bibench.datasets.store.repeats import RepeatOptions

_CREDIT = "KONECT, the Koblenz Network Collection (Kunegis 2013)."
"""The credit that is shown for every KONECT network."""
_LICENCE = "The README of each network names its source and terms."
"""The default licence note, because the terms differ from network to network."""


def archive_of(network: str, urls: Addresses, checksum: str | None) -> Path:
    """Return the path of a network's files: a local folder of that name, or else its archive.

    The folder is looked for below `BIBENCH_LOCAL_DATA`. The archive is downloaded if necessary,
    from `urls` with NETWORK replaced by the network's name.
    """
    if not re.fullmatch(r"\w[\w.+-]*", network):
        raise BibenchError(
            f"'{network}' is not a KONECT name. Use the last part of the network's address."
        )
    folders = [each for each in local_copies(network) if any(each.glob("out.*"))]
    addresses = [url.replace("NETWORK", network) for url in as_list(urls)]
    return folders[0] if folders else download(addresses, checksum)


class Konect(InfoOptions, RepeatOptions, Dataset):
    """A KONECT network, by name or from a local archive, folder or out.* file.

    KONECT is the Koblenz Network Collection (Kunegis 2013). A network that is given by name is
    downloaded once. The names of its rows and columns are read from its ent.* files.
    """

    network: str | None = parameter(
        None, "The network's internal name in KONECT, such as moreno_crime."
    )
    path: str | None = parameter(None, "A local archive, folder or out.* file to read instead.")
    labels: str | None = parameter(None, "A file of `id,label` lines with the rows' true classes.")
    url: str | tuple[str, ...] = parameter(
        "http://konect.cc/files/download.tsv.NETWORK.tar.bz2",
        "One or more addresses to try in order. NETWORK stands for the network's name.",
    )
    checksum: str | None = parameter(
        None, "The checksum of the download, as md5:HEX or sha256:HEX."
    )
    credit: str = parameter("", "Who is to be credited for the data, besides KONECT.")
    licence: str = parameter(_LICENCE, "The terms on which the data may be used.")

    def _path(self) -> Path:
        """Return the user's path, or else find or download the named network."""
        if self.path is not None:
            return existing_path(self.path)
        if self.network is None:
            raise BibenchError("dataset=konect needs dataset.network=NAME or dataset.path=FILE.")
        return archive_of(self.network, self.url, self.checksum)

    def _companion_files(self) -> list[Path]:
        """Return the network's ent.* and meta.* files, if the path is a bare out.* file."""
        path = self._path()
        if not (path.is_file() and path.name.startswith("out.")):
            return []
        network = path.name.split(".")[1]
        beside = sorted(
            each for each in path.parent.iterdir() if each.name.startswith(("ent.", "meta."))
        )
        return [each for each in beside if network in each.name.split(".")]

    def files(self) -> list[Path]:
        """Return the network's files and the label file, downloading the former if necessary."""
        return [
            *files_at(self._path()),
            *self._companion_files(),
            *filter(None, [label_file(self.labels)]),
        ]

    def load(self, seed: int) -> RawGraph:
        """Read the network and attach its names, labels and credit. The seed is not used."""
        from bibench.datasets.reading.paths import read_graph

        raw = read_graph(
            self._path(),
            FileOptions(label_field=self.label_field),
            label_file(self.labels),
            labels_columns=self.transpose,
            beside=self._companion_files(),
        )
        raw.credit = f"{self.credit} {_CREDIT} {self.licence}".strip()
        return raw
