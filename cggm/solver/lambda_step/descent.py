"""Coordinate descent for the Newton direction, within one block of m members.

With W = Σ + 2Ψ and the model's gradient G, it minimises over the symmetric Δ

    tr(GΔ) + tr(WΔΣΔ) / 2 + λ‖Λ + Δ‖₁.

Below, `s` is Σ and `w` is W, both m × m. Entry e joins its owner j to its partner i.
"""

from typing import NamedTuple

import numpy as np

from cggm.solver.machinery.jit import Array, kernel, leaf, shrink, shuffle
from cggm.solver.machinery.lanes import LANES, load, store, zero
from cggm.solver.machinery.rows import dot
from cggm.solver.sigma.blocks import Adjacency


class Entries(NamedTuple):
    """The block's active entries, sorted by owner."""

    starts: Array  # owners + 1
    partner: Array
    slope: Array  # G
    values: Array  # Λ
    penalty: Array


class _Panel(NamedTuple):
    """What LANES consecutive owners need, small enough to stay in cache."""

    columns: Array  # m × 2 LANES: their columns of Σ beside those of W
    products: Array  # m × 2 LANES: their columns of ΔΣ beside those of ΔW
    current: Array  # 2 × m: one owner's two columns of `products`, as rows


@kernel
def descend(
    s: Array, w: Array, entries: Entries, adjacency: Adjacency, step: Array, sweeps: int, state: int
) -> None:
    """Write Δ to `step`. Panels, their owners and each owner's entries go in random order.

    Each update takes c = (Λ + Δ)ᵢⱼ to shrink(c − (Gᵢⱼ + bend / 2) / curvature, λ / curvature),
    where bend = (WΔΣ + ΣΔW)ᵢⱼ.
    """
    starts, partner, slope, values, penalty = entries
    size, owners = len(s), len(starts) - 1
    columns, products = np.zeros((size, 2 * LANES), s.dtype), np.zeros((size, 2 * LANES), s.dtype)
    current = np.zeros((2, s.shape[1]), s.dtype)
    panel = _Panel(columns, products, current)
    diagonal = np.zeros((2, size), s.dtype)
    for k in range(size):
        diagonal[0, k], diagonal[1, k] = s[k, k], w[k, k]
    delta = np.zeros((1, len(step)), s.dtype)  # `step` in the working precision
    lefts, offsets = np.arange(0, owners, LANES), np.arange(0, LANES, 1)
    picks = np.arange(0, size, 1)
    for _ in range(sweeps):
        state = shuffle(lefts, len(lefts), state)
        for left in lefts:
            _fill_panel(panel, s, w, left, adjacency, delta)
            state = shuffle(offsets, len(offsets), state)
            for offset in offsets:
                j = left + offset
                if j >= owners:
                    continue
                _select_owner(panel, offset)
                count = starts[j + 1] - starts[j]
                for k in range(count):
                    picks[k] = starts[j] + k
                state = shuffle(picks, count, state)
                for k in range(count):
                    e = picks[k]
                    i = partner[e]
                    curvature = _curvature(s, w, diagonal, i, j)
                    # Kept in line: as a leaf, LLVM would regroup the sum and change its rounding.
                    bend = dot(w, i, current, np.int64(0)) + dot(s, i, current, np.int64(1))
                    now = values[e] + step[e]
                    new = shrink(now - (slope[e] + 0.5 * bend) / curvature, penalty[e] / curvature)
                    if new == now:
                        continue
                    step[e] = new - values[e]
                    delta[0, e] = step[e]
                    _move_products(panel, s, w, i, j, new - now)


@leaf
def _fill_panel(
    panel: _Panel, s: Array, w: Array, left: int, adjacency: Adjacency, delta: Array
) -> None:
    """Copy LANES columns of Σ and W, from `left` on, and multiply them by Δ."""
    columns, products, _ = panel
    for k in range(len(s)):
        store(columns, k, 0, load(s, k, left))
        store(columns, k, LANES, load(w, k, left))
    for k in range(len(s)):
        ds, dw = zero(s), zero(s)
        for e in range(np.uint64(adjacency.starts[k]), np.uint64(adjacency.starts[k + 1])):
            d = delta[0, np.uint64(adjacency.entries[e])]
            ds = ds + load(columns, adjacency.columns[e], 0) * d
            dw = dw + load(columns, adjacency.columns[e], LANES) * d
        store(products, k, 0, ds)
        store(products, k, LANES, dw)


@leaf
def _select_owner(panel: _Panel, offset: int) -> None:
    """Lay one owner's columns of ΔΣ and ΔW out as rows, for dot products."""
    _, products, current = panel
    for k in range(len(products)):
        ds, dw = products[k, np.uint64(offset)], products[k, np.uint64(offset + LANES)]
        current[0, k], current[1, k] = ds, dw


@leaf
def _curvature(s: Array, w: Array, diagonal: Array, i: int, j: int) -> np.float64:
    """(ΣᵢᵢWⱼⱼ + ΣⱼⱼWᵢᵢ) / 2 + ΣᵢⱼWᵢⱼ, or ΣⱼⱼWⱼⱼ if i = j. `diagonal` is Σ's above W's, 2 × m."""
    if i == j:
        return np.float64(s[j, j] * w[j, j])
    return 0.5 * (diagonal[0, i] * w[j, j] + s[j, j] * diagonal[1, i]) + s[j, i] * w[j, i]


@leaf
def _move_products(panel: _Panel, s: Array, w: Array, i: int, j: int, mu: float) -> None:
    """Keep ΔΣ and ΔW current once Δᵢⱼ and Δⱼᵢ have grown by `mu`."""
    columns, products, current = panel
    for side in range(1 if i == j else 2):
        a, b = (i, j) if side == 0 else (j, i)
        store(products, a, 0, load(products, a, 0) + load(columns, b, 0) * mu)
        store(products, a, LANES, load(products, a, LANES) + load(columns, b, LANES) * mu)
        current[0, a] += mu * s[j, b]
        current[1, a] += mu * w[j, b]
