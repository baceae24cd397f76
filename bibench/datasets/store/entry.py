"""Writes, verifies and opens the files of one cached graph."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from bibench.core import memberships
from bibench.core.data import Data, RawGraph
from bibench.core.errors import BibenchError
from bibench.core.files import archive
from bibench.core.graph import BipartiteGraph, DiskArray
from bibench.core.signed import UPDATE, RawSignedGraph, SignedUpdates, pair_keys
from bibench.core.threads import available_cores, map_in_threads
from bibench.core.vertices import FieldGroup, Vertices
from bibench.datasets.store.sorting import SortedEdges

_PART_BYTES = 1 << 24
"""The size of the parts of a file that are hashed separately. Changing it changes fingerprints."""
_READ_BYTES = 1 << 19
"""The size of one read while hashing. It must divide `_PART_BYTES`."""
_MANIFEST = "manifest.json"
"""The file that describes an entry and holds the hashes of its other files."""
_VERTICES = "vertices.npz"
"""The file that holds the ids, names, attributes and truth of the rows and columns."""


def file_digest(path: Path) -> str:
    """Return a hash of the file's content, as 32 hex digits.

    It is the hash of the hashes of the file's parts, so that threads can read them in parallel.
    """

    def digest_part(start: int) -> bytes:
        digest, buffer = xxhash.xxh3_128(), memoryview(bytearray(_READ_BYTES))
        with path.open("rb") as file:
            file.seek(start)
            for _ in range(_PART_BYTES // _READ_BYTES):
                digest.update(buffer[: file.readinto(buffer)])
        return digest.digest()

    starts = range(0, path.stat().st_size, _PART_BYTES)
    return xxhash.xxh3_128_hexdigest(
        b"".join(map_in_threads(digest_part, starts, available_cores()))
    )


def digest_of(value: Any) -> str:
    """Return a hash of any value that JSON can hold, as 32 hex digits."""
    return xxhash.xxh3_128_hexdigest(json.dumps(value, sort_keys=True).encode())


@dataclass(frozen=True)
class Entry:
    """One cached graph: a folder with its edges, its vertices and a manifest.

    The edges are flat CSR arrays for a bipartite graph, and an array of updates for a signed one.
    An entry that only describes another one's vertices anew has no edges of its own. Its manifest
    names that entry's folder as `edges_in`.
    """

    folder: Path
    manifest: dict[str, Any]

    @classmethod
    def at(cls, folder: Path) -> "Entry":
        """Open the entry in `folder` without verifying its files."""
        return cls(folder, json.loads((folder / _MANIFEST).read_bytes())["content"])

    @classmethod
    def if_intact(cls, folder: Path) -> "Entry | None":
        """Open the entry in `folder`, or return None if any file is missing or has changed."""
        try:
            sealed = json.loads((folder / _MANIFEST).read_bytes())
            manifest = sealed["content"]
            intact = sealed["digest"] == digest_of(manifest) and all(
                file_digest(folder / name) == digest for name, digest in manifest["files"].items()
            )
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return cls(folder, manifest) if intact else None

    def graph(self) -> BipartiteGraph | SignedUpdates:
        """Return the graph without ids or truth, as a worker needs it. The edges stay on disk."""
        if "edges_in" in self.manifest:
            return Entry.at(self.folder.with_name(self.manifest["edges_in"])).graph()
        rows, columns = self.manifest["shape"]
        if "updates" in self.manifest["files"]:
            updates = DiskArray(self.folder / "updates", UPDATE)
            return SignedUpdates(rows, updates, self.manifest["complete"])
        weighted = "weights" in self.manifest["files"]
        return BipartiteGraph(
            (rows, columns),
            np.fromfile(self.folder / "indptr", np.int64),
            DiskArray(self.folder / "indices", np.dtype(np.int32)),
            DiskArray(self.folder / "weights", np.dtype(np.float32)) if weighted else None,
        )

    def data(self) -> Data:
        """Return the graph together with its ids, names, attributes, truth, notes and credit."""
        with np.load(self.folder / _VERTICES, allow_pickle=False) as arrays:
            rows = _unpack_vertices("row", arrays)
            columns = _unpack_vertices("column", arrays) if "column_ids" in arrays else rows
        reading, notices, credit = (self.manifest[key] for key in ("reading", "notices", "credit"))
        fields = tuple(FieldGroup(*each) for each in self.manifest["fields"])
        return Data(self.graph(), rows, columns, reading, tuple(notices), credit, fields)


def write_entry(raw: RawGraph | RawSignedGraph, folder: Path) -> None:
    """Write a raw graph's edges, vertices and manifest into the empty `folder`."""
    if isinstance(raw, RawGraph):
        arrays = _pack_vertices("row", raw.rows) | _pack_vertices("column", raw.columns)
        manifest = _write_csr(raw, folder)
    elif isinstance(raw, RawSignedGraph):
        arrays = _pack_vertices("row", raw.nodes)
        manifest = _write_updates(raw, folder)
    else:
        raise BibenchError(
            f"The data set's load() must return a bibench.RawGraph, not {type(raw).__name__}."
        )
    manifest["files"] = {path.name: file_digest(path) for path in folder.iterdir()}
    manifest |= {"reading": raw.reading, "credit": raw.credit, "fields": raw.fields}
    manifest.setdefault("notices", raw.notices)
    _write_vertices_and_manifest(arrays, manifest, manifest["files"], folder)


def write_vertices(data: Data, source: Entry, folder: Path) -> None:
    """Write an entry with the vertices and notes of `data`, which shares the edges of `source`."""
    arrays = _pack_vertices("row", data.rows)
    arrays |= {} if data.is_signed else _pack_vertices("column", data.columns)
    edge_files = {k: digest for k, digest in source.manifest["files"].items() if k != _VERTICES}
    manifest = source.manifest | {"files": {}, "edges_in": source.folder.name}
    manifest |= {"reading": data.reading, "notices": data.notices}
    _write_vertices_and_manifest(arrays, manifest, edge_files, folder)


def _write_vertices_and_manifest(
    arrays: archive.Arrays, manifest: dict[str, Any], edge_files: dict[str, str], folder: Path
) -> None:
    """Write the packed vertices, and the manifest with the hashes that identify the data.

    The fingerprint covers all that results depend on: the edges, ids and truth. It leaves out notes
    and the format of the source. Names and attributes have a hash of their own, `annotations`.
    """
    digests = {key: xxhash.xxh3_128_hexdigest(array.tobytes()) for key, array in arrays.items()}
    content = {key: each for key, each in digests.items() if key.split("_")[1] in ("ids", "truth")}
    shown = {k: each for k, each in digests.items() if k.split("_")[1] in ("names", "attributes")}
    np.savez(folder / _VERTICES, **arrays)  # type: ignore[arg-type]
    manifest = manifest | {
        "fingerprint": digest_of([edge_files, content, manifest.get("complete")]),
        "annotations": digest_of(shown),
        "files": manifest["files"] | {_VERTICES: file_digest(folder / _VERTICES)},
    }
    sealed = {"content": manifest, "digest": digest_of(manifest)}
    (folder / _MANIFEST).write_text(json.dumps(sealed, indent=1))


def _write_csr(raw: RawGraph, folder: Path) -> dict[str, Any]:
    """Write the edges as CSR arrays, and return the manifest's facts about them.

    No file of weights is kept if all weights are 1.
    """
    edges = SortedEdges(raw)
    indptr = np.zeros(edges.shape[0] + 1, np.int64)
    weighted = False
    with (folder / "indices").open("wb") as indices, (folder / "weights").open("wb") as weights:
        for block in edges.blocks():
            indptr[block.start + 1 : block.stop + 1] = indptr[block.start] + block.indptr[1:]
            indices.write(np.ascontiguousarray(block.indices).data)
            weights.write(np.ascontiguousarray(block.weights).data)
            weighted = weighted or bool((block.weights != 1).any())
    if not weighted:
        (folder / "weights").unlink()
    indptr.tofile(folder / "indptr")
    return {
        "shape": edges.shape,
        "edges": int(indptr[-1]),
        "negative": edges.first_negative,
        "notices": [*raw.notices, *edges.notices()],
    }


def _write_updates(raw: RawSignedGraph, folder: Path) -> dict[str, Any]:
    """Write a signed graph's updates in order, and return the manifest's facts about them."""
    count, last, is_one_per_edge = 0, -1, True
    with (folder / "updates").open("wb") as file:
        for updates in (each.astype(UPDATE, copy=False) for each in raw.updates):
            file.write(updates.tobytes())
            keys = np.append(last, pair_keys(updates))
            is_one_per_edge = is_one_per_edge and bool(
                (np.diff(keys) > 0).all() and updates["weight"].all()
            )
            count, last = count + len(updates), keys[-1]
    graph = SignedUpdates(len(raw.nodes), DiskArray(folder / "updates", UPDATE))
    # Counting the distinct pairs of a stream takes memory. If the pairs ascend strictly and no
    # weight is 0, each update is one edge.
    edges = count if is_one_per_edge else graph.edges
    return {"shape": graph.shape, "edges": edges, "negative": "", "complete": raw.complete}


def _pack_vertices(side: str, vertices: Vertices) -> archive.Arrays:
    """Return one side's ids, names, attributes and truth as arrays whose keys start with `side`."""
    names = None if vertices.names is None else np.asarray(vertices.names, object)
    truth = None if vertices.truth is None else memberships.canonical(vertices.truth)
    if any(part is not None and part.shape[0] != len(vertices) for part in (names, truth)):
        raise BibenchError(
            f"The data set's {side} names and truth must be as long as its ids. Correct its load()."
        )
    if wrong := [name for name, each in vertices.attributes.items() if len(each) != len(vertices)]:
        raise BibenchError(
            f"The data set's {side} attribute {wrong[0]!r} must be as long as its ids. "
            "Correct its load()."
        )
    return (
        archive.pack_values(f"{side}_ids", np.asarray(vertices.ids))
        | archive.pack_values(f"{side}_names", names)
        | archive.pack_memberships(f"{side}_truth", truth)
        | archive.pack_attributes(f"{side}_attributes", vertices.attributes)
        | {f"{side}_is_numbered": np.array(vertices.is_numbered)}
    )


def _unpack_vertices(side: str, arrays: archive.Arrays) -> Vertices:
    """Rebuild one side's vertices from the arrays of `_pack_vertices`."""
    ids = archive.unpack_values(f"{side}_ids", arrays)
    assert ids is not None
    return Vertices(
        ids,
        archive.unpack_values(f"{side}_names", arrays),
        archive.unpack_memberships(f"{side}_truth", arrays),
        archive.unpack_attributes(f"{side}_attributes", arrays),
        bool(arrays[f"{side}_is_numbered"]),
    )
