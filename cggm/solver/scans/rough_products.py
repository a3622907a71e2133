"""The size of every product of some rows with many others, from bytes, with no exact second look.

It is for scans that need only find where the products are large. The rounding of `quantize.py`
moves a correlation by a few hundredths of its standard error.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from cggm._util.arrays import Array, slices
from cggm.solver.machinery import simd
from cggm.solver.machinery.byte_products import (
    PANEL_WIDTH,
    Instructions,
    best_instructions,
    byte_products,
)
from cggm.solver.machinery.jit import kernel
from cggm.solver.machinery.threads import Pool
from cggm.solver.scans.quantize import BLOCK_ROWS, CACHED_ROWS, SignedPanels, UnsignedRows

_SPAN_CELLS = 4_000_000  # of inputs, decoded at a time
_DECODED_ROWS = 2 * BLOCK_ROWS  # by one task
_ERROR_SHARE = 0.04  # of an input's length, and so of a chance correlation's standard error
_MIN_BYTE_WORK = 10**10  # multiplications; fewer take less time in floats than a kernel to load

Fill = Callable[[Array, Array], None]
Visit = Callable[[int, int, Array], None]


def visit_products(
    fill: Fill, inputs: slice, groups: list[Array], visit: Visit, pool: Pool
) -> None:
    """Multiply these `inputs` by every group of centred float32 rows, a block of inputs at a time.

    `fill(out, indices)` writes inputs as rows. `visit(group, first, sizes)` gets the absolute
    products (inputs × the group's rows) from input `first` on, and may overwrite them. Each group's
    blocks come in order, and one at a time.
    """
    n, count = groups[0].shape[1], inputs.stop - inputs.start
    is_large = n * count * sum(map(len, groups)) >= _MIN_BYTE_WORK
    instructions = best_instructions() if is_large else Instructions.NONE
    panels = pool.map(partial(_rounded, instructions), groups) if instructions else []
    span_size = min(max(_SPAN_CELLS // n // BLOCK_ROWS, 1) * BLOCK_ROWS, count)
    x, rounded = simd.zeros(span_size, n, np.float32), UnsignedRows.empty(span_size, n)

    def decode(span: slice, tile: slice) -> None:
        fill(x[tile, :n], span.start + np.arange(tile.start, tile.stop))
        rounded.quantize(x, tile, n, instructions, _ERROR_SHARE)

    def multiply(span: slice, k: int) -> None:
        room = np.empty((BLOCK_ROWS, len(groups[k])), np.float32)
        for block in slices(span.stop - span.start, BLOCK_ROWS):
            sizes = room[: block.stop - block.start]
            if instructions:
                _sizes(int(instructions), rounded, block.start, panels[k], sizes)
            else:
                np.abs(np.matmul(x[block, :n], groups[k].T, out=sizes), out=sizes)
            visit(k, span.start + block.start, sizes)

    for span in slices(inputs.stop, span_size, inputs.start):
        pool.map(partial(decode, span), slices(span.stop - span.start, _DECODED_ROWS))
        pool.map(partial(multiply, span), range(len(groups)))


@kernel
def keep_largest(sizes: Array, first: int, skipped: Array, largest: Array, inputs: Array) -> None:
    """Update each row's `largest` product, and its input, from what `visit` was given.

    Each line of `skipped` has a row, and a range [start, stop) of inputs that do not count for it.
    """
    for k in range(len(skipped)):
        for r in range(max(skipped[k, 1] - first, 0), min(skipped[k, 2] - first, len(sizes))):
            sizes[r, skipped[k, 0]] = 0
    for r in range(len(sizes)):
        line, number = sizes[r], np.int32(first + r)
        for c in range(len(line)):
            inputs[c] = number if line[c] > largest[c] else inputs[c]
            largest[c] = line[c] if line[c] > largest[c] else largest[c]


def _rounded(instructions: Instructions, rows: Array) -> SignedPanels:
    padded = simd.zeros(len(rows), rows.shape[1], np.float32)
    padded[:, : rows.shape[1]] = rows
    return SignedPanels.of(padded, rows.shape[1], instructions)


@kernel
def _sizes(instructions: int, x: UnsignedRows, top: int, panels: SignedPanels, out: Array) -> None:
    """out[r, c] = |x[top + r] · the panels' row c|"""
    products = np.empty((CACHED_ROWS, PANEL_WIDTH), np.float32)
    for left in range(0, out.shape[1], PANEL_WIDTH):
        codes, width = panels.codes[left // PANEL_WIDTH], min(PANEL_WIDTH, out.shape[1] - left)
        scales = panels.scales[left : left + width].astype(np.float32)
        for row in range(0, len(out), CACHED_ROWS):
            rows = min(CACHED_ROWS, len(out) - row)
            byte_products(
                instructions, x.codes, x.scales, x.safe_steps, top + row, rows, codes, products
            )
            for r in range(rows):
                line, source = out[row + r, left : left + width], products[r]
                for c in range(width):
                    line[c] = abs(source[c]) * scales[c]
