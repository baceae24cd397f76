"""The user's own file."""

from collections.abc import Container
from pathlib import Path

from bibench.core.contracts import Dataset
from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError
from bibench.core.plugin import parameter
from bibench.datasets.reading.options import FileOptions
from bibench.datasets.reading.source.files import existing_path, files_at, label_file


class File(FileOptions, Dataset):
    """Your own file: an edge list, a dense table, transactions or a matrix.

    The format is detected, also inside gz, bz2, xz, zip and tar; a folder of part files is one
    table. `bibench describe` shows how a file is read.
    """

    path: str | None = parameter(None, "The file.")
    labels: str | None = parameter(None, "A file of `id,label` lines for the rows.")

    def data_path(self) -> Path:
        if self.path is None:
            raise BibenchError("dataset=file needs a file. Add dataset.path=FILE.")
        return existing_path(self.path)

    def labels_path(self) -> Path | None:
        return label_file(self.labels)

    def files(self) -> list[Path]:
        paths = self.data_path(), self.labels_path()
        return [file for path in paths if path for file in files_at(path)]

    def load(self, seed: int) -> RawGraph:
        from bibench.datasets.reading.paths import read_graph

        return read_graph(self.data_path(), self, self.labels_path(), labels_columns=self.transpose)

    def records(self, known: Container[str]) -> list[tuple[int, list[str]]]:
        """Each line's number and fields, for a plugin whose parameter is a file of `known` ids."""
        from bibench.datasets.reading.paths import read_records

        return list(read_records(self.data_path(), self, known))
