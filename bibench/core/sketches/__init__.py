"""Sketches: small summaries of a stream of signed edges, which can score any clustering later.

They estimate a clustering's disagreements, which is the weight of the positive edges between
clusters plus that of the negative edges inside them. Each sketch takes arrays of `UPDATE`, and can
be merged with the sketch of another part of the stream.

See Ahn, Cormode, Guha, McGregor and Wirth, "Correlation Clustering in Data Streams", ICML 2015,
section 2.
"""

from bibench.core.signed import make_updates
from bibench.core.sketches.bilinear import BilinearSketch
from bibench.core.sketches.node import NodeSketch
from bibench.core.sketches.peeling import PeelingSparsifier
from bibench.core.sketches.sparsifier import CutSparsifier

__all__ = ["BilinearSketch", "CutSparsifier", "NodeSketch", "PeelingSparsifier", "make_updates"]
