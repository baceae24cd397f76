"""Summaries of a stream of signed edges that score a clustering chosen afterwards.

Ahn, Cormode, Guha, McGregor and Wirth, "Correlation Clustering in Data Streams", ICML 2015,
section 2. Each takes arrays of `UPDATE` and merges with the summary of another part of the stream.
"""

from bibench.core.signed import make_updates
from bibench.core.sketches.bilinear import BilinearSketch
from bibench.core.sketches.node import NodeSketch
from bibench.core.sketches.peeling import PeelingSparsifier
from bibench.core.sketches.sparsifier import CutSparsifier

__all__ = ["BilinearSketch", "CutSparsifier", "NodeSketch", "PeelingSparsifier", "make_updates"]
