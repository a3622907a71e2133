"""Σ among the connected genes, held whole. A sweep sets its rows to sums of other rows."""

import mmap
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from cggm._util.arrays import Array, ceil_div, slices
from cggm.solver.machinery import simd
from cggm.solver.machinery.jit import inline_kernel, kernel, longest_run
from cggm.solver.machinery.rows import whole_vectors
from cggm.solver.machinery.simd import (
    SIMD_WIDTH,
    flush_to_zero,
    interleave_high,
    interleave_low,
    load,
    prefetch,
    store,
    zero,
)
from cggm.solver.scans.network import SigmaPanel
from cggm.solver.workspace import Workspace

BATCH_ROWS = 512  # set at once; they should still be in cache when they are mirrored
_CHUNK_COLUMNS = 128 * SIMD_WIDTH  # summed at a time, in the nearest cache
_PRODUCT_ROWS = 48  # a product that is added to Σ is made this many rows at a time
_MIN_CELLS_PER_TASK = 100_000  # less work is not worth handing to a thread
_MAX_TASKS_PER_THREAD = 6  # in one batch; more even out the load, but each costs a call


class Weights(NamedTuple):
    """For each position, the positions whose rows sum to its own."""

    starts: Array
    partners: Array
    values: Array


class Covariance:
    """Σ for positions i and k is matrix[rows[i], k], so reordering moves no row."""

    def __init__(self, space: Workspace, capacity: int) -> None:
        self._pool, self.capacity = space.pool, capacity
        # An odd number of vectors, so that columns share no cache set.
        stride = simd.padded(capacity) | SIMD_WIDTH
        self.matrix = _in_large_pages(capacity, stride, space.dtype)
        self.genes = self.rows = np.zeros(0, np.int64)  # by position
        self._q = len(space.y)
        # Σ decays along chains, and denormals are very slow.
        self._tiny = float(np.finfo(space.dtype).eps ** 2 * space.variances.min())

    def arrange(self, genes: Array, variances: Array) -> None:
        """Hold these genes, in this order. A new one has its variance, and no covariance."""
        old = np.full(self._q, -1)
        old[self.genes] = np.arange(len(self.genes))
        source = old[genes]
        new, rows = source < 0, np.empty(len(genes), np.int64)
        rows[~new] = self.rows[source[~new]]
        rows[new] = np.setdiff1d(np.arange(len(genes)), rows[~new])[: new.sum()]
        picks = np.where(new, self.matrix.shape[1], source).astype(np.uint32)
        used = simd.padded(int(source.max(initial=-1)) + 1)
        self._pool.split(
            lambda s: _reorder(self.matrix, rows[s], new[s], picks, used), len(genes), 64
        )
        self.matrix[rows[new], np.flatnonzero(new)] = variances[genes[new]]
        self.genes, self.rows = genes, rows

    def take_over(self, genes: Array) -> None:
        """Forget Σ, and lay these genes out as a plain matrix."""
        self.genes, self.rows = genes, np.arange(len(genes))

    def set_to_products(self, genes: Array, rows: Array, diagonal: Array) -> None:
        """Hold these genes, with the products of their `rows` off the diagonal."""
        self.take_over(genes)
        blocks = slices(len(genes), BATCH_ROWS)

        def multiply(block: slice) -> None:
            np.matmul(rows[block], rows[: block.stop].T, out=self.matrix[block, : block.stop])

        self._pool.map(multiply, reversed(blocks))
        for block in blocks:
            self.mirror(block, block.start)
        self.set_diagonal(slice(0, len(genes)), diagonal)

    def add_products(self, left: Array, right: Array) -> None:
        """Σ += left rightᵀ, which must be symmetric. Both have a row for each gene."""
        right = right[self.genes]

        def add(block: slice) -> None:
            _add_to_rows(self.matrix, self.rows[block], left[self.genes[block]] @ right.T)

        self._pool.map(add, slices(len(self.genes), _PRODUCT_ROWS))

    def set_rows(
        self,
        batch: slice,
        weights: Weights,
        step: float,
        width: int,
        prepare: Callable[[slice], None] | None = None,
    ) -> None:
        """Move each row, and its column, `step` of the way to its sum, within the first `width`.

        No partner may be in the batch. `prepare` may set some rows' weights just before their use.
        The diagonal is left for the caller to set.
        """
        whole = self.matrix, self.rows, weights, float(step)

        def combine(part: slice) -> None:
            part = slice(batch.start + part.start, batch.start + part.stop)
            if prepare:
                prepare(part)
            _combine(*whole, part.start, part.stop, simd.padded(width), self._tiny)

        size = batch.stop - batch.start
        tasks_each = min(
            ceil_div(size * width, _MIN_CELLS_PER_TASK * self._pool.threads), _MAX_TASKS_PER_THREAD
        )
        self._pool.map(combine, slices(size, ceil_div(size, tasks_each * self._pool.threads)))
        self.mirror(batch, width)
        square, corner = np.empty((size, size), self.matrix.dtype), (batch.start, batch.stop)
        self._pool.split(lambda s: _combine_within(*whole, *corner, s.start, square[s]), size, 64)
        self.matrix[self.rows[batch], batch] = square

    def mirror(self, batch: slice, width: int) -> None:
        """Copy the batch's rows to its columns, outside its own square."""
        size = batch.stop - batch.start
        share = max(ceil_div(width, 2 * self._pool.threads), _MIN_CELLS_PER_TASK // size)
        self._pool.map(
            lambda s: _mirror(self.matrix, self.rows, batch.start, batch.stop, s.start, s.stop),
            slices(width, simd.padded(share)),
        )

    def set_diagonal(self, batch: slice, values: Array) -> None:
        self.matrix[self.rows[batch], np.arange(batch.start, batch.stop)] = values

    def panel(self, part: slice) -> SigmaPanel:
        """These columns, in place, from their first row down. Unconnected genes have no rows."""
        return SigmaPanel(self.matrix, self.rows[part.start :], left=part.start)


def _in_large_pages(rows: int, width: int, dtype: Any) -> Array:
    """Zeros that take memory only once used. Walking down a column would thrash small pages."""
    memory = mmap.mmap(-1, rows * width * np.dtype(dtype).itemsize, access=mmap.ACCESS_COPY)
    with suppress(AttributeError, OSError):  # only Linux has them
        memory.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(memory, dtype).reshape(rows, width)


@kernel
def _add_to_rows(matrix: Array, rows: Array, values: Array) -> None:
    for r in range(len(rows)):
        row, added = matrix[rows[r]], values[r]
        for k in range(len(added)):
            row[k] += added[k]


@kernel
def _reorder(matrix: Array, rows: Array, new: Array, picks: Array, used: int) -> None:
    """Column k takes what column picks[k] had, or 0 if that is past the end or the row is new."""
    old = np.zeros((1, matrix.shape[1] + 1), matrix.dtype)  # its last item stays 0
    for r in range(len(rows)):
        for t in range(0, used, SIMD_WIDTH):
            store(old, 0, t, zero(old) if new[r] else load(matrix, rows[r], t))
        row, held = matrix[rows[r]], old[0]
        for k in range(len(picks)):
            row[k] = held[picks[k]]
        row[len(picks) : whole_vectors(len(picks))] = 0


@kernel
def _combine(
    matrix: Array,
    rows: Array,
    weights: Weights,
    step: float,
    start: int,
    stop: int,
    width: int,
    tiny: float,
) -> None:
    """Σᵢ ← (1 − step) Σᵢ + step Σₖ βᵢₖ Σₖ, for positions start to stop, four partners at a time."""
    starts, partners, values = weights
    most = 4 + longest_run(starts, start, stop)
    source, weight = np.empty(most, np.int64), np.empty(most, matrix.dtype)
    for i in range(start, stop):
        own, count = rows[i], 0
        for e in range(starts[i], starts[i + 1]):
            if values[e] != 0:
                source[count], weight[count] = rows[partners[e]], step * values[e]
                count += 1
        source[count : count + 4], weight[count : count + 4] = own, 0
        for left in range(0, width, _CHUNK_COLUMNS):
            for k in range(0, max(count, 1), 4):
                keep = 1 - step if k == 0 else 1.0
                _add_four(
                    matrix,
                    own,
                    keep,
                    source,
                    weight,
                    k,
                    left,
                    min(left + _CHUNK_COLUMNS, width),
                    tiny,
                )


@inline_kernel
def _add_four(
    matrix: Array,
    own: int,
    keep: float,
    source: Array,
    weight: Array,
    k: int,
    left: int,
    right: int,
    tiny: float,
) -> None:
    a, b, c, d = source[k], source[k + 1], source[k + 2], source[k + 3]
    wa, wb, wc, wd = weight[k], weight[k + 1], weight[k + 2], weight[k + 3]
    for t in range(left, right, SIMD_WIDTH):
        first = load(matrix, own, t) * keep + load(matrix, a, t) * wa + load(matrix, b, t) * wb
        second = load(matrix, c, t) * wc + load(matrix, d, t) * wd
        store(matrix, own, t, flush_to_zero(first + second, tiny))


@kernel
def _combine_within(
    matrix: Array,
    rows: Array,
    weights: Weights,
    step: float,
    start: int,
    stop: int,
    top: int,
    out: Array,
) -> None:
    """The batch's own square has moved by rows. Transposed, it moves by columns in the same way.

    `out` receives the square's rows from `top` on.
    """
    starts, partners, values = weights
    out[:] = 0
    for k in range(stop - start if step != 1 else 0):
        row = matrix[rows[start + k], start + top :]
        for r in range(len(out)):
            out[r, k] = (1 - step) * row[r]
    for r in range(len(out)):
        total = out[r]
        for e in range(starts[start + top + r], starts[start + top + r + 1]):
            if values[e] != 0:
                weight = matrix.dtype.type(step * values[e])
                other = matrix[rows[partners[e]], start:stop]
                for k in range(len(total)):
                    total[k] += weight * other[k]


@kernel
def _mirror(matrix: Array, rows: Array, start: int, stop: int, left: int, right: int) -> None:
    """Σₖᵢ ← Σᵢₖ for i from start to stop, and the other k from left to right, in square tiles."""
    tile = np.empty((2 * SIMD_WIDTH, SIMD_WIDTH), matrix.dtype)
    for k in range(left, right, SIMD_WIDTH):
        clear = k + SIMD_WIDTH <= right and (k + SIMD_WIDTH <= start or k >= stop)
        tiled = start + (stop - start) // SIMD_WIDTH * SIMD_WIDTH if clear else start
        for i in range(start, tiled, SIMD_WIDTH):
            for r in range(SIMD_WIDTH):
                prefetch(matrix, rows[i + r], k + SIMD_WIDTH)
                store(tile, r, 0, load(matrix, rows[i + r], k))
            _transpose(tile)
            for r in range(SIMD_WIDTH):
                prefetch(matrix, rows[min(k + SIMD_WIDTH + r, right - 1)], i)
                store(matrix, rows[k + r], i, load(tile, r, 0))
        for other in range(k, min(k + SIMD_WIDTH, right)):
            if not start <= other < stop:
                for i in range(tiled, stop):
                    matrix[rows[other], i] = matrix[rows[i], other]


@inline_kernel
def _transpose(tile: Array) -> None:
    """Four perfect shuffles transpose the upper half of the tile; the lower is scratch."""
    for turn in range(4):
        here, there = turn % 2 * SIMD_WIDTH, (turn + 1) % 2 * SIMD_WIDTH
        for r in range(SIMD_WIDTH // 2):
            a, b = load(tile, here + r, 0), load(tile, here + r + SIMD_WIDTH // 2, 0)
            store(tile, there + 2 * r, 0, interleave_low(a, b))
            store(tile, there + 2 * r + 1, 0, interleave_high(a, b))
