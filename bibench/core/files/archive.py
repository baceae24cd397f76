"""Encode ids, names, attributes and memberships as arrays, for .npz files that need no pickle."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from scipy import sparse

from bibench.core.vertices import as_attribute, factorize

Arrays = dict[str, np.ndarray]
"""The content of an .npz file: arrays by name."""


def pack_values(key: str, values: np.ndarray | None) -> Arrays:
    """Return the arrays that store ids or names under `key`, or no arrays for None.

    Integers are stored as int64. Texts are stored as concatenated UTF-8 bytes, with their
    boundaries in `{key}_offsets`.
    """
    if values is None:
        return {}
    if values.dtype.kind in "iu":
        return {key: values.astype(np.int64, copy=False)}
    encoded = [str(value).encode(errors="replace") for value in values]
    return {
        key: np.frombuffer(b"".join(encoded), np.uint8),
        f"{key}_offsets": np.cumsum([0, *map(len, encoded)], dtype=np.int64),
    }


def unpack_values(key: str, arrays: Mapping[str, np.ndarray]) -> np.ndarray | None:
    """Return the values that `pack_values` stored under `key`, or None if there are none."""
    if f"{key}_offsets" not in arrays:
        return arrays.get(key)
    text, offsets = arrays[key].tobytes(), arrays[f"{key}_offsets"].tolist()
    return np.array([text[start:stop].decode() for start, stop in pairwise(offsets)], object)


def pack_attributes(key: str, attributes: Mapping[str, np.ndarray]) -> Arrays:
    """Return the arrays that store the attributes of one side under `key`.

    A field is stored as its distinct values and a small code for each vertex, unless it holds
    numbers that seldom repeat.
    """
    arrays = pack_values(key, np.array(list(attributes), object)) if attributes else {}
    for number, values in enumerate(map(as_attribute, attributes.values())):
        distinct, codes = factorize(values)
        if values.dtype == object:
            arrays |= pack_values(f"{key}_{number}", distinct) | {f"{key}_{number}_codes": codes}
        elif distinct.nbytes + codes.nbytes < values.nbytes:
            arrays |= {f"{key}_{number}": distinct, f"{key}_{number}_codes": codes}
        else:
            arrays[f"{key}_{number}"] = values
    return arrays


def unpack_attributes(key: str, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return the attributes that `pack_attributes` stored under `key`, by their fields' names."""
    attributes, names = {}, unpack_values(key, arrays)
    for number, name in enumerate(() if names is None else names):
        values, codes = unpack_values(f"{key}_{number}", arrays), f"{key}_{number}_codes"
        assert values is not None
        attributes[name] = values[arrays[codes]] if codes in arrays else values
    return attributes


def pack_memberships(key: str, members: sparse.csr_array | None) -> Arrays:
    """Return the arrays that store a membership matrix under `key`, or no arrays for None."""
    if members is None:
        return {}
    return {
        f"{key}_indptr": members.indptr.astype(np.int64),
        f"{key}_indices": members.indices.astype(np.int32, copy=False),
        f"{key}_shape": np.array(members.shape, np.int64),
    }


def unpack_memberships(key: str, arrays: Mapping[str, np.ndarray]) -> sparse.csr_array | None:
    """Return the matrix that `pack_memberships` stored under `key`, or None if there is none."""
    if f"{key}_shape" not in arrays:
        return None
    indices, indptr = arrays[f"{key}_indices"], arrays[f"{key}_indptr"]
    if len(indices) < 2**31:
        indptr = indptr.astype(np.int32)
    shape = tuple(arrays[f"{key}_shape"].tolist())
    return sparse.csr_array((np.ones(len(indices), bool), indices, indptr), shape)
