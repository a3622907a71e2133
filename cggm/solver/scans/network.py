"""The scan of Λ's gradient, Syy − Ψ − Σ, below the diagonal and a panel of columns at a time.

Syy − Ψ is the product [Y R] [Y −R]ᵀ. It is made from bytes where possible, and whatever could pass
the threshold, given the bound in `quantize.py`, is then computed exactly.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from cggm._util.arrays import Array, slices
from cggm.solver.machinery import simd
from cggm.solver.machinery.byte_products import PANEL_WIDTH, byte_products
from cggm.solver.machinery.jit import inline_kernel, kernel
from cggm.solver.machinery.rows import dot
from cggm.solver.machinery.simd import SIMD_WIDTH, lanes_exceeding, load, prefetch
from cggm.solver.problem import Optimality
from cggm.solver.scans.quantize import (
    BLOCK_ROWS,
    CACHED_ROWS,
    MAX_NEAR_SHARE,
    SignedPanels,
    UnsignedRows,
    margin,
    worst_rounding,
)
from cggm.solver.scans.shortlist import Nonzeros, Shortlist, is_set, offer
from cggm.solver.workspace import Workspace

# Ψ is only bounded, not multiplied out, if few of a random sample of pairs then need an exact Ψᵢⱼ.
_SAMPLED_PAIRS = 4000
_MAX_EXACT_PSI_SHARE = 0.01
_MIN_SAMPLES_TO_BOUND_PSI = 256  # with fewer, Ψ's product costs less than bounding it
_MAX_PANEL_COLUMNS = 256
_LIMIT, _SCALE, _REACH = range(3)  # the rows of a panel's `bounds`


class Pairs(NamedTuple):
    """Pairs of genes."""

    first: Array
    second: Array


class PairScan(NamedTuple):
    """What a scan found."""

    pairs: Pairs  # each gene's best zero entries
    scores: Array  # their gradients, over the penalty
    zeros: Optimality  # of all the zero entries, active or not


class SigmaPanel(NamedTuple):
    """Σ from a panel's first position on: entry (r, c) of that is values[rows[r], left + c].

    Below its last row, Σ is zero.
    """

    values: Array
    rows: Array
    left: int


class Columns(NamedTuple):
    """Σ as a scan reads it."""

    order: Array  # the gene at each position
    panel: Callable[[slice], SigmaPanel]
    tallest: int  # the most rows that a panel has to make afresh


class _Rows(NamedTuple):
    """Every gene, by position."""

    both: Array  # [Y R], or Y alone if Ψ is only bounded
    rounded: UnsignedRows
    reach: Array  # if so, the norm of each row of R, since |Ψᵢⱼ| ≤ ‖Rᵢ‖‖Rⱼ‖; or else 0
    sigma_x_theta: Array  # R, by gene
    order: Array


class _Panel(NamedTuple):
    """The genes at positions start to stop."""

    start: int
    stop: int
    signed: Array  # [Y −R], or Y alone
    rounded: SignedPanels
    sigma: SigmaPanel


def scan_pairs(
    space: Workspace,
    columns: Columns,
    nonzeros: Nonzeros,
    sigma_x_theta: Array,
    penalty: float,
    length: int,
    floor: float,
) -> PairScan:
    """Find each gene's best `length` zero entries, among those whose score is above `floor`."""
    order, n, instructions = columns.order, space.n, space.instructions
    reach = np.sqrt(np.einsum("ij,ij->i", sigma_x_theta, sigma_x_theta), dtype=float)[order]
    bounded = _psi_is_small(space, reach, penalty * floor)  # that saves half of the product
    width = n if bounded else 2 * n
    both = simd.zeros(len(order), width, space.dtype)
    rounded = UnsignedRows.empty(len(order), width)
    rows = _Rows(both, rounded, reach * bounded, sigma_x_theta, order)
    shortlist = Shortlist.empty(len(order), length, floor)

    def stack(part: slice) -> None:
        _stack(space.y, sigma_x_theta, order[part], n, width, both[part])
        rounded.quantize(both, part, width, instructions)

    def scan(part: slice) -> None:
        signed = simd.zeros(simd.padded(part.stop - part.start), width, space.dtype)
        signed[: part.stop - part.start] = both[part]
        signed[:, n:] *= -1
        signed_bytes = SignedPanels.of(signed, width, instructions)
        panel = _Panel(part.start, part.stop, signed, signed_bytes, columns.panel(part))
        _scan(rows, panel, nonzeros, penalty, shortlist, int(instructions))

    space.pool.split(stack, len(order))
    space.pool.map(scan, slices(len(order), _panel_width(space, max(columns.tallest, 1))))
    owner, partner, scores = shortlist.entries()
    excess = np.maximum(scores - 1, 0)
    total = 2 * penalty * (excess.sum() + shortlist.overflow.sum())
    zeros = Optimality(float(total), float(excess.max(initial=0)))
    return PairScan(Pairs(order[owner], order[partner]), scores, zeros)


def _psi_is_small(space: Workspace, reach: Array, limit: float) -> bool:
    """Whether |Syy| + ‖Rᵢ‖‖Rⱼ‖ passes the limit so seldom that those Ψᵢⱼ are best found singly."""
    if not reach.any():
        return True
    if space.n < _MIN_SAMPLES_TO_BOUND_PSI:
        return False
    first, second = np.random.default_rng(0).integers(len(reach), size=(2, _SAMPLED_PAIRS))
    bound = np.abs(space.covariances(first, second)) + reach[first] * reach[second]
    return bool((bound > limit).mean() < _MAX_EXACT_PSI_SHARE)


def _panel_width(space: Workspace, tallest: int) -> int:
    """As many columns of Σ as a thread's scratch memory holds, in whole panels if it can."""
    cells = space.budget.scratch / np.dtype(space.dtype).itemsize
    columns = int(
        min(
            _MAX_PANEL_COLUMNS,
            cells / (2 * tallest + 2 * BLOCK_ROWS + 3 * space.n),
            4e6 / tallest + 96,
        )
    )
    return columns // PANEL_WIDTH * PANEL_WIDTH or max(
        SIMD_WIDTH, columns // SIMD_WIDTH * SIMD_WIDTH
    )


@kernel
def _stack(y: Array, sigma_x_theta: Array, genes: Array, n: int, width: int, out: Array) -> None:
    """out = [Y R] for these genes, or Y alone if `width` is n."""
    for k in range(len(genes)):
        for t in range(n):
            out[k, t] = y[genes[k], t]
        for t in range(width - n):
            out[k, n + t] = sigma_x_theta[genes[k], t]


@kernel
def _scan(
    rows: _Rows,
    panel: _Panel,
    nonzeros: Nonzeros,
    penalty: float,
    shortlist: Shortlist,
    instructions: int,
) -> None:
    """Fill the shortlists of the panel's genes, from all the genes after them."""
    q, width, rounded = len(rows.both), len(panel.signed), rows.rounded
    bounds = np.zeros((3, width), rows.both.dtype)
    bounds[_LIMIT] = np.inf
    from_bytes = np.empty((CACHED_ROWS, PANEL_WIDTH), np.float32)
    from_floats = np.empty((BLOCK_ROWS, width), rows.both.dtype)
    # Until empty lists without a floor have filled, every entry is near their thresholds.
    in_bytes = instructions > 0 and shortlist.scores[panel.start, 0] > 0
    for top in range(panel.start, q, BLOCK_ROWS):
        bottom, near = min(top + BLOCK_ROWS, q), 0
        x_norm, x_error = worst_rounding(rounded, top, bottom)
        for c in range(panel.stop - panel.start):
            limit = penalty * min(shortlist.scores[panel.start + c, 0], 1.0)
            bounds[_LIMIT, c] = limit - margin(x_norm, x_error, panel.rounded, c)
            bounds[_SCALE, c] = panel.rounded.scales[c] if in_bytes else 1.0
            bounds[_REACH, c] = rows.reach[panel.start + c]
        if in_bytes:
            for row in range(top, bottom, CACHED_ROWS):
                count = min(CACHED_ROWS, bottom - row)
                for left in range(0, width, PANEL_WIDTH):
                    _prefetch_sigma(panel, row, count, left)
                    columns = panel.rounded.codes[left // PANEL_WIDTH]
                    byte_products(
                        instructions,
                        rounded.codes,
                        rounded.scales,
                        rounded.safe_steps,
                        row,
                        count,
                        columns,
                        from_bytes,
                    )
                    near += _offer_near(
                        from_bytes,
                        count,
                        row,
                        left,
                        False,
                        bounds,
                        rows,
                        panel,
                        nonzeros,
                        penalty,
                        shortlist,
                    )
        else:
            np.dot(rows.both[top:bottom], panel.signed.T, from_floats[: bottom - top])
            near = _offer_near(
                from_floats,
                bottom - top,
                top,
                0,
                True,
                bounds,
                rows,
                panel,
                nonzeros,
                penalty,
                shortlist,
            )
        in_bytes = instructions > 0 and near < MAX_NEAR_SHARE * (bottom - top) * width


@inline_kernel
def _prefetch_sigma(panel: _Panel, top: int, count: int, left: int) -> None:
    """Fetch a tile of Σ while its products are made. Its rows lie too far apart to be foreseen."""
    sigma = panel.sigma
    for r in range(top - panel.start, min(top + count - panel.start, len(sigma.rows))):
        for t in range(left, left + PANEL_WIDTH, SIMD_WIDTH):
            prefetch(sigma.values, sigma.rows[r], sigma.left + t)


@inline_kernel
def _offer_near(
    products: Array,
    count: int,
    top: int,
    left: int,
    exact: bool,
    bounds: Array,
    rows: _Rows,
    panel: _Panel,
    nonzeros: Nonzeros,
    penalty: float,
    shortlist: Shortlist,
) -> int:
    """Offer the pairs that pass their bounds, and count them.

    `products` has `count` rows from position `top`, and starts at the panel's column `left`.
    """
    sigma, near = panel.sigma, 0
    for r in range(count):
        i = top + r
        in_sigma = i - panel.start < len(sigma.rows)
        sigma_row = sigma.rows[i - panel.start] if in_sigma else 0
        for t in range(
            0, min(products.shape[1], min(i, panel.stop) - panel.start - left), SIMD_WIDTH
        ):
            gradient = load(products, r, t) * load(bounds, _SCALE, left + t)
            if in_sigma:
                gradient = gradient - load(sigma.values, sigma_row, sigma.left + left + t)
            limit = load(bounds, _LIMIT, left + t) - load(bounds, _REACH, left + t) * rows.reach[i]
            lanes = lanes_exceeding(gradient, limit)
            while lanes:
                c = left + t + trailing_zeros(lanes)
                lanes &= lanes - 1
                j = panel.start + c
                if j >= i or is_set(nonzeros, j, i):
                    continue
                near += 1
                size = np.float64(
                    products[r, c - left] if exact else dot(rows.both, i, panel.signed, c)
                )
                if in_sigma:
                    size -= sigma.values[sigma_row, sigma.left + c]
                most_psi = rows.reach[i] * rows.reach[j]
                if abs(size) + most_psi > penalty * min(shortlist.scores[j, 0], 1.0):
                    if most_psi:
                        size -= dot(
                            rows.sigma_x_theta, rows.order[i], rows.sigma_x_theta, rows.order[j]
                        )
                    offer(shortlist, j, i, abs(size) / penalty)
    return near
