"""SIMD: sixteen-wide vectors for kernels.

Rows here are a few hundred numbers long. At that length LLVM's own vectoriser spends more time in
its overlap checks and scalar remainders than in the loop, so rows are padded to whole vectors and
the kernels say which values stay in registers. LLVM splits the vectors to suit any processor.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from cggm._util.arrays import Array, ceil_div

SIMD_WIDTH = 16


def padded(width: int) -> int:
    """The width, rounded up to whole vectors."""
    return ceil_div(width, SIMD_WIDTH) * SIMD_WIDTH


def zeros(rows: int, width: int, dtype: Any) -> Array:
    """A zero matrix whose rows are whole vectors, each starting on a cache line."""
    size = np.dtype(dtype).itemsize
    flat = np.zeros(rows * padded(width) + 64 // size, dtype)
    skip = -flat.ctypes.data % 64 // size
    return flat[skip : skip + rows * padded(width)].reshape(rows, padded(width))


class _Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, _llvm(vector.dtype))


def _llvm(dtype: Any) -> Any:
    return ir.VectorType(ir.FloatType() if dtype == types.float32 else ir.DoubleType(), SIMD_WIDTH)


def _pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    return builder.shuffle_vector(vector, vector, mask)


def _convert(context: Any, builder: Any, value: Any, source: Any, dtype: Any) -> Any:
    """A vector of `dtype`, from a scalar or from a vector of either precision."""
    if not isinstance(source, _Vector):
        scalar = context.cast(builder, value, source, dtype)
        one = builder.insert_element(_llvm(dtype)(None), scalar, ir.IntType(32)(0))
        return _pick(builder, one, [0] * SIMD_WIDTH)
    if source.dtype == dtype:
        return value
    return (builder.fpext if dtype == types.float64 else builder.fptrunc)(value, _llvm(dtype))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    matrix = context.make_array(kind)(context, builder, args[0])
    index = [context.cast(builder, args[k], signature.args[k], types.intp) for k in (1, 2)]
    pointer = cgutils.get_item_pointer(context, builder, kind, matrix, index)
    return builder.bitcast(pointer, _llvm(kind.dtype).as_pointer())


def _fold(builder: Any, vector: Any, combine: Any) -> Any:
    """Reduce a vector to a number, by combining its two halves again and again."""
    for half in (8, 4, 2, 1):
        low, high = (_pick(builder, vector, list(range(k, k + half))) for k in (0, half))
        vector = combine(low, high)
    return builder.extract_element(vector, ir.IntType(32)(0))


def _beyond(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    limit = _convert(context, builder, args[1], signature.args[1], signature.args[0].dtype)
    kind = args[0].type
    name = f"llvm.fabs.v{SIMD_WIDTH}{kind.element.intrinsic_name}"
    absolute = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind]), name)
    return builder.fcmp_ordered(">", builder.call(absolute, [args[0]]), limit)


@intrinsic
def load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """matrix[row, column : column + SIMD_WIDTH], unchecked."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args)
        return builder.load(address, align=4, typ=_llvm(matrix.dtype))

    return (_Vector(matrix.dtype)(matrix, row, column), emit) if matrix.layout == "C" else None


@intrinsic
def store(_: Any, matrix: Any, row: Any, column: Any, value: Any) -> Any:
    """matrix[row, column : column + SIMD_WIDTH] = value, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vector = _convert(context, builder, args[3], value, matrix.dtype)
        builder.store(vector, _address(context, builder, signature, args), align=4)

    return (types.void(matrix, row, column, value), emit) if matrix.layout == "C" else None


@intrinsic
def prefetch(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Start fetching matrix[row, column] into the second cache. Any address is harmless."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = builder.bitcast(_address(context, builder, signature, args), cgutils.voidptr_t)
        integer = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, integer, integer, integer])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        reading, locality, of_data = integer(0), integer(2), integer(1)
        builder.call(function, [address, reading, locality, of_data])

    return types.void(matrix, row, column), emit


@intrinsic
def zero(_: Any, matrix: Any) -> Any:
    """A zero vector in the matrix's precision."""
    return _Vector(matrix.dtype)(matrix), lambda *_: _llvm(matrix.dtype)(None)


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _fold(builder, args[0], builder.fadd)

    return vector.dtype(vector), emit


@intrinsic
def lanes_exceeding(_: Any, vector: Any, limit: Any) -> Any:
    """A bit for each lane, set if that is larger in size than `limit`, a number or a vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(_beyond(context, builder, signature, args), ir.IntType(SIMD_WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(vector, limit), emit


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    """The larger of two vectors, lane by lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args), *args)

    return a(a, b), emit


@intrinsic
def largest(_: Any, vector: Any) -> Any:
    """The largest lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _fold(
            builder, args[0], lambda a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b)
        )

    return vector.dtype(vector), emit


@intrinsic
def flush_to_zero(_: Any, vector: Any, limit: Any) -> Any:
    """Zero the lanes within `limit`. Σ decays along chains, and denormals are very slow."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        keep = _beyond(context, builder, signature, args)
        return builder.select(keep, args[0], args[0].type(None))

    return vector(vector, limit), emit


def _zip(first: int) -> Any:
    """Half of each of two vectors, from lane `first` on, with their lanes alternating."""
    picks = [first + k // 2 + SIMD_WIDTH * (k % 2) for k in range(SIMD_WIDTH)]

    @intrinsic
    def zipped(_: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.shuffle_vector(
                *args, ir.Constant(ir.VectorType(ir.IntType(32), SIMD_WIDTH), picks)
            )

        return a(a, b), emit

    return zipped


interleave_low, interleave_high = _zip(0), _zip(SIMD_WIDTH // 2)


def _define(function: Any, instruction: str) -> None:
    """Overload an operator for vectors. They combine in the wider precision of the two."""

    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        dtype = max(side.dtype for side in (a, b) if isinstance(side, _Vector))

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            left = _convert(context, builder, args[0], a, dtype)
            right = _convert(context, builder, args[1], b, dtype)
            return getattr(builder, instruction)(left, right, flags=["contract"])

        return _Vector(dtype)(a, b), emit

    @overload(function)
    def _(a: Any, b: Any) -> Any:
        def combine(a: Any, b: Any) -> Any:
            return apply(a, b)

        return combine if isinstance(a, _Vector) or isinstance(b, _Vector) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
