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
_BITS = ir.VectorType(ir.IntType(32), LANES)
_FUSED = ("contract",)
# A float's bits, read as an integer and times log(2) / 2**23, are its logarithm but for a function
# of its mantissa. This cubic, highest power first, fits that function on [1, 2] to within 6e-4.
_LOG_POLYNOMIAL = (0.107749, -0.720371, 1.406751, -88.823318)
_LEAST_LOG_ARGUMENT = 1e-12
# Edges ahead whose rows are fetched meanwhile: a large graph's are seldom in the core's cache.
_AHEAD = np.uint64(40)


class _Lanes(types.Type):
    """numba's name for a vector of `LANES` float32."""


_lanes = _Lanes("lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _row_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    panel = context.make_array(signature.args[0])(context, builder, arguments[0])
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(panel.data, _VECTOR.as_pointer()), [row])


@intrinsic
def _zeros(typing: Any) -> Any:
    return _lanes(), lambda *_: ir.Constant(_VECTOR, None)


@intrinsic
def _load(typing: Any, panel: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _row_address(context, builder, signature, arguments)
        return builder.load(address, align=4, typ=_VECTOR)

    return _lanes(panel, row), generate


@intrinsic
def _store(typing: Any, panel: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row_address(context, builder, signature, arguments), align=4)

    return types.void(panel, row, value), generate


@intrinsic
def _prefetch(typing: Any, panel: Any, row: Any) -> Any:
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
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, factor, value = arguments
        first = builder.insert_element(ir.Constant(_VECTOR, None), factor, cgutils.int32_t(0))
        everywhere = ir.Constant(ir.VectorType(cgutils.int32_t, LANES), None)
        factors = builder.shuffle_vector(first, first, everywhere)
        return builder.fadd(total, builder.fmul(factors, value, flags=_FUSED), flags=_FUSED)

    return _lanes(total, types.float32, value), generate


@intrinsic
def _log(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def floats(number: float) -> Any:
            return ir.Constant(_VECTOR, [number] * LANES)

        def integers(number: int) -> Any:
            return ir.Constant(_BITS, [number] * LANES)

        def add_product(total: Any, left: Any, right: Any) -> Any:
            return builder.fadd(total, builder.fmul(left, right, flags=_FUSED), flags=_FUSED)

        least = floats(_LEAST_LOG_ARGUMENT)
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
    """out[start:stop] = M[start:stop] @ panel, for an M in CSR form or in bands of it."""
    end = np.uint64(len(sources) - 1)
    for first in range(0, len(offsets) - 1, len(out)):
        for row in range(start, stop):
            total = _load(out, row) if first else _zeros()
            for edge in range(np.uint64(offsets[first + row]), np.uint64(offsets[first + row + 1])):
                _prefetch(panel, sources[min(edge + _AHEAD, end)])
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
    """Like `multiply_panel`, with log(panel[j] - M[i, j] * own[i]) in place of panel[j]."""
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
    """out += M.T @ panel, for an M in plain CSR form."""
    end = np.uint64(len(indices) - 1)
    for row in range(len(indptr) - 1):
        values = _load(panel, row)
        for edge in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            _prefetch(out, indices[min(edge + _AHEAD, end)])
            at = indices[edge]
            _store(out, at, _add_multiple(_load(out, at), weights[edge], values))
