"""The data set that downloads several published files and converts them to a labelled graph."""

from pathlib import Path, PurePosixPath
from urllib.parse import quote

from bibench.core.contracts import Dataset
from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError, describe_error
from bibench.core.plugin import parameter
from bibench.core.system.credentials import redact
from bibench.datasets.info.options import InfoOptions
from bibench.datasets.reading.source.files import existing_path
from bibench.datasets.store.download import DownloadError, download, matches
from bibench.datasets.suite import Kind


class Converted(InfoOptions, Dataset):
    """Published files that bibench downloads and converts. The suite's presets use it.

    To use copies that you have already, put them into one folder under their published names and
    pass it as `dataset.path`.
    """

    revision = 2

    title: str = parameter("", "What messages call the data set.")
    converter: str | None = parameter(None, "The name of the function that converts the files.")
    url: str | None = parameter(None, "The web address of the folder that holds the sources.")
    sources: tuple[str, ...] | None = parameter(
        None, "The paths of the files below that address, in the converter's order."
    )
    checksums: tuple[str, ...] | None = parameter(
        None, "The checksum of each source, as sha256:HEX."
    )
    path: str | None = parameter(None, "A folder with your own copies of the sources.")
    kind: Kind | None = parameter(None, "The kind of data, by which the suite groups its sets.")
    credit: str = parameter("", "Who is to be credited for the data.")
    licence: str = parameter("", "The terms on which the data may be used.")
    caveat: str = parameter("", "What to know about the labels. It is shown on every run.")

    def files(self) -> list[Path]:
        """Return the user's copies of the sources, or else download the sources."""
        if not (self.converter and self.url and self.sources and self.checksums):
            raise BibenchError(
                "dataset=converted needs dataset.converter, url, sources and checksums. "
                "Choose a preset that sets them, such as dataset=tr41."
            )
        if len(self.checksums) != len(self.sources):
            raise BibenchError("dataset.checksums needs one checksum for each of dataset.sources.")
        if self.path is not None:
            return self._copies(existing_path(self.path))
        try:
            return list(map(download, self._addresses(), self.checksums))
        except DownloadError as error:
            raise BibenchError(
                f"{self._subject()} cannot be fetched. {error.cause} {self._remedy()}"
            ) from None

    def load(self, seed: int) -> RawGraph:
        """Convert the sources, and attach the credit and the caveat. The seed is not used."""
        from bibench.datasets.converters import converter_named

        paths = self.files()
        convert = converter_named(str(self.converter))
        try:
            raw = convert(*paths)
        except (BibenchError, MemoryError):
            raise
        except Exception as error:  # Libraries report a damaged file with any type of exception.
            raise BibenchError(
                f"{self._subject()} cannot be converted ({describe_error(error)}). A file may be "
                f"cut short or damaged. {self._remedy()}"
            ) from None
        raw.credit = f"{self.credit} {self.licence}".strip()
        raw.notices += [self.caveat] if self.caveat else []
        raw.notices += [
            f"{path.name} differs from the published file: its checksum does not match. "
            "Results may differ from those on the published data."
            for path, checksum in zip(paths, self.checksums or (), strict=True)
            if not matches(path, checksum)
        ]
        return raw

    def _copies(self, path: Path) -> list[Path]:
        """Return the copies of the sources in a folder. A file stands for the folder it is in."""
        folder = path if path.is_dir() else path.parent
        copies = [folder / PurePosixPath(source).name for source in self.sources or ()]
        if missing := [copy.name for copy in copies if not copy.is_file()]:
            raise BibenchError(
                f"{self._subject()} needs {' and '.join(missing)}, which {folder} does not hold. "
                f"{self._remedy()}"
            )
        return copies

    def _addresses(self) -> list[str]:
        """Return the web address of each source."""
        return [f"{str(self.url).rstrip('/')}/{quote(source)}" for source in self.sources or ()]

    def _subject(self) -> str:
        """Return the words with which an error names the data set."""
        return f"The data set {self.title}".strip()

    def _remedy(self) -> str:
        """Return the sentence that tells the user how to supply the sources themselves."""
        addresses = " and ".join(map(redact, self._addresses()))
        return f"Fetch {addresses} yourself into one folder, and pass it as dataset.path=FOLDER."
