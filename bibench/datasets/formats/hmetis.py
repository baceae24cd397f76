"""hMETIS hypergraphs: a line is a net, so a column, and lists its vertices, the rows."""

from itertools import islice

import numpy as np

from bibench.core.data import Edges, RawGraph
from bibench.core.errors import BibenchError
from bibench.core.vertices import Vertices, check_shape
from bibench.datasets.formats.numbers import is_whole
from bibench.datasets.formats.text import TextFile
from bibench.datasets.store.spill import Kept, Spill

_BATCH_NETS = 1 << 16


def read_hmetis(text: TextFile) -> RawGraph:
    lines = ((at, line.split()) for at, line in text.lines() if line.strip()[:1] not in ("", "%"))
    number, header = next(lines, (0, []))
    if not header:
        raise BibenchError(f"{text.name} is empty. Check the path.")
    kind = header[2] if len(header) == 3 else "0"
    if (
        len(header) not in (2, 3)
        or not all(map(is_whole, header))
        or int(kind) not in (0, 1, 10, 11)
    ):
        raise text.error(
            number, "an hMETIS file starts with `nets vertices [0|1|10|11]`. Check dataset.format."
        )
    nets, vertices = int(header[0]), int(header[1])
    check_shape(vertices, nets)
    net_weights, vertex_weights = int(kind) % 10 == 1, int(kind) >= 10

    spill, chunks, count = Spill(), list[list[Kept]](), 0
    while batch := list(islice(lines, min(_BATCH_NETS, nets - count))):
        pins, sizes, weights = list[int](), [], []
        for number, fields in batch:
            numbers = [int(field) if is_whole(field) else -1 for field in fields]
            weights.append(numbers.pop(0) if net_weights else 1)
            if weights[-1] < 0 or not all(1 <= pin <= vertices for pin in numbers):
                raise text.error(
                    number, f"a net lists vertices from 1 to {vertices}. Mend the line."
                )
            pins += numbers
            sizes.append(len(numbers))
        columns = np.repeat(np.arange(count, count + len(batch)), sizes)
        parts = np.array(pins, np.int32) - 1, columns, np.repeat(np.array(weights, float), sizes)
        chunks.append([spill.keep(part) for part in parts])
        count += len(batch)
    found, expected = count + sum(1 for _ in lines), nets + vertices * vertex_weights
    if found != expected:
        raise BibenchError(
            f"{text.name} has {found:,} lines below a header that promises {expected:,}. "
            "Fetch or save it again."
        )
    return RawGraph(
        Vertices.numbered(vertices, first=1),
        Vertices.numbered(nets, first=1),
        (Edges(rows[:], columns[:], weights[:]) for rows, columns, weights in chunks),
        "hMETIS: vertices are rows and nets columns; ids count from 1",
        ["The vertex weights are not used."] * vertex_weights,
    )
