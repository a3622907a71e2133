"""As `rough_products.py`, but in floats. A small scan ends before a kernel would load."""

from collections.abc import Callable
from functools import partial

import numpy as np

from cggm._util.arrays import Array, slices
from cggm.solver.machinery.threads import Pool

_SPAN_CELLS = 4_000_000  # of inputs, decoded at a time
_BLOCK_ROWS = 512

Fill = Callable[[Array, Array], None]  # `fill(out, indices)` writes inputs as rows
Visit = Callable[[int, int, Array], None]


def largest_products(
    fill: Fill, inputs: slice, groups: list[Array], skipped: list[Array], pool: Pool
) -> list[Array]:
    largest = [np.zeros(len(rows), np.float32) for rows in groups]
    best = [np.full(len(rows), -1, np.int32) for rows in groups]

    def keep_largest(k: int, first: int, products: Array) -> None:
        sizes, starts, stops = np.abs(products), *skipped[k].T[1:]
        overlaps = (starts < first + sizes.shape[1]) & (stops > first)
        for row, start, stop in skipped[k][overlaps].tolist():
            sizes[row, max(start - first, 0) : stop - first] = 0
        at = sizes.argmax(1)
        found = sizes[np.arange(len(at)), at]
        is_larger = found > largest[k]
        largest[k][is_larger], best[k][is_larger] = found[is_larger], first + at[is_larger]

    _visit_products(fill, inputs, groups, keep_largest, pool)
    return best


def visit_squares(
    fill: Fill,
    runs: list[slice],
    groups: list[Array],
    starts: list[Array],
    visit: Visit,
    pool: Pool,
) -> None:
    def add_up(k: int, first: int, products: Array) -> None:
        squares = np.square(products, out=products)
        if len(starts[k]) < len(squares):
            squares = np.array([rows.sum(0) for rows in np.split(squares, starts[k][1:])])
        visit(k, first, squares.T)

    for run in runs:
        _visit_products(fill, run, groups, add_up, pool)


def _visit_products(
    fill: Fill, inputs: slice, groups: list[Array], visit: Visit, pool: Pool
) -> None:
    """Call `visit(group, first input, products)`, where the last is the group's rows × inputs."""
    samples = groups[0].shape[1]

    def multiply(first: int, x: Array, k: int) -> None:
        for block in slices(len(x), _BLOCK_ROWS):
            visit(k, first + block.start, groups[k] @ x[block].T)

    for span in slices(inputs.stop, max(_SPAN_CELLS // samples, 1), inputs.start):
        x = np.empty((span.stop - span.start, samples), np.float32)
        fill(x, np.arange(span.start, span.stop))
        pool.map(partial(multiply, span.start, x), range(len(groups)))
