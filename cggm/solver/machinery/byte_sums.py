"""Sums of chosen rows of bytes, and counts of bits. They need only plain vector instructions."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from cggm.solver.machinery.byte_products import PANEL_WIDTH

ROWS_AT_ONCE = 4  # lists of rows are padded to a multiple of this
MOST_ROWS = 256  # whose sum is sure to fit in 16 bits

_BYTES, _SHORTS, _FLOATS = (
    ir.VectorType(kind, PANEL_WIDTH) for kind in (ir.IntType(8), ir.IntType(16), ir.FloatType())
)


@intrinsic
def add_rows(
    _: Any, out: Any, target: Any, source: Any, weight: Any, table: Any, rows: Any, span: Any
) -> Any:
    """out[target] = out[source] + weight × Σ table[rows[k]], for k in the `span` (start, stop).

    `out` is float32 and `table` is signed bytes. Both are PANEL_WIDTH wide. Nothing is checked.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def item(argument: int, kind: Any, index: Any) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, args[argument])
            return builder.gep(builder.bitcast(array.data, kind.as_pointer()), [index])

        start, stop = cgutils.unpack_tuple(builder, args[6])
        total = cgutils.alloca_once_value(builder, _SHORTS(None))
        with cgutils.for_range_slice(builder, start, stop, start.type(ROWS_AT_ONCE)) as (first, _):
            for k in range(ROWS_AT_ONCE):
                row = builder.load(item(5, ir.IntType(16), builder.add(first, first.type(k))))
                codes = builder.load(item(4, _BYTES, builder.zext(row, first.type)), align=1)
                builder.store(builder.add(builder.load(total), builder.sext(codes, _SHORTS)), total)
        one = builder.insert_element(_FLOATS(None), args[3], ir.IntType(32)(0))
        weights = builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), PANEL_WIDTH)(None))
        added = builder.fmul(builder.sitofp(builder.load(total), _FLOATS), weights, flags=["fast"])
        earlier = builder.load(item(0, _FLOATS, args[2]), align=4)
        builder.store(
            builder.fadd(earlier, added, flags=["fast"]), item(0, _FLOATS, args[1]), align=4
        )

    index = types.intp
    return types.void(out, index, index, types.float32, table, rows, types.UniTuple(index, 2)), emit


@intrinsic
def count_bits(_: Any, word: Any) -> Any:
    """The number of bits that are set."""
    return word(word), lambda context, builder, signature, args: builder.ctpop(args[0])
