"""The Λ step: a Newton direction by block coordinate descent, then a line search."""

import numpy as np

from cggm.solver.lambda_step.entries import Network, Workspace
from cggm.solver.machinery import lanes
from cggm.solver.machinery.jit import Array, kernel, shrink, shuffle
from cggm.solver.machinery.lanes import LANES, load, store, zero
from cggm.solver.machinery.rows import add_symmetric, dot, dots
from cggm.solver.sigma.coupling import Coupling, Local

SWEEPS = 2
_ARMIJO = 1e-3
_HALVINGS = 30


def newton_direction(
    space: Workspace, network: Network, spread: Array, penalty: Array, seed: int
) -> tuple[Array, Array]:
    """The gradient Syy − Σ − Ψ on the active set, and the step that minimises the quadratic model.

    `spread` is R = Σ Θᵀ Xᵀ, so that Ψ = R Rᵀ.
    """
    gradient = network.covariance - space.dots(spread, network.first, spread, network.second)
    step = np.zeros(len(gradient))

    def visit(local: Local, coupling: Coupling, more: bool) -> None:
        block, sigma = local.block, local.sigma
        own, owner, partner = block.entries, block.owner, block.partner
        r = lanes.zeros(sigma.shape[1], space.n, space.dtype)
        weight = lanes.zeros(len(sigma), len(sigma), space.dtype)
        _prepare(spread, block.genes, sigma, owner, partner, r, weight, gradient[own])
        slope = gradient[own].copy()
        if (pulled := coupling.pull_rows(local)) is not None:
            half = np.empty(len(slope))
            for i, j in ((owner, partner), (partner, owner)):
                dots(pulled, i, r, j, half)
                slope += half
            slope += coupling.pull_pairs(local)
        entries = block.starts, partner, slope, network.values[own], penalty[own]
        _descend(sigma, weight, *entries, *block.adjacency, step[own], SWEEPS, seed + block.start)
        if more:
            moved = np.zeros_like(r[: len(sigma)])
            add_symmetric(moved, owner, partner, step[own], r)
            coupling.push_rows(local, moved)
            coupling.push_pairs(local, step[own])

    network.sweep(visit)
    return gradient, step


def line_search(
    space: Workspace,
    network: Network,
    load: Array,
    spread: Array,
    penalty: Array,
    gradient: Array,
    step: Array,
) -> Array:
    """Move Λ along `step`, keeping it positive definite, and return the new `spread`.

    The objective separates over connected components, so each has its own step length.
    """
    pattern, start = network.pattern, network.values
    component, order = pattern.component[pattern.owner], pattern.order

    def merit(values: Array, pivots: Array, r: Array) -> Array:
        entries = network.copies * (network.covariance * values + penalty * np.abs(values))
        genes = space.dots(load, order, r, order) - np.log(pivots)
        return np.bincount(component, entries) + np.bincount(pattern.component, genes)

    change = gradient * step + penalty * (np.abs(start + step) - np.abs(start))
    expected = np.minimum(np.bincount(component, network.copies * change), 0)
    before = merit(start, network.inverse.pivots, spread)
    rounding = 1e-13 * (np.abs(before) + np.bincount(pattern.component))
    length, trial = np.ones(len(before)), np.empty_like(spread)
    for halving in range(_HALVINGS + 1):
        values = start + length[component] * step
        inverse = network.invert(values)
        failed = np.bincount(pattern.component, np.isnan(inverse.pivots)) > 0
        if not failed.any():
            inverse.solve(load, trial)
            after = merit(values, inverse.pivots, trial)
            failed = ~(after <= before + _ARMIJO * length * expected + rounding) & (length > 0)
        if not failed.any():
            network.accept(values, inverse)
            return trial
        length[failed] *= 0.5 if halving < _HALVINGS - 2 else 0
    return spread


@kernel
def _prepare(
    spread: Array,
    genes: Array,
    sigma: Array,
    owner: Array,
    partner: Array,
    r: Array,
    weight: Array,
    gradient: Array,
) -> None:
    """Gather the block's rows of R, form W = Σ + 2Ψ, and take Σ off the gradient."""
    for i in range(len(genes)):
        for t in range(0, r.shape[1], LANES):
            store(r, i, t, load(spread, genes[i], t))
    np.dot(r[: len(genes)], r.T, weight)
    for i in range(len(genes)):
        for t in range(0, weight.shape[1], LANES):
            store(weight, i, t, load(sigma, i, t) + load(weight, i, t) * 2.0)
    for e in range(len(owner)):
        gradient[e] -= sigma[owner[e], partner[e]]


@kernel
def _descend(
    s: Array,
    w: Array,
    starts: Array,
    partner: Array,
    slope: Array,
    values: Array,
    penalty: Array,
    row_starts: Array,
    row_columns: Array,
    row_entries: Array,
    step: Array,
    sweeps: int,
    state: int,
) -> None:
    """Coordinate descent on one block. The Hessian takes Δ to (W Δ Σ + Σ Δ W) / 2.

    Owners go LANES at a time, in random order, with their columns of ΔΣ and ΔW held in cache.
    """
    size, owners = len(s), len(starts) - 1
    held = np.zeros((size, 2 * LANES), s.dtype)  # ΔΣ beside ΔW
    panel = np.zeros((size, 2 * LANES), s.dtype)  # the owners' columns of Σ beside those of W
    column = np.zeros((2, s.shape[1]), s.dtype)  # one owner's share of them, as rows
    diagonal = np.zeros((2, size), s.dtype)
    for k in range(size):
        diagonal[0, k], diagonal[1, k] = s[k, k], w[k, k]
    delta = np.zeros((1, len(step)), s.dtype)
    panels, lanes_, picks = (
        np.arange(0, owners, LANES),
        np.arange(0, LANES, 1),
        np.arange(0, size, 1),
    )
    for _ in range(sweeps):
        state = shuffle(panels, len(panels), state)
        for left in panels:
            for k in range(size):
                store(panel, k, 0, load(s, k, left))
                store(panel, k, LANES, load(w, k, left))
            for k in range(size):
                ds, dw = zero(s), zero(s)
                for e in range(np.uint64(row_starts[k]), np.uint64(row_starts[k + 1])):
                    d = delta[0, np.uint64(row_entries[e])]
                    ds = ds + load(panel, row_columns[e], 0) * d
                    dw = dw + load(panel, row_columns[e], LANES) * d
                store(held, k, 0, ds)
                store(held, k, LANES, dw)
            state = shuffle(lanes_, len(lanes_), state)
            for c in lanes_:
                j = left + c
                if j >= owners:
                    continue
                for k in range(size):
                    column[0, k], column[1, k] = (
                        held[k, np.uint64(c)],
                        held[k, np.uint64(c + LANES)],
                    )
                count = starts[j + 1] - starts[j]
                for k in range(count):
                    picks[k] = starts[j] + k
                state = shuffle(picks, count, state)
                for k in range(count):
                    e = picks[k]
                    i = partner[e]
                    curvature = np.float64(s[j, j] * w[j, j])
                    if i != j:
                        curvature = (
                            0.5 * (diagonal[0, i] * w[j, j] + s[j, j] * diagonal[1, i])
                            + s[j, i] * w[j, i]
                        )
                    bend = dot(w, i, column, np.int64(0)) + dot(s, i, column, np.int64(1))
                    now = values[e] + step[e]
                    new = shrink(now - (slope[e] + 0.5 * bend) / curvature, penalty[e] / curvature)
                    if new == now:
                        continue
                    step[e] = new - values[e]
                    delta[0, e] = step[e]
                    mu = new - now
                    for side in range(1 if i == j else 2):
                        a, b = (i, j) if side == 0 else (j, i)
                        store(held, a, 0, load(held, a, 0) + load(panel, b, 0) * mu)
                        store(held, a, LANES, load(held, a, LANES) + load(panel, b, LANES) * mu)
                        column[0, a] += mu * s[j, b]
                        column[1, a] += mu * w[j, b]
