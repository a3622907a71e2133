"""The inputs as a scan takes them: a span at a time, in floats and bytes, and perhaps linked."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cggm._util.arrays import Array, slices
from cggm.solver.machinery import simd
from cggm.solver.machinery.byte_products import PANEL_WIDTH, Instructions, byte_products
from cggm.solver.machinery.jit import inline_kernel, kernel
from cggm.solver.machinery.simd import SIMD_WIDTH
from cggm.solver.machinery.threads import Pool
from cggm.solver.scans import links
from cggm.solver.scans.links import Links, linked_products
from cggm.solver.scans.plain_products import Fill
from cggm.solver.scans.quantize import BLOCK_ROWS, CACHED_ROWS, UnsignedRows

SPAN_CELLS = 4_000_000  # of inputs, decoded at a time
_TILE_CELLS = 200_000  # decoded and rounded while they are in cache
_MIN_ROWS_TO_LINK = 1000  # on the other side of the product; fewer would not repay the tree
NO_TABLES = np.zeros((0, 0, PANEL_WIDTH), np.int8)


class Span(NamedTuple):
    """Consecutive inputs."""

    first: int
    size: int
    x: Array  # inputs × padded samples
    rounded: UnsignedRows
    links: Links


class KeptLinks:
    """The links of one set of inputs, kept for later scans as far as memory allows."""

    def __init__(self) -> None:
        self._spans: dict[tuple[int, int], tuple[Links, Array]] = {}
        self._bytes, self._most_bytes = 0, 0.0

    def limit(self, most_bytes: float) -> None:
        self._most_bytes = most_bytes
        if self._bytes > most_bytes:
            self._spans, self._bytes = {}, 0

    def get(self, span: slice) -> tuple[Links, Array] | None:
        """The links, and the rows' errors, which allow for them."""
        return self._spans.get((span.start, span.stop))

    def keep(self, span: slice, linked: Links, errors: Array) -> None:
        linked = linked.trimmed()
        size = sum(array.nbytes for array in (*linked, errors))
        if self._bytes + size <= self._most_bytes:
            self._spans[span.start, span.stop] = linked, errors.copy()
            self._bytes += size


def may_link(instructions: Instructions, samples: int, others: int) -> bool:
    """Whether to look for linked inputs, in a product with so many other rows."""
    is_worthwhile = others >= _MIN_ROWS_TO_LINK and samples <= links.MAX_SAMPLES
    return instructions != Instructions.NONE and is_worthwhile


def spans(
    fill: Fill,
    inputs: slice,
    samples: int,
    pool: Pool,
    instructions: Instructions,
    *,
    linking: bool,
    cells: float = SPAN_CELLS,
    dtype: Any = np.float32,
    error_share: float | None = None,
    kept: KeptLinks | None = None,
) -> Iterator[Span]:
    """Yield spans of about so many `cells`. Each takes the place of the last one."""
    size = min(_whole_blocks(cells / samples), inputs.stop - inputs.start)
    x, rounded = simd.zeros(size, samples, dtype), UnsignedRows.empty(size, samples)
    linked, has_paid = Links.empty(size, samples if linking else 0), False

    def decode(first: int, tries: bool, tile: slice) -> None:
        fill(x[tile], np.arange(first + tile.start, first + tile.stop))
        rounded.quantize(x, tile, samples, instructions, error_share)
        if tries:
            links.link(x, tile.start, tile.stop, samples, linked, rounded.errors)

    for span in slices(inputs.stop, size, inputs.start):
        rows = span.stop - span.start
        tiles = slices(rows, _whole_blocks(_TILE_CELLS / samples))
        if linking and kept and (known := kept.get(span)):
            pool.map(partial(decode, span.start, False), tiles)
            earlier, rounded.errors[:rows] = known
            yield Span(span.start, rows, x, rounded, earlier)
            continue
        linked.counts[:] = 0
        if linking and not has_paid:  # the first tile shows whether the others are worth a try
            decode(span.start, True, tiles.pop(0))
            has_paid = bool(linked.counts.any())
        pool.map(partial(decode, span.start, has_paid), tiles)
        has_paid = bool(linked.counts.any())
        if has_paid and kept:
            kept.keep(span, linked, rounded.errors[:rows])
        yield Span(span.start, rows, x, rounded, linked)


def _whole_blocks(rows: float) -> int:
    return max(int(rows / BLOCK_ROWS), 1) * BLOCK_ROWS


@kernel
def empty_tile() -> Array:
    """Room for `multiply`'s products. Each row starts on a cache line."""
    cells = (BLOCK_ROWS + 1) * PANEL_WIDTH
    flat = np.zeros(cells + SIMD_WIDTH, np.float32)
    skip = -np.int64(flat.ctypes.data) % 64 // flat.itemsize
    return flat[skip : skip + cells].reshape(BLOCK_ROWS + 1, PANEL_WIDTH)


@inline_kernel
def rows_at_once(span: Span, top: int) -> int:
    """How many rows of the block at `top` to give `multiply`."""
    return BLOCK_ROWS if span.links.counts[top // BLOCK_ROWS] else CACHED_ROWS


@inline_kernel
def multiply(
    instructions: int,
    span: Span,
    top: int,
    rows: int,
    codes: Array,
    tables: Array,
    k: int,
    out: Array,
) -> None:
    """out = these rows times panel `k`, in units of its scales. `out` has a last row of zeros."""
    x = span.rounded
    if span.links.counts[top // BLOCK_ROWS]:
        linked_products(span.links, top, rows, tables[k], out)
    else:
        byte_products(instructions, x.codes, x.scales, x.safe_steps, top, rows, codes[k], out)
