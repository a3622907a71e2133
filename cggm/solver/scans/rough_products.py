"""Where the products of some rows with many inputs are large, from bytes, with no second look.

The rounding of `quantize.py` moves a correlation by a few hundredths of its standard error. Each
group of rows is centred float32, and is one thread's work.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from cggm._util.arrays import Array, slices
from cggm.solver.machinery import simd
from cggm.solver.machinery.byte_products import PANEL_WIDTH, best_instructions
from cggm.solver.machinery.jit import inline_kernel, kernel
from cggm.solver.machinery.simd import SIMD_WIDTH, lanes_exceeding, load, store, total, zero
from cggm.solver.machinery.threads import Pool
from cggm.solver.scans.links import tables_of
from cggm.solver.scans.plain_products import Fill, Visit
from cggm.solver.scans.quantize import BLOCK_ROWS, SignedPanels
from cggm.solver.scans.spans import (
    NO_TABLES,
    Span,
    empty_tile,
    may_link,
    multiply,
    rows_at_once,
    spans,
)

_ERROR_SHARE = 0.04  # of an input's length, and so of a chance correlation's standard error
_VISITED_ROWS = 16 * BLOCK_ROWS


class _Group(NamedTuple):
    codes: Array  # as in `SignedPanels`
    tables: Array  # the same bytes, for linked inputs
    scales: Array


def largest_products(
    fill: Fill, inputs: slice, groups: list[Array], skipped: list[Array], pool: Pool
) -> list[Array]:
    """For each row of each group, the input with which its product is largest in size; −1 if none.

    Each line of a group's `skipped` has a row, and a range [start, stop) that it passes over.
    """
    rounded, decoded = _in_bytes(fill, [inputs], groups, pool)
    largest = [np.zeros((1, len(group.scales)), np.float32) for group in rounded]
    best = [np.full(len(group.scales), -1, np.int32) for group in rounded]

    def scan(span: Span, k: int) -> None:
        _keep_largest(int(best_instructions()), span, rounded[k], skipped[k], largest[k], best[k])

    for span in decoded:
        pool.map(partial(scan, span), range(len(groups)))
    return [found[: len(rows)] for found, rows in zip(best, groups, strict=True)]


def visit_squares(
    fill: Fill,
    runs: list[slice],
    groups: list[Array],
    starts: list[Array],
    visit: Visit,
    pool: Pool,
) -> None:
    """Add up the squared products of each set of a group's rows. The sets begin at its `starts`.

    `visit(group, first, sums)` gets them as inputs × sets, from input `first` on. Each group's
    visits come in order, and one at a time.
    """
    rounded, decoded = _in_bytes(fill, runs, groups, pool)

    def scan(span: Span, k: int) -> None:
        bounds = np.append(starts[k], len(groups[k]))
        for part in slices(span.size, _VISITED_ROWS):
            sums = simd.zeros(part.stop - part.start, len(starts[k]), np.float32)
            _add_squares(int(best_instructions()), span, part.start, rounded[k], bounds, sums)
            visit(k, span.first + part.start, sums[:, : len(starts[k])])

    for span in decoded:
        pool.map(partial(scan, span), range(len(groups)))


def _in_bytes(
    fill: Fill, runs: list[slice], groups: list[Array], pool: Pool
) -> tuple[list[_Group], Iterator[Span]]:
    n, instructions = groups[0].shape[1], best_instructions()
    linking = may_link(instructions, n, sum(map(len, groups)))

    def rounded(rows: Array) -> _Group:
        padded = simd.zeros(len(rows), n, np.float32)
        padded[:, :n] = rows
        panels = SignedPanels.of(padded, n, instructions)
        tables = tables_of(panels, n) if linking else NO_TABLES
        return _Group(panels.codes, tables, panels.scales.astype(np.float32))

    def decoded() -> Iterator[Span]:
        for run in runs:
            yield from spans(
                fill, run, n, pool, instructions, linking=linking, error_share=_ERROR_SHARE
            )

    return pool.map(rounded, groups), decoded()


@kernel
def _keep_largest(
    instructions: int, span: Span, group: _Group, skipped: Array, largest: Array, best: Array
) -> None:
    """Update each row's `largest` product, in units of its scale, and its `best` input."""
    products = empty_tile()
    for top in range(0, span.size, BLOCK_ROWS):
        bottom, step = min(top + BLOCK_ROWS, span.size), rows_at_once(span, top)
        for k in range(len(group.codes)):
            for row in range(top, bottom, step):
                rows = min(step, bottom - row)
                multiply(instructions, span, row, rows, group.codes, group.tables, k, products)
                _note_larger(
                    products, rows, span.first + row, k * PANEL_WIDTH, skipped, largest, best
                )


@inline_kernel
def _note_larger(
    products: Array, rows: int, first: int, left: int, skipped: Array, largest: Array, best: Array
) -> None:
    """products[0, 0] is that of input `first` with row `left`. `skipped` is in order of row."""
    for line in range(_first_line(skipped, left), _first_line(skipped, left + PANEL_WIDTH)):
        for r in range(max(skipped[line, 1] - first, 0), min(skipped[line, 2] - first, rows)):
            products[r, skipped[line, 0] - left] = 0
    for t in range(0, PANEL_WIDTH, SIMD_WIDTH):
        limit = load(largest, 0, left + t)
        for r in range(rows):
            if lanes_exceeding(load(products, r, t), limit):
                for c in range(t, t + SIMD_WIDTH):
                    if abs(products[r, c]) > largest[0, left + c]:
                        largest[0, left + c], best[left + c] = abs(products[r, c]), first + r
                limit = load(largest, 0, left + t)


@inline_kernel
def _first_line(skipped: Array, row: int) -> int:
    """The first line of `skipped` that is for this row or a later one."""
    low, high = 0, len(skipped)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if skipped[middle, 0] < row else (low, middle)
    return low


@kernel
def _add_squares(
    instructions: int, span: Span, first: int, group: _Group, bounds: Array, sums: Array
) -> None:
    """sums[r, s] += the squared products of input `first` + r with the rows of set s."""
    products, weights = empty_tile(), np.empty((1, PANEL_WIDTH), np.float32)
    for top in range(first, first + len(sums), BLOCK_ROWS):
        bottom, step = min(top + BLOCK_ROWS, first + len(sums)), rows_at_once(span, top)
        for k in range(len(group.codes)):
            for row in range(top, bottom, step):
                rows = min(step, bottom - row)
                multiply(instructions, span, row, rows, group.codes, group.tables, k, products)
                _add_tile(products, rows, row - first, k, group.scales, bounds, weights, sums)


@inline_kernel
def _add_tile(
    products: Array,
    rows: int,
    top: int,
    panel: int,
    scales: Array,
    bounds: Array,
    weights: Array,
    sums: Array,
) -> None:
    """Add to the `sums` from row `top` on. `weights` is room for a panel's squared scales."""
    left, sets = panel * PANEL_WIDTH, len(bounds) - 1
    if bounds[sets] == sets:  # each set is one row
        _weigh(weights, scales, left, 0, PANEL_WIDTH)
        for r in range(rows):
            for t in range(0, min(PANEL_WIDTH, sets - left), SIMD_WIDTH):
                product = load(products, r, t)
                store(sums, top + r, left + t, product * product * load(weights, 0, t))
        return
    for s in range(sets):
        low, high = max(bounds[s] - left, 0), min(bounds[s + 1] - left, PANEL_WIDTH)
        if low < high:
            _weigh(weights, scales, left, low, high)
            for r in range(rows):
                squares = zero(products)
                for t in range(low - low % SIMD_WIDTH, high, SIMD_WIDTH):
                    product = load(products, r, t)
                    squares = squares + product * product * load(weights, 0, t)
                sums[top + r, s] += total(squares)


@inline_kernel
def _weigh(weights: Array, scales: Array, left: int, low: int, high: int) -> None:
    """The squared scales of a panel's columns from `low` to `high`, and 0 for the others."""
    for c in range(PANEL_WIDTH):
        weights[0, c] = scales[left + c] ** 2 if low <= c < high else 0
