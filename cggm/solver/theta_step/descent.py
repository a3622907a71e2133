"""The Θ step: block coordinate descent on a quadratic, in sample space, so Sxx is never formed."""

import numpy as np

from cggm.solver.machinery import lanes
from cggm.solver.machinery.jit import Array, kernel, leaf, shuffle
from cggm.solver.machinery.lanes import LANES, load, store
from cggm.solver.machinery.rows import add
from cggm.solver.sigma.coupling import Coupling, Local
from cggm.solver.sigma.sweep import Sigma
from cggm.solver.theta_step.entries import Effects
from cggm.solver.theta_step.lasso import Lasso, WorkingSet, add_change, pose, solve
from cggm.solver.workspace import Workspace

PASSES = 30
_PANEL = 32


def update_effects(
    space: Workspace, sigma: Sigma, effects: Effects, spread: Array, penalty: Array, seed: int
) -> None:
    """One sweep over the genes, in place. `spread` is R = Σ Θᵀ Xᵀ from before the sweep."""
    promising = effects.promising(penalty)
    theta = WorkingSet(effects.starts, effects.slots, effects.values, penalty, promising, effects.x)

    def visit(local: Local, coupling: Coupling, more: bool) -> None:
        block = local.block
        genes = block.genes[: block.stop - block.start]
        residual = coupling.pull_rows(local)
        if residual is None:
            residual = lanes.zeros(len(genes), space.n, space.dtype)
        moved = lanes.zeros(len(genes), space.n, space.dtype)
        state = seed + block.start
        _sweep(local.sigma, genes, space.y, spread, theta, residual, moved, PASSES, state)
        if more:
            coupling.push_rows(local, moved)

    sigma.sweep(visit)


@kernel
def _sweep(
    sigma: Array,
    genes: Array,
    y: Array,
    spread: Array,
    theta: WorkingSet,
    residual: Array,
    moved: Array,
    passes: int,
    state: int,
) -> None:
    """Minimise tr(2SxyᵀΘ + ΣΘᵀSxxΘ) + λ‖Θ‖₁ over each of a block's genes, in random order.

    `sigma` is members × members, and `y` and `spread` are q × n. The last two arrays are genes × n:
    `residual` brings what earlier blocks added to R, and `moved` receives the change in (XΘ)ᵀ.
    """
    order = np.arange(0, len(genes), 1)
    count, longest = _list_genes(genes, theta.starts, order)
    shuffle(order, count, state)
    width, dtype = theta.x.shape[1], theta.x.dtype
    changes = np.zeros((count, width), dtype)  # rows of `moved`, in the order visited
    earlier = np.zeros((_PANEL, width), dtype)  # what earlier panels added to this one's R
    room = (longest + LANES) // LANES * LANES
    live, before = np.empty(room, np.int64), np.empty(room, np.float64)
    lasso = Lasso(live, before, np.zeros((1, room), dtype), np.zeros((room, room), dtype))
    for top in range(0, count, _PANEL):
        rows = min(_PANEL, count - top)
        if top:
            weights = np.empty((rows, top), dtype)
            _gather_weights(sigma, order, top, weights)
            np.dot(weights, changes[:top], earlier[:rows])
        for turn in range(top, top + rows):
            k = order[turn]
            j = genes[k]
            _start_residual(residual, k, y, spread, j, earlier, turn - top)
            for other in range(top, turn):  # what this panel has added to R so far
                if sigma[k, order[other]] != 0:
                    add(residual, k, np.float64(sigma[k, order[other]]), changes, other)
            length = pose(lasso, theta, j, np.float64(sigma[k, k]), residual, k)
            solve(lasso, theta, length, passes)
            add_change(lasso, theta, length, changes, turn)
            add(moved, k, 1.0, changes, turn)


@leaf
def _list_genes(genes: Array, starts: Array, order: Array) -> tuple[int, int]:
    """Put the genes that have entries first in `order`; how many, and the most entries of any."""
    count, longest = 0, 0
    for k in range(len(genes)):
        length = starts[genes[k] + 1] - starts[genes[k]]
        if length:
            order[count], longest = k, max(longest, length)
            count += 1
    return count, longest


@leaf
def _gather_weights(sigma: Array, order: Array, top: int, out: Array) -> None:
    """Σ between the panel that starts at `top` and the genes visited before it."""
    for a in range(len(out)):
        for b in range(top):
            out[a, b] = sigma[order[top + a], order[b]]


@leaf
def _start_residual(
    residual: Array, k: int, y: Array, spread: Array, j: int, earlier: Array, a: int
) -> None:
    """residual[k] += y[j] + spread[j] + earlier[a]"""
    for t in range(0, residual.shape[1], LANES):
        base = load(y, j, t) + load(spread, j, t)
        store(residual, k, t, base + load(residual, k, t) + load(earlier, a, t))
