"""markers.csv: the markers of all clusters, strongest first."""

from pathlib import Path

from bibench.core.graph import BLOCK_ROWS
from bibench.records.run_folder import MARKERS, csv_writer
from bibench.records.spreadsheet import escape_formula
from bibench.reporting.clusters.descriptions import ClusterDescriptions


def write_markers(descriptions: ClusterDescriptions, folder: Path) -> None:
    """Write markers.csv, with a line for each cluster and each of its marker columns.

    A line has the share of rows with that column inside and outside the cluster, and its score.
    """
    cells, columns = descriptions.cells, descriptions.data.columns
    names = [] if columns.names is None else [columns.names]
    with csv_writer(folder / MARKERS) as writer:
        writer.writerow(
            ["cluster", "id", *["name"] * len(names), "share_inside", "share_outside", "score"]
        )
        for start in range(0, cells.markers, BLOCK_ROWS):
            span = slice(start, min(start + BLOCK_ROWS, cells.markers))
            texts = (
                map(escape_formula, each[cells.columns[span]].tolist())
                for each in (columns.ids, *names)
            )
            numbers = (
                map("{:.6g}".format, each.tolist())
                for each in (*descriptions.row_shares(span), cells.scores[span])
            )
            writer.writerows(zip(cells.clusters[span].tolist(), *texts, *numbers, strict=True))
