"""Matrix products of bytes, by the processor's own instructions for them.

One side is unsigned bytes and the other signed, and the sums are exact 32-bit integers. VNNI does
64 multiply-adds in one instruction, and AVX2 does 32 in two. `quantize.py` makes the bytes.
"""

from enum import IntEnum
from functools import cache
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from cggm._util.arrays import Array
from cggm.solver.machinery.jit import leaf_kernel

# A tile of the result has as many sums as the registers hold.
TILE_ROWS = 6
PANEL_WIDTH = 64  # the columns of a tile
STEP_SAMPLES = 4  # one instruction adds this many samples to each sum

_I8, _I16, _I32 = ir.IntType(8), ir.IntType(16), ir.IntType(32)
_AVX2_PROBE_IR = (
    "define <8 x i32> @f(<8 x i32> %a, <8 x i32> %b) { %c = add <8 x i32> %a, %b ret <8 x i32> %c }"
)


class Instructions(IntEnum):
    """A processor that has one of these has the earlier ones too."""

    NONE = 0  # scans then use floating-point products throughout
    AVX2 = 1
    VNNI = 2


@cache
def best_instructions() -> Instructions:
    """The best that numba compiles for, which NUMBA_CPU_NAME can restrict."""
    triple, name, features = cpu_target.target_context.codegen().magic_tuple()
    if not triple.startswith("x86_64"):
        return Instructions.NONE
    if "+avx512vnni" in features.split(","):
        return Instructions.VNNI
    # A processor's name implies features that are not listed, so see what LLVM makes of it.
    machine = llvm.Target.from_triple(triple).create_target_machine(cpu=name, features=features)
    assembly = machine.emit_assembly(llvm.parse_assembly(_AVX2_PROBE_IR))
    has_avx2 = any("vpaddd" in line and "ymm" in line for line in assembly.splitlines())
    return Instructions.AVX2 if has_avx2 else Instructions.NONE


@leaf_kernel
def byte_products(
    instructions: int,
    unsigned: Array,
    scales: Array,
    safe_steps: Array,
    top: int,
    rows: int,
    panel: Array,
    out: Array,
) -> None:
    """out[r, c] = scales[top + r] × unsigned[top + r] · the panel's column c, for r below `rows`.

    `unsigned` is rows × samples, `panel` is steps × (PANEL_WIDTH × STEP_SAMPLES), and `out` is
    PANEL_WIDTH wide, in float32. Rows are done in whole tiles, so the arrays must have room for
    that. AVX2 sums in 16 bits at first, and `safe_steps` says for how many steps each row's sums
    cannot overflow those.
    """
    for r in range(0, rows, TILE_ROWS):
        if instructions == Instructions.VNNI.value:
            _vnni_tile(unsigned, scales, top + r, panel, 0, len(panel), out, r)
        else:
            run = safe_steps[top + r]
            for k in range(1, TILE_ROWS):
                run = min(run, safe_steps[top + r + k])
            for column in range(0, PANEL_WIDTH, 16):
                _avx2_tile(unsigned, scales, top + r, panel, column, run, out, r)


class _Tile:
    """Emits the code for TILE_ROWS rows by `vectors` registers of `lanes` sums each."""

    def __init__(
        self, context: Any, builder: Any, signature: Any, args: Any, lanes: int, vectors: int
    ) -> None:
        self.builder, self.lanes, self.vectors = builder, lanes, vectors
        self._context, self._types, self._args = context, signature.args, args
        self._row, self._column, self.run, self._out_row = (
            context.cast(builder, args[k], signature.args[k], types.intp) for k in (2, 4, 5, 7)
        )
        self.steps = builder.extract_value(self._array(3).shape, 0)
        self.sum_type = ir.VectorType(_I32, lanes)

    def zeros(self, kind: Any) -> list[Any]:
        """A variable for each register of the tile, row by row."""
        count = TILE_ROWS * self.vectors
        return [cgutils.alloca_once_value(self.builder, kind(None)) for _ in range(count)]

    def operands(self, step: Any) -> Any:
        """For each register in turn, its row's four bytes in every lane, and its columns' bytes."""
        builder, sample = self.builder, self.builder.mul(step, step.type(STEP_SAMPLES))
        columns = []
        for vector in range(self.vectors):
            column = builder.mul(
                self._plus(self._column, vector * self.lanes), step.type(STEP_SAMPLES)
            )
            columns.append(self._load(3, [step, column], self.sum_type))
        for r in range(TILE_ROWS):
            repeated = self._broadcast(self._load(0, [self._plus(self._row, r), sample], _I32))
            for loaded in columns:
                yield repeated, loaded

    def call(self, name: str, result: Any, *operands: Any) -> Any:
        kind = ir.FunctionType(result, [operand.type for operand in operands])
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.x86.{name}")
        return self.builder.call(function, operands)

    def store_scaled(self, sums: list[Any]) -> None:
        builder, floats = self.builder, ir.VectorType(ir.FloatType(), self.lanes)
        for k, variable in enumerate(sums):
            r, vector = divmod(k, self.vectors)
            scale = self._broadcast(self._load(1, [self._plus(self._row, r)], ir.FloatType()))
            value = builder.fmul(builder.sitofp(builder.load(variable), floats), scale)
            place = [self._plus(self._out_row, r), self._plus(self._column, vector * self.lanes)]
            builder.store(value, self._pointer(6, place, floats), align=4)

    def _plus(self, value: Any, constant: int) -> Any:
        return self.builder.add(value, value.type(constant))

    def _array(self, argument: int) -> Any:
        make = self._context.make_array(self._types[argument])
        return make(self._context, self.builder, self._args[argument])

    def _pointer(self, argument: int, index: list[Any], kind: Any) -> Any:
        array, array_type = self._array(argument), self._types[argument]
        pointer = cgutils.get_item_pointer(self._context, self.builder, array_type, array, index)
        return self.builder.bitcast(pointer, kind.as_pointer())

    def _load(self, argument: int, index: list[Any], kind: Any) -> Any:
        return self.builder.load(self._pointer(argument, index, kind), align=1, typ=kind)

    def _broadcast(self, scalar: Any) -> Any:
        one = self.builder.insert_element(
            ir.VectorType(scalar.type, self.lanes)(None), scalar, _I32(0)
        )
        return self.builder.shuffle_vector(one, one, self.sum_type(None))


def _emit_vnni(context: Any, builder: Any, signature: Any, args: Any) -> None:
    tile = _Tile(context, builder, signature, args, lanes=16, vectors=4)
    sums = tile.zeros(tile.sum_type)
    with cgutils.for_range(builder, tile.steps) as loop:
        for variable, (row, columns) in zip(sums, tile.operands(loop.index), strict=True):
            total = tile.call(
                "avx512.vpdpbusd.512", tile.sum_type, builder.load(variable), row, columns
            )
            builder.store(total, variable)
    tile.store_scaled(sums)


def _emit_avx2(context: Any, builder: Any, signature: Any, args: Any) -> None:
    """Sum in 16 bits for a run of steps, and then widen."""
    tile = _Tile(context, builder, signature, args, lanes=8, vectors=2)
    shorts, bytes_ = ir.VectorType(_I16, 16), ir.VectorType(_I8, 32)
    sums = tile.zeros(tile.sum_type)
    with cgutils.for_range_slice(builder, tile.steps.type(0), tile.steps, tile.run) as (first, _):
        partial_sums, end = tile.zeros(shorts), builder.add(first, tile.run)
        end = builder.select(builder.icmp_signed("<", end, tile.steps), end, tile.steps)
        with cgutils.for_range(builder, end, start=first) as loop:
            for variable, operands in zip(partial_sums, tile.operands(loop.index), strict=True):
                row, columns = (builder.bitcast(operand, bytes_) for operand in operands)
                pairs = tile.call("avx2.pmadd.ub.sw", shorts, row, columns)
                builder.store(builder.add(builder.load(variable), pairs), variable)
        for variable, partial in zip(sums, partial_sums, strict=True):
            widened = tile.call(
                "avx2.pmadd.wd", tile.sum_type, builder.load(partial), shorts([1] * 16)
            )
            builder.store(builder.add(builder.load(variable), widened), variable)
    tile.store_scaled(sums)


def _tile_intrinsic(needs: Instructions, emit: Any) -> Any:
    """On a processor without the instructions, it compiles to nothing and is never called."""

    @intrinsic
    def tile(
        _: Any,
        unsigned: Any,
        scales: Any,
        row: Any,
        panel: Any,
        column: Any,
        run: Any,
        out: Any,
        out_row: Any,
    ) -> Any:
        signature = types.void(unsigned, scales, row, panel, column, run, out, out_row)
        return signature, emit if best_instructions() >= needs else lambda *_: None

    return tile


_vnni_tile = _tile_intrinsic(Instructions.VNNI, _emit_vnni)
_avx2_tile = _tile_intrinsic(Instructions.AVX2, _emit_avx2)
