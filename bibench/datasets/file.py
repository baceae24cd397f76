"""The data set that reads bipartite data from the user's own file."""

from collections.abc import Container
from pathlib import Path

from bibench.core.contracts import Dataset
from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError
from bibench.core.plugin import parameter
from bibench.datasets.info.options import InfoOptions
from bibench.datasets.reading.options import FileOptions
from bibench.datasets.reading.source.files import existing_path, files_at, label_file
from bibench.datasets.store.repeats import RepeatOptions


class File(InfoOptions, RepeatOptions, FileOptions, Dataset):
    """Your own file: an edge list, a dense table, transactions or a matrix.

    The format is detected, also inside gz, bz2, xz, zip and tar files. A folder of part files is
    read as one table. `bibench describe` shows how a file is read.
    """

    path: str | None = parameter(None, "The file, archive or folder to read.")
    labels: str | None = parameter(None, "A file of `id,label` lines with the rows' true classes.")

    def data_path(self) -> Path:
        """Return the path of the data, or raise `BibenchError` if it is unset or missing."""
        if self.path is None:
            raise BibenchError("dataset=file needs a file. Add dataset.path=FILE.")
        return existing_path(self.path)

    def labels_path(self) -> Path | None:
        """Return the path of the label file, or None if there is none."""
        return label_file(self.labels)

    def files(self) -> list[Path]:
        """Return the data files and the label file, with folders expanded to their files."""
        paths = self.data_path(), self.labels_path()
        return [file for path in paths if path for file in files_at(path)]

    def load(self, seed: int) -> RawGraph:
        """Read the graph and attach its labels. The seed is not used."""
        from bibench.datasets.reading.paths import read_graph

        return read_graph(self.data_path(), self, self.labels_path(), labels_columns=self.transpose)

    def records(self, known: Container[str]) -> list[tuple[int, list[str]]]:
        """Return the line number and the fields of each record in the file.

        This serves plugins that have a parameter which names a file of ids. `known` holds the ids
        of the data: the delimiter that finds the most of them is used.
        """
        from bibench.datasets.reading.paths import read_records

        return list(read_records(self.data_path(), self, known))
