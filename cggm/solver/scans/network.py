"""The scan of Λ's gradient, Syy − Ψ − Σ, a panel of columns at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cggm._util.arrays import Array, slices
from cggm.solver.machinery import simd
from cggm.solver.machinery.jit import kernel
from cggm.solver.machinery.rows import dot
from cggm.solver.machinery.simd import SIMD_WIDTH, any_exceeds, load, store
from cggm.solver.problem import Optimality
from cggm.solver.scans.shortlist import Nonzeros, Shortlist, is_set, offer
from cggm.solver.workspace import Workspace

_SAMPLED_PAIRS, _SELDOM = 4000, 0.01
_MANY_SAMPLES = 256  # with fewer, Ψ's product costs less than bounding it


class Pairs(NamedTuple):
    """Pairs of genes."""

    first: Array
    second: Array


class PairScan(NamedTuple):
    """What a scan found."""

    pairs: Pairs  # each gene's best zero entries
    scores: Array  # their gradients, over the penalty
    zeros: Optimality  # of all the zero entries, active or not


class _Psi(NamedTuple):
    """Ψ = RRᵀ, where a scan's product leaves it out."""

    sigma_x_theta: Array  # R, by gene
    order: Array
    reach: Array  # the norm of each position's row of R; all 0 if the product holds Ψ


class Columns(NamedTuple):
    """Σ as a scan reads it."""

    order: Array  # the gene at each position
    panel: Callable[[slice], Array]  # these columns, from their first row down to where Σ is zero
    tallest: int  # of the panels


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
    order, n = columns.order, space.n
    reach = np.sqrt(np.einsum("ij,ij->i", sigma_x_theta, sigma_x_theta), dtype=float)[order]
    # Syy − Ψ = [Y R] [Y −R]ᵀ. If R is small, bounding Ψ saves half of that product.
    bounded = _is_small(space, reach, penalty * floor)
    both = np.empty((len(order), n if bounded else 2 * n), space.dtype)
    space.pool.split(lambda s: _stack(space.y, sigma_x_theta, order[s], n, both[s]), len(order))
    psi = _Psi(sigma_x_theta, order, reach * bounded)
    shortlist = Shortlist.empty(len(order), length, floor)

    def panel(part: slice) -> None:
        signed = simd.zeros(both.shape[1], part.stop - part.start, space.dtype)
        signed[:, : part.stop - part.start] = both[part].T
        signed[n:] *= -1
        sigma = columns.panel(part)
        _scan(both, signed, sigma, psi, part.start, part.stop, nonzeros, penalty, shortlist)

    space.pool.map(panel, slices(len(order), _panel_width(space, max(columns.tallest, 1))))
    owner, partner, scores = shortlist.entries()
    excess = np.maximum(scores - 1, 0)
    total = 2 * penalty * (excess.sum() + shortlist.overflow.sum())
    zeros = Optimality(float(total), float(excess.max(initial=0)))
    return PairScan(Pairs(order[owner], order[partner]), scores, zeros)


def _is_small(space: Workspace, reach: Array, limit: float) -> bool:
    """Whether |Syy| + ‖Rᵢ‖‖Rⱼ‖ passes the limit so seldom that those Ψᵢⱼ are best found singly."""
    if not reach.any():
        return True
    if space.n < _MANY_SAMPLES:
        return False
    first, second = np.random.default_rng(0).integers(len(reach), size=(2, _SAMPLED_PAIRS))
    bound = np.abs(space.dots(space.y, first, space.y, second)) + reach[first] * reach[second]
    return bool((bound > limit).mean() < _SELDOM)


def _panel_width(space: Workspace, tallest: int) -> int:
    """As many columns of Σ, in whole vectors, as a thread's scratch memory holds."""
    cells = space.budget.scratch / np.dtype(space.dtype).itemsize
    columns = min(256, cells / (2 * tallest + 1024 + 2 * space.n), 4e6 / tallest + 64)
    return max(SIMD_WIDTH, int(columns) // SIMD_WIDTH * SIMD_WIDTH)


@kernel
def _stack(y: Array, sigma_x_theta: Array, genes: Array, n: int, out: Array) -> None:
    """out = [Y R] for these genes (genes × 2n), or Y alone if `out` is n wide."""
    for k in range(len(genes)):
        for t in range(n):
            out[k, t] = y[genes[k], t]
        for t in range(out.shape[1] - n):
            out[k, n + t] = sigma_x_theta[genes[k], t]


@kernel
def _scan(
    both: Array,
    signed: Array,
    sigma: Array,
    psi: _Psi,
    start: int,
    stop: int,
    nonzeros: Nonzeros,
    penalty: float,
    shortlist: Shortlist,
) -> None:
    """Shortlist from [Y R] [Y −R]ᵀ − Σ, in columns start to stop and below the diagonal.

    `both` is [Y R], q × 2n, and `signed` is the panel's part of [Y −R]ᵀ, 2n × width; or both
    are without R, and `psi` makes up for it.
    `sigma` is the panel's part of Σ from row `start` on; past its rows, Σ is zero.
    """
    width = signed.shape[1]
    tile = np.empty((512, width), both.dtype)
    for top in range(start, len(both), len(tile)):
        rows = min(len(tile), len(both) - top)
        np.dot(both[top : top + rows], signed, tile[:rows])
        for t in range(0, width, SIMD_WIDTH):
            least, farthest = 1.0, 0.0
            for j in range(start + t, min(start + t + SIMD_WIDTH, stop)):
                least, farthest = min(least, shortlist.scores[j, 0]), max(farthest, psi.reach[j])
            limit = least * penalty
            for k in range(rows):
                i = top + k
                gradient = load(tile, k, t)
                if i - start < len(sigma):
                    gradient = gradient - load(sigma, i - start, t)
                if not any_exceeds(gradient, limit - farthest * psi.reach[i]):
                    continue
                store(tile, k, t, gradient)
                for j in range(start + t, min(start + t + SIMD_WIDTH, stop, i)):
                    size, most = np.float64(tile[k, j - start]), psi.reach[i] * psi.reach[j]
                    if abs(size) + most > limit and not is_set(nonzeros, j, i):
                        if most:
                            size -= dot(
                                psi.sigma_x_theta, psi.order[i], psi.sigma_x_theta, psi.order[j]
                            )
                        offer(shortlist, j, i, abs(size) / penalty)
