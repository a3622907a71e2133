"""The inner loops of the scan of Θ: every SNP against some genes' residuals.

The products are made from bytes where possible. Whatever could pass a gene's threshold, given the
bound in `quantize.py`, is then computed exactly. So the result is that of an exact scan.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from cggm._util.arrays import Array, ceil_div, slices
from cggm._util.index_sets import ROW_STRIDE
from cggm._util.progress import reach
from cggm.solver.inputs import Inputs
from cggm.solver.machinery import simd
from cggm.solver.machinery.byte_products import PANEL_WIDTH, Instructions, byte_products
from cggm.solver.machinery.jit import inline_kernel, kernel
from cggm.solver.machinery.rows import dot
from cggm.solver.machinery.simd import SIMD_WIDTH, lanes_exceeding, load
from cggm.solver.scans.links import tables_of
from cggm.solver.scans.quantize import (
    BLOCK_ROWS,
    CACHED_ROWS,
    MAX_NEAR_SHARE,
    SignedPanels,
    margin,
    worst_rounding,
)
from cggm.solver.scans.shortlist import Nonzeros, Shortlist, is_set, offer
from cggm.solver.scans.spans import (
    NO_TABLES,
    SPAN_CELLS,
    KeptLinks,
    Span,
    empty_tile,
    may_link,
    multiply,
    rows_at_once,
    spans,
)
from cggm.solver.workspace import Workspace

_MAX_GROUP_PANELS = 4  # in one thread's group of genes
_MIN_GROUPS = 16  # unless those would have less than a panel each
_LINKED_BYTES_PER_VALUE = 8  # the scratch memory that a scan must have to hold its tables too
_MIN_VALUES_TO_LINK = 1e6  # samples × genes; with fewer, a SNP's products cost less than its link
_KEPT_LINKS_SHARE = 0.2  # of the scratch memory


class Thresholds(NamedTuple):
    """The penalty on each entry of Θ."""

    cis_bounds: Array  # of the `IndexSets` of the SNPs that are cis to each gene
    snp: float
    cis: float


class _Genes(NamedTuple):
    """A group of genes."""

    indices: Array
    residual: Array  # Y + R, in whole panels of rows × padded samples
    rounded: SignedPanels
    finer: SignedPanels  # the second bytes, if there are any
    tables: Array  # the first bytes again, for linked SNPs


class Lists(NamedTuple):
    """What a scan passes over, what it compares with, and what it fills."""

    nonzeros: Nonzeros
    thresholds: Thresholds
    shortlist: Shortlist


def shortlist_snps(
    space: Workspace,
    inputs: Inputs,
    genes: Array,
    residual: Array,
    lists: Lists,
    kept: KeptLinks | None = None,
) -> None:
    """Offer every SNP to the shortlists of these `genes`. `residual` is Y + R for all genes."""
    pool, instructions = space.pool, space.instructions
    chosen = slice(None) if len(genes) == len(residual) else genes  # all of them need no copy
    rows, fill = inputs.for_scan(residual[chosen, : space.n].astype(space.dtype, copy=False))
    n, scratch = rows.shape[1], pool.threads * space.budget.scratch

    has_room = _LINKED_BYTES_PER_VALUE * rows.size < scratch
    is_large = inputs.count > BLOCK_ROWS and n * len(residual) >= _MIN_VALUES_TO_LINK
    linking = has_room and is_large and may_link(instructions, n, len(genes))

    def group(part: slice) -> _Genes:
        size = part.stop - part.start
        padded = simd.zeros(ceil_div(size, PANEL_WIDTH) * PANEL_WIDTH, n, space.dtype)
        padded[:size, :n] = rows[part]
        rounded = SignedPanels.of(padded, n, instructions)
        tables = tables_of(rounded, n) if linking else NO_TABLES
        return _Genes(genes[part], padded, rounded, rounded.refine(padded, n, instructions), tables)

    panels = int(np.clip(len(genes) // (_MIN_GROUPS * PANEL_WIDTH), 1, _MAX_GROUP_PANELS))
    groups = pool.map(group, slices(len(genes), panels * PANEL_WIDTH))
    rows = rows[:0].copy()  # the groups have their own
    linking = linking and not any(len(genes.finer.codes) for genes in groups)
    # Until empty lists without a floor have filled, every entry is near their thresholds.
    has_floor = bool(lists.shortlist.scores[0, 0])
    in_bytes = [instructions != Instructions.NONE and has_floor] * len(groups)

    def scan(snps: Span, k: int) -> bool:
        return _scan(snps, groups[k], lists, int(instructions), in_bytes[k])

    cells = min(SPAN_CELLS, scratch / 2 / space.dtype.itemsize)
    every = slice(0, inputs.count)
    if kept:
        kept.limit(_KEPT_LINKS_SHARE * scratch)
    for snps in spans(
        fill,
        every,
        n,
        pool,
        instructions,
        linking=linking,
        cells=cells,
        dtype=space.dtype,
        kept=kept,
    ):
        reach(snps.first / inputs.count)
        in_bytes[:] = pool.map(partial(scan, snps), range(len(groups)))


@kernel
def _scan(snps: Span, genes: _Genes, lists: Lists, instructions: int, in_bytes: bool) -> bool:
    """Scan one span against one group. Returns whether the next span should start in bytes."""
    width = len(genes.residual)
    limits = np.empty((1, width), snps.x.dtype)
    limits[0, :] = np.inf
    from_bytes = empty_tile()
    spare = np.empty((CACHED_ROWS, PANEL_WIDTH), np.float32)
    from_floats = np.empty((BLOCK_ROWS, width), snps.x.dtype)
    for top in range(0, snps.size, BLOCK_ROWS):
        bottom, near = min(top + BLOCK_ROWS, snps.size), 0
        _set_limits(limits, snps, top, bottom, genes, lists, in_bytes)
        if in_bytes:
            for left in range(0, width, PANEL_WIDTH):
                for row in range(top, bottom, rows_at_once(snps, top)):
                    rows = min(rows_at_once(snps, top), bottom - row)
                    _multiply(instructions, snps, row, rows, genes, left, from_bytes, spare)
                    near += _offer_near(
                        from_bytes, rows, row, left, False, limits, snps, genes, lists
                    )
        else:
            np.dot(snps.x[top:bottom], genes.residual.T, from_floats[: bottom - top])
            near = _offer_near(from_floats, bottom - top, top, 0, True, limits, snps, genes, lists)
        in_bytes = instructions > 0 and near < MAX_NEAR_SHARE * (bottom - top) * width
    return in_bytes


@inline_kernel
def _multiply(
    instructions: int,
    snps: Span,
    top: int,
    rows: int,
    genes: _Genes,
    left: int,
    out: Array,
    spare: Array,
) -> None:
    """out = these rows times the panel that starts at gene `left`, in units of its `scales`."""
    x, first, second, k = snps.rounded, genes.rounded, genes.finer, left // PANEL_WIDTH
    multiply(instructions, snps, top, rows, first.codes, genes.tables, k, out)
    if not len(second.codes):
        return
    byte_products(instructions, x.codes, x.scales, x.safe_steps, top, rows, second.codes[k], spare)
    for c in range(PANEL_WIDTH):
        ratio = second.scales[left + c] / first.scales[left + c]
        for r in range(rows):
            out[r, c] += ratio * spare[r, c]


@inline_kernel
def _any_is_cis(bounds: Array, gene: int, start: int, stop: int) -> bool:
    """Whether any SNP in [start, stop) is cis to the gene."""
    offset, passed, beyond = gene * ROW_STRIDE, 0, len(bounds)
    while passed < beyond:
        middle = (passed + beyond) // 2
        if bounds[middle] <= offset + start:
            passed = middle + 1
        else:
            beyond = middle
    return passed % 2 == 1 or (passed < len(bounds) and bounds[passed] < offset + stop)


@inline_kernel
def _set_limits(
    limits: Array, snps: Span, top: int, bottom: int, genes: _Genes, lists: Lists, in_bytes: bool
) -> None:
    """For each gene, the product x · r below which no SNP of the block can matter to it."""
    cis, lambda_snp, lambda_cis = lists.thresholds
    x_norm, x_error = worst_rounding(snps.rounded, top, bottom)
    for c, j in enumerate(genes.indices):
        overlaps_cis = _any_is_cis(cis, j, snps.first + top, snps.first + bottom)
        penalty = min(lambda_snp, lambda_cis) if overlaps_cis else lambda_snp
        limit = 0.5 * penalty * min(lists.shortlist.scores[j, 0], 1.0)
        limit -= margin(x_norm, x_error, genes.rounded, c)
        limits[0, c] = limit / genes.rounded.scales[c] if in_bytes else limit


@inline_kernel
def _offer_near(
    products: Array,
    rows: int,
    top: int,
    left: int,
    exact: bool,
    limits: Array,
    snps: Span,
    genes: _Genes,
    lists: Lists,
) -> int:
    """Offer the entries that pass `limits`, and count them. products[0, 0] is at (top, left)."""
    cis, lambda_snp, lambda_cis = lists.thresholds
    near = 0
    for t in range(0, products.shape[1], SIMD_WIDTH):
        limit = load(limits, 0, left + t)
        for r in range(rows):
            lanes = lanes_exceeding(load(products, r, t), limit)
            while lanes:
                column = t + trailing_zeros(lanes)
                lanes &= lanes - 1
                near += 1
                c, i = left + column, snps.first + top + r
                j = genes.indices[c]
                product = products[r, column] if exact else dot(genes.residual, c, snps.x, top + r)
                penalty = lambda_cis if _any_is_cis(cis, j, i, i + 1) else lambda_snp
                score = 2 * abs(product) / penalty
                if score > min(lists.shortlist.scores[j, 0], 1.0) and not is_set(
                    lists.nonzeros, j, i
                ):
                    offer(lists.shortlist, j, i, score)
    return near
