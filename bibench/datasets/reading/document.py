"""The input that formats inspect and read: the files at a path, as bytes, lines or a table."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from bibench.core.errors import BibenchError, unknown_name
from bibench.datasets.reading.json_files.json_file import JsonFile
from bibench.datasets.reading.json_files.table import json_table
from bibench.datasets.reading.notes import NoRows, reading_as
from bibench.datasets.reading.options import FileOptions, SignedOptions
from bibench.datasets.reading.source import foreign
from bibench.datasets.reading.source.encoding import declared_encoding
from bibench.datasets.reading.source.files import Source, sources_at
from bibench.datasets.reading.source.text import TextFile
from bibench.datasets.reading.tables.arrow import parquet_table
from bibench.datasets.reading.tables.delimited import TextTable
from bibench.datasets.reading.tables.parts import PartsTable, are_parts
from bibench.datasets.reading.tables.spreadsheet import sheet_as_text
from bibench.datasets.reading.tables.table import Table

_NOT_DATA = ("readme", "license", "licence")
"""Files whose names start like this are not taken for the data."""


@dataclass
class Document:
    """The data at one path, with the user's options. Its content is read on demand."""

    name: str
    """The path, or a description such as "the DataFrame", for messages."""
    options: FileOptions
    sources: list[Source] = field(default_factory=list)
    """Every file at the path: the file itself, or the files in a folder or an archive."""
    companions: tuple[str, ...] = ()
    """Patterns for the names of files that only describe the data."""
    given: Table | None = None
    """A table from Python, in place of files."""

    @classmethod
    def at(cls, path: Path, options: FileOptions, companions: tuple[str, ...] = ()) -> "Document":
        """Return the document for the file, folder or archive at `path`."""
        return cls(str(path), options, sources_at(path), companions)

    @property
    def is_signed(self) -> bool:
        """Whether the user asked for a signed graph rather than a bipartite one."""
        return isinstance(self.options, SignedOptions)

    def find(self, pattern: str) -> list[Source]:
        """Return the files whose whole name matches a regular expression, ignoring case."""
        return [each for each in self.sources if re.fullmatch(pattern, each.name, re.IGNORECASE)]

    @cached_property
    def picked(self) -> list[Source]:
        """The files that dataset.member names."""
        member = self.options.member
        by_path = [each for each in self.sources if member and each.path == member]
        return by_path or [each for each in self.sources if each.name == Path(member or "").name]

    @property
    def member(self) -> str | None:
        """The sheet, variable or layer that dataset.member names; None if it names a file."""
        return None if self.picked else self.options.member

    @cached_property
    def _data_files(self) -> list[Source]:
        """The one data file, or the parts of one table."""
        others = [each for pattern in self.companions for each in self.find(pattern)]
        others += [each for each in self.sources if each.name.lower().startswith(_NOT_DATA)]
        data = [each for each in self.sources if each not in others]
        networks = [each for each in data if each.name.startswith("out.")]
        for candidates in [self.picked] if self.picked else [data, self.sources, networks]:
            if len(candidates) == 1 or are_parts(candidates):
                return candidates
        if not self.sources:
            raise BibenchError(f"{self.name} holds no file. Check the path.")
        if self.member:
            raise unknown_name("member", self.member, (each.name for each in self.sources))
        names = ", ".join(each.path for each in (self.picked or data or self.sources)[:20])
        raise BibenchError(
            f"{self.name} holds several files: {names}. Pick one with dataset.member."
        )

    @property
    def _is_one_file(self) -> bool:
        return self.given is None and not are_parts(self._data_files)

    @property
    def source(self) -> Source:
        """The one data file. Raises a `BibenchError` if the data is not one file."""
        if not self._is_one_file:
            raise BibenchError(f"{self.name} can only be read as a table. Check dataset.format.")
        return self._data_files[0]

    @property
    def suffix(self) -> str:
        """The data file's suffix, such as ".csv"; empty unless the data is one file."""
        return self.source.suffix if self._is_one_file else ""

    @cached_property
    def head(self) -> bytes:
        """The first 4 KiB of the data file; empty unless the data is one file."""
        if not self._is_one_file:
            return b""
        if not (head := self.source.head(1 << 12)):
            raise NoRows(f"{self.source.name} is empty. Check the path, or export the data again.")
        return head

    @property
    def is_binary(self) -> bool:
        """Whether the data file starts with zero bytes that no text encoding explains."""
        return b"\0" in self.head and not declared_encoding(self.head[:512])

    @cached_property
    def _container(self) -> str | None:
        """The kind of binary table that the file is: "xlsx", "parquet", or None for neither."""
        if self.head.startswith(b"PK\x03\x04") and b"mimetype" not in self.head[:40]:
            return "xlsx"
        is_parquet = self.head.startswith(b"PAR1") or self.suffix == ".parquet"
        return "parquet" if is_parquet and b"\0" in self.head else None

    @cached_property
    def text(self) -> TextFile:
        """The data file as text. Raises a `BibenchError` for a binary or unsupported format."""
        foreign.refuse_binary(self.source.name, self.head)
        if self.json:
            return self.json.text
        text = TextFile(self.source, self.options.encoding)
        foreign.refuse_text(text.name, text.first_lines)
        return text

    @cached_property
    def json(self) -> JsonFile | None:
        """The data file as JSON or JSON Lines; None if it is something else."""
        if not self.head or self.is_binary:
            return None
        text = TextFile(self.source, self.options.encoding)
        return JsonFile.if_json(text, self.suffix, self.options.format)

    @cached_property
    def lines(self) -> list[str]:
        """The first lines of the data file; empty unless the data is one text file, and no JSON."""
        return self.text.first_lines if self.head and not (self._container or self.json) else []

    @cached_property
    def table(self) -> Table:
        """The data as a table: from Python, from one file, or from several part files."""
        if self.given is not None:
            return self.given
        if self._is_one_file:
            return self._open_table(self.options.delimiter, self.options.header)
        return PartsTable(Path(self.name).name, self._data_files, self._open_part)

    def _open_table(self, delimiter: str | None, header: bool | None) -> Table:
        """Open the one data file as Parquet, a worksheet, JSON or delimited text."""
        decimal = {"point": ".", "comma": ",", None: None}[self.options.decimal]
        if self._container == "parquet":
            return parquet_table(self.source)
        if self._container == "xlsx":
            with reading_as("an .xlsx workbook", self.source.name):
                text, sheet = sheet_as_text(self.source, self.member)
            return TextTable(TextFile(text, "utf-8"), "tab", header, decimal, f"sheet {sheet!r}")
        if self.json:
            return json_table(self.json, self.options, self.member)
        return TextTable(self.text, delimiter, header, decimal)

    def _open_part(self, source: Source, first: Table | None) -> Table:
        """Open one part of a table that spans several files. `first` is the first part, if known.

        A later part has a header if it starts with the first part's header. The first part has one
        if the first few parts all start with the same line.
        """
        options = replace(self.options, format="jsonl" if source.suffix == ".json" else None)
        part = Document(source.path, options, [replace(source, name=source.path, folders=())])
        if isinstance(first, TextTable):
            table = part._open_table(first.dialect.delimiter, False)
            has_header = set(table.sample[0].fields) == set(first.header or [])
            return part._open_table(first.dialect.delimiter, True) if has_header else table
        header = self.options.header
        if header is None and first is None and len(self._data_files) > 1 and not part._container:
            starts = {each.head().splitlines()[0] for each in self._data_files[:3] if each.head()}
            header = (
                len(starts) == 1 and all(each.head() for each in self._data_files[:2])
            ) or None
        return part._open_table(self.options.delimiter, header)
