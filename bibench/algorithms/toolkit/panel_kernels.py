"""Sparse × dense kernels that keep a panel's row in vector registers.

A panel is `LANES` columns of a dense matrix, copied to an array of their own so that the rows a
sparse matrix picks stay in cache. numba's loop vectoriser would write each partial sum back to
memory, so the few vector operations are spelled out here; LLVM lowers them for any processor.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from bibench.algorithms.toolkit.product_kernels import LANES
from bibench.core.jit import leaf_kernel

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
"""LLVM's type for one row of a panel."""
_BITS = ir.VectorType(ir.IntType(32), LANES)
"""LLVM's type for the same row, with each float's bits read as an integer."""
_FUSED = ("contract",)
"""The flag that lets LLVM fuse a multiplication and an addition into one instruction."""
_LOG_POLYNOMIAL = (0.107749, -0.720371, 1.406751, -88.823318)
"""The coefficients, highest power first, of the correction in the approximate logarithm.

A float's bits, read as an integer and multiplied by log(2) / 2**23, differ from its logarithm by a
function of its mantissa. This cubic was fitted to that function on [1, 2], to within 6e-4.
"""
_MIN_LOG_ARGUMENT = 1e-12
"""Smaller arguments of the logarithm are raised to this, so that the result is finite."""
_PREFETCH_DISTANCE = np.uint64(40)
"""How many edges ahead a panel's row is prefetched. It affects only speed.

On a large graph, the row that an edge needs is seldom in the core's cache.
"""


class _Lanes(types.Type):
    """numba's type for a vector of `LANES` float32 values."""


_lanes = _Lanes("lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    """Tells numba to represent `_Lanes` as an LLVM vector."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _row_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit the code for a pointer to a panel's row. The first two arguments are panel and row."""
    panel = context.make_array(signature.args[0])(context, builder, arguments[0])
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(panel.data, _VECTOR.as_pointer()), [row])


@intrinsic
def _zeros(typing: Any) -> Any:
    """Return a vector of zeros."""
    return _lanes(), lambda *_: ir.Constant(_VECTOR, None)


@intrinsic
def _load(typing: Any, panel: Any, row: Any) -> Any:
    """Return panel[row] as a vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _row_address(context, builder, signature, arguments)
        return builder.load(address, align=4, typ=_VECTOR)

    return _lanes(panel, row), generate


@intrinsic
def _store(typing: Any, panel: Any, row: Any, value: Any) -> Any:
    """Set panel[row] to the vector `value`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row_address(context, builder, signature, arguments), align=4)

    return types.void(panel, row, value), generate


@intrinsic
def _prefetch(typing: Any, panel: Any, row: Any) -> Any:
    """Ask the processor to start loading panel[row] into its cache."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _row_address(context, builder, signature, arguments)
        address, number = builder.bitcast(address, cgutils.voidptr_t), cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[number] * 3])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for line in range(0, 4 * LANES, 64):  # To be read, into every level of the data cache.
            builder.call(prefetch, [builder.gep(address, [number(line)]), *map(number, (0, 3, 1))])

    return types.void(panel, row), generate


@intrinsic
def _add_multiple(typing: Any, total: Any, factor: Any, value: Any) -> Any:
    """Return total + factor * value, for two vectors and a scalar `factor`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, factor, value = arguments
        first = builder.insert_element(ir.Constant(_VECTOR, None), factor, cgutils.int32_t(0))
        everywhere = ir.Constant(ir.VectorType(cgutils.int32_t, LANES), None)
        factors = builder.shuffle_vector(first, first, everywhere)
        return builder.fadd(total, builder.fmul(factors, value, flags=_FUSED), flags=_FUSED)

    return _lanes(total, types.float32, value), generate


@intrinsic
def _log(typing: Any, value: Any) -> Any:
    """Return the approximate natural logarithm of each element of a vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def floats(number: float) -> Any:
            return ir.Constant(_VECTOR, [number] * LANES)

        def integers(number: int) -> Any:
            return ir.Constant(_BITS, [number] * LANES)

        def add_product(total: Any, left: Any, right: Any) -> Any:
            return builder.fadd(total, builder.fmul(left, right, flags=_FUSED), flags=_FUSED)

        least = floats(_MIN_LOG_ARGUMENT)
        positive = builder.select(
            builder.fcmp_ordered(">", arguments[0], least), arguments[0], least
        )
        bits = builder.bitcast(positive, _BITS)
        mantissa = builder.or_(builder.and_(bits, integers(2**23 - 1)), integers(127 << 23))
        result = floats(_LOG_POLYNOMIAL[0])
        for coefficient in _LOG_POLYNOMIAL[1:]:
            result = add_product(floats(coefficient), result, builder.bitcast(mantissa, _VECTOR))
        return add_product(result, builder.sitofp(bits, _VECTOR), floats(math.log(2) / 2**23))

    return _lanes(value), generate


@leaf_kernel
def multiply_panel(
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    panel: np.ndarray,
    out: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Set out[start:stop] to M[start:stop] @ panel.

    `offsets`, `sources` and `weights` are the CSR arrays of M, or those of `sort_into_bands`.
    """
    end = np.uint64(len(sources) - 1)
    for first in range(0, len(offsets) - 1, len(out)):
        for row in range(start, stop):
            total = _load(out, row) if first else _zeros()
            for edge in range(np.uint64(offsets[first + row]), np.uint64(offsets[first + row + 1])):
                _prefetch(panel, sources[min(edge + _PREFETCH_DISTANCE, end)])
                total = _add_multiple(total, weights[edge], _load(panel, sources[edge]))
            _store(out, row, total)


@leaf_kernel
def left_out_log_panel(
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    panel: np.ndarray,
    own: np.ndarray,
    out: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Set out[i] to the sum over j of M[i, j] * log(panel[j] - M[i, j] * own[i]).

    This is done for the rows i from `start` to `stop`. M is given as in `multiply_panel`.
    """
    for first in range(0, len(offsets) - 1, len(out)):
        for row in range(start, stop):
            total, share = _load(out, row) if first else _zeros(), _load(own, row)
            for edge in range(np.uint64(offsets[first + row]), np.uint64(offsets[first + row + 1])):
                others = _add_multiple(_load(panel, sources[edge]), -weights[edge], share)
                total = _add_multiple(total, weights[edge], _log(others))
            _store(out, row, total)


@leaf_kernel
def scatter_panel(
    indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray, panel: np.ndarray, out: np.ndarray
) -> None:
    """Add M.T @ panel to `out`, for a matrix M given by its plain CSR arrays."""
    end = np.uint64(len(indices) - 1)
    for row in range(len(indptr) - 1):
        values = _load(panel, row)
        for edge in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            _prefetch(out, indices[min(edge + _PREFETCH_DISTANCE, end)])
            at = indices[edge]
            _store(out, at, _add_multiple(_load(out, at), weights[edge], values))
