"""summary.csv: one line for each cluster."""

import math
from pathlib import Path

import numpy as np

from bibench.records.run_folder import SUMMARY, csv_writer
from bibench.records.spreadsheet import escape_formula
from bibench.reporting.clusters.descriptions import ClusterDescriptions

_TOP_MARKERS = 5
"""The most markers that a line names."""


def write_summary(descriptions: ClusterDescriptions, folder: Path) -> None:
    """Write each cluster that has rows, with its size, its strongest markers and any stability."""
    stability = descriptions.clustering.stability
    with csv_writer(folder / SUMMARY) as writer:
        writer.writerow(
            ["cluster", "rows", "top_markers"] + ["stability"] * (stability is not None)
        )
        for cluster in np.flatnonzero(descriptions.sizes).tolist():
            markers = "; ".join(descriptions.top_markers(cluster, _TOP_MARKERS))
            line = [cluster, descriptions.sizes[cluster], escape_formula(markers)]
            if stability is not None:
                line.append("" if math.isnan(value := stability[cluster]) else f"{value:.6g}")
            writer.writerow(line)
