"""Reads a graph, a label table or a small file of ids from a path."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from bibench.core.data import RawGraph
from bibench.core.signed import RawSignedGraph
from bibench.datasets.reading import detection
from bibench.datasets.reading.bipartite import bipartite_graph
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.labels import LabelFile
from bibench.datasets.reading.options import FileOptions, SignedOptions
from bibench.datasets.reading.roles.choices import has_field
from bibench.datasets.reading.signed import signed_graph
from bibench.datasets.reading.source.files import Source, sources_at
from bibench.datasets.reading.tables.delimited import TextTable
from bibench.datasets.reading.tables.dialect import DELIMITERS, Dialect, Row
from bibench.datasets.reading.tables.table import Table


def read_graph(
    path: Path,
    options: FileOptions,
    labels: Path | None = None,
    *,
    labels_columns: bool = False,
    beside: Sequence[Path] = (),
) -> RawGraph:
    """Read the bipartite graph at `path`, with the labels in the file `labels`.

    The labels go to the rows, or to the columns if `labels_columns` is true. `beside` are further
    files that may hold the names of the vertices.
    """
    options, label_file = open_labels(labels, options, labels_columns, is_data=labels == path)
    document = detection.open_document(path, options)
    document.sources += [source for each in beside for source in sources_at(each)]
    return bipartite_graph(detection.read(document), label_file, labels_columns)


def read_source(source: Source, options: FileOptions) -> RawGraph:
    """Read the bipartite graph in one file, which may be a member of an archive."""
    return bipartite_graph(detection.read(Document(source.name, options, [source])))


def read_signed(path: Path, options: SignedOptions, labels: Path | None) -> RawSignedGraph:
    """Read the signed graph at `path`, with the nodes' labels in the file `labels`."""
    own_options, label_file = open_labels(labels, options)
    document = detection.open_document(path, own_options)
    return signed_graph(document, detection.read(document), label_file)


def open_labels(
    path: Path | None, options: FileOptions, on_columns: bool = False, is_data: bool = False
) -> tuple[FileOptions, LabelFile | None]:
    """Open the label file at `path`, if any, and return it after the options left for the data.

    dataset.label_field then means a field of the label file. So does dataset.row_name_field, if
    the label file has such a field. `is_data` says that the label file is also the data's file.
    """
    if (table := label_table(path, options.encoding)) is None:
        return options, None
    names = options.row_name_field if has_field(table, options.row_name_field) else None
    label_file = LabelFile(table, options.label_field, names)
    if is_data and not on_columns:  # The field of labels must not be read as data too.
        return options, label_file
    own_names = None if names else options.row_name_field
    return replace(options, label_field=None, row_name_field=own_names), label_file


def label_table(path: Path | None, encoding: str | None = None) -> Table | None:
    """Open the label file at `path` as a table, or return None if there is no path."""
    return None if path is None else Document.at(path, FileOptions(encoding=encoding)).table


def read_records(path: Path, options: FileOptions, known: Container[str]) -> Iterator[Row]:
    """Yield every row of a file of ids, including any header, without its empty fields.

    For delimited text, the delimiter is the one that finds the most ids in `known`.
    """
    table = Document.at(path, replace(options, header=False)).table
    if not isinstance(table, TextTable):
        yield from (Row(row.line, list(filter(None, row.fields))) for row in table.rows())
        return

    def count_known_ids(dialect: Dialect) -> int:
        rows = dialect.rows(table.text.first_lines, 1)
        return sum(field in known for row in rows for field in row.fields)

    delimiters = [table.dialect.delimiter, *DELIMITERS.values()]
    dialect = max((Dialect(each, marked_width=2) for each in delimiters), key=count_known_ids)
    for chunk in table.text.chunks():
        for line, fields in dialect.rows(chunk.lines(), chunk.first_line):
            if fields and not fields[0].startswith("sep="):
                yield Row(line, list(filter(None, fields)))
