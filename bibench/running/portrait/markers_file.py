"""markers.csv: every cluster's markers, strongest first."""

from pathlib import Path

from bibench.core.files.spreadsheet import as_text
from bibench.core.graph import BLOCK_ROWS
from bibench.running.portrait.traits import Traits
from bibench.running.record.run_folder import MARKERS, csv_writer


def write_markers(traits: Traits, folder: Path) -> None:
    cells, columns = traits.cells, traits.data.columns
    names = [] if columns.names is None else [columns.names]
    with csv_writer(folder / MARKERS) as writer:
        writer.writerow(
            ["cluster", "id", *["name"] * len(names), "share_inside", "share_outside", "score"]
        )
        for start in range(0, cells.markers, BLOCK_ROWS):
            span = slice(start, min(start + BLOCK_ROWS, cells.markers))
            texts = (
                map(as_text, each[cells.columns[span]].tolist()) for each in (columns.ids, *names)
            )
            numbers = (
                map("{:.6g}".format, each[span])
                for each in (traits.inside, traits.outside, cells.scores)
            )
            writer.writerows(zip(cells.clusters[span], *texts, *numbers, strict=True))
