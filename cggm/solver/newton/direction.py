"""The Newton direction Δ for Λ, by coordinate descent, a block of m member genes at a time.

With W = Σ + 2Ψ and the gradient G, it minimises over the symmetric Δ the quadratic model

    tr(GΔ) + tr(WΔΣΔ) / 2 + λ‖Λ + Δ‖₁.

In the kernels, `s` is Σ and `w` is W, both m × m. Entry e joins its owner j to its partner i.
"""

from typing import NamedTuple

import numpy as np

from cggm._util.arrays import Array
from cggm.solver.machinery import simd
from cggm.solver.machinery.jit import inline_kernel, kernel, shuffle, soft_threshold
from cggm.solver.machinery.rows import add_symmetric, dot, dots
from cggm.solver.machinery.simd import SIMD_WIDTH, load, store, zero
from cggm.solver.newton.active_set import ActiveSet
from cggm.solver.sigma.blocks import Adjacency
from cggm.solver.sigma.coupling import BlockSigma, Coupling
from cggm.solver.workspace import Workspace

SWEEPS_PER_BLOCK = 2


def newton_direction(
    space: Workspace, network: ActiveSet, sigma_x_theta: Array, penalty: Array, seed: int
) -> tuple[Array, Array]:
    """The gradient Syy − Σ − Ψ on the active set, and the step that minimises the quadratic model.

    `sigma_x_theta` is R = Σ Θᵀ Xᵀ, so that Ψ = R Rᵀ.
    """
    gradient = network.covariance - space.dots(
        sigma_x_theta, network.first, sigma_x_theta, network.second
    )
    step = np.zeros(len(gradient))

    def visit(local: BlockSigma, coupling: Coupling, more: bool) -> None:
        block, sigma = local.block, local.sigma
        own, owner, partner = block.entries, block.owner, block.partner
        r = simd.zeros(sigma.shape[1], space.n, space.dtype)
        weight = simd.zeros(len(sigma), len(sigma), space.dtype)
        _prepare(sigma_x_theta, block.genes, sigma, owner, partner, r, weight, gradient[own])
        slope = _slope(local, coupling, r, gradient[own])
        entries = _BlockEntries(block.starts, partner, slope, network.values[own], penalty[own])
        _descend(
            sigma, weight, entries, block.adjacency, step[own], SWEEPS_PER_BLOCK, seed + block.start
        )
        if more:
            _pass_on(local, coupling, r, step[own])

    network.sigma.sweep(visit)
    return gradient, step


def _slope(local: BlockSigma, coupling: Coupling, r: Array, gradient: Array) -> Array:
    """The model's gradient after the earlier blocks' steps Δ: add ΣΔΨ + ΨΔΣ + ΣΔΣ."""
    block, slope = local.block, gradient.copy()
    if (pulled := coupling.pull_rows(local)) is not None:
        half = np.empty(len(slope))
        for i, j in ((block.owner, block.partner), (block.partner, block.owner)):
            dots(pulled, i, r, j, half)
            slope += half
        slope += coupling.pull_pairs(local)
    return slope


def _pass_on(local: BlockSigma, coupling: Coupling, r: Array, step: Array) -> None:
    """Give later blocks this one's ΔR and Δ."""
    moved = np.zeros_like(r[: len(local.sigma)])
    add_symmetric(moved, local.block.owner, local.block.partner, step, r)
    coupling.push_rows(local, moved)
    coupling.push_pairs(local, step)


@kernel
def _prepare(
    sigma_x_theta: Array,
    genes: Array,
    sigma: Array,
    owner: Array,
    partner: Array,
    r: Array,
    weight: Array,
    gradient: Array,
) -> None:
    """Gather the block's rows of R, form W = Σ + 2Ψ, and take Σ off the gradient.

    For m members, `r` is m × n and `sigma` and `weight` are m × m. `sigma_x_theta` is q × n.
    """
    for i in range(len(genes)):
        for t in range(0, r.shape[1], SIMD_WIDTH):
            store(r, i, t, load(sigma_x_theta, genes[i], t))
    np.dot(r[: len(genes)], r.T, weight)
    for i in range(len(genes)):
        for t in range(0, weight.shape[1], SIMD_WIDTH):
            store(weight, i, t, load(sigma, i, t) + load(weight, i, t) * 2.0)
    for e in range(len(owner)):
        gradient[e] -= sigma[owner[e], partner[e]]


class _BlockEntries(NamedTuple):
    """The block's active entries, sorted by owner."""

    starts: Array  # owners + 1
    partner: Array
    slope: Array  # G
    values: Array  # Λ
    penalty: Array


class _Panel(NamedTuple):
    """What SIMD_WIDTH consecutive owners need, small enough to stay in cache."""

    columns: Array  # m × 2 SIMD_WIDTH: their columns of Σ beside those of W
    products: Array  # m × 2 SIMD_WIDTH: their columns of ΔΣ beside those of ΔW
    current: Array  # 2 × m: one owner's two columns of `products`, as rows


@kernel
def _descend(
    s: Array,
    w: Array,
    entries: _BlockEntries,
    adjacency: Adjacency,
    step: Array,
    sweeps: int,
    state: int,
) -> None:
    """Write Δ to `step`. Panels, their owners and each owner's entries go in random order.

    Each update takes c = (Λ + Δ)ᵢⱼ to c − (Gᵢⱼ + bend / 2) / curvature, soft-thresholded by
    λ / curvature, where bend = (WΔΣ + ΣΔW)ᵢⱼ.
    """
    starts, partner, slope, values, penalty = entries
    size, owners = len(s), len(starts) - 1
    columns, products = (
        np.zeros((size, 2 * SIMD_WIDTH), s.dtype),
        np.zeros((size, 2 * SIMD_WIDTH), s.dtype),
    )
    current = np.zeros((2, s.shape[1]), s.dtype)
    panel = _Panel(columns, products, current)
    diagonal = np.zeros((2, size), s.dtype)
    for k in range(size):
        diagonal[0, k], diagonal[1, k] = s[k, k], w[k, k]
    delta = np.zeros((1, len(step)), s.dtype)  # `step` in the working precision
    lefts, offsets = np.arange(0, owners, SIMD_WIDTH), np.arange(0, SIMD_WIDTH, 1)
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
                    # Kept in line: in a helper, LLVM would regroup the sum and change its rounding.
                    bend = dot(w, i, current, np.int64(0)) + dot(s, i, current, np.int64(1))
                    now = values[e] + step[e]
                    new = soft_threshold(
                        now - (slope[e] + 0.5 * bend) / curvature, penalty[e] / curvature
                    )
                    if new == now:
                        continue
                    step[e] = new - values[e]
                    delta[0, e] = step[e]
                    _move_products(panel, s, w, i, j, new - now)


@inline_kernel
def _fill_panel(
    panel: _Panel, s: Array, w: Array, left: int, adjacency: Adjacency, delta: Array
) -> None:
    """Copy SIMD_WIDTH columns of Σ and W, from `left` on, and multiply them by Δ."""
    columns, products, _ = panel
    for k in range(len(s)):
        store(columns, k, 0, load(s, k, left))
        store(columns, k, SIMD_WIDTH, load(w, k, left))
    for k in range(len(s)):
        ds, dw = zero(s), zero(s)
        for e in range(np.uint64(adjacency.starts[k]), np.uint64(adjacency.starts[k + 1])):
            d = delta[0, np.uint64(adjacency.entries[e])]
            ds = ds + load(columns, adjacency.columns[e], 0) * d
            dw = dw + load(columns, adjacency.columns[e], SIMD_WIDTH) * d
        store(products, k, 0, ds)
        store(products, k, SIMD_WIDTH, dw)


@inline_kernel
def _select_owner(panel: _Panel, offset: int) -> None:
    """Lay one owner's columns of ΔΣ and ΔW out as rows, for dot products."""
    _, products, current = panel
    for k in range(len(products)):
        ds, dw = products[k, np.uint64(offset)], products[k, np.uint64(offset + SIMD_WIDTH)]
        current[0, k], current[1, k] = ds, dw


@inline_kernel
def _curvature(s: Array, w: Array, diagonal: Array, i: int, j: int) -> np.float64:
    """(ΣᵢᵢWⱼⱼ + ΣⱼⱼWᵢᵢ) / 2 + ΣᵢⱼWᵢⱼ, or ΣⱼⱼWⱼⱼ if i = j. `diagonal` is Σ's above W's, 2 × m."""
    if i == j:
        return np.float64(s[j, j] * w[j, j])
    return 0.5 * (diagonal[0, i] * w[j, j] + s[j, j] * diagonal[1, i]) + s[j, i] * w[j, i]


@inline_kernel
def _move_products(panel: _Panel, s: Array, w: Array, i: int, j: int, mu: float) -> None:
    """Keep ΔΣ and ΔW current once Δᵢⱼ and Δⱼᵢ have grown by `mu`."""
    columns, products, current = panel
    for side in range(1 if i == j else 2):
        a, b = (i, j) if side == 0 else (j, i)
        store(products, a, 0, load(products, a, 0) + load(columns, b, 0) * mu)
        store(
            products,
            a,
            SIMD_WIDTH,
            load(products, a, SIMD_WIDTH) + load(columns, b, SIMD_WIDTH) * mu,
        )
        current[0, a] += mu * s[j, b]
        current[1, a] += mu * w[j, b]
