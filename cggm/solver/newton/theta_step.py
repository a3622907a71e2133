"""The Θ step: block coordinate descent over the genes, with Λ held still.

Each gene's column of Θ is a small lasso, on rows of samples, so Sxx is never formed.
"""

import numpy as np

from cggm._util.arrays import Array
from cggm.solver.gene_lasso import (
    MAX_LASSO_PASSES,
    ThetaArrays,
    add_change,
    empty_lasso,
    set_up_lasso,
    solve_lasso,
)
from cggm.solver.machinery import simd
from cggm.solver.machinery.jit import inline_kernel, kernel, shuffle
from cggm.solver.machinery.rows import add
from cggm.solver.machinery.simd import SIMD_WIDTH, load, store
from cggm.solver.sigma.coupling import BlockSigma, Coupling
from cggm.solver.sigma.sweep import Sigma
from cggm.solver.working_set import WorkingSet
from cggm.solver.workspace import Workspace

_PANEL_GENES = 32  # one matrix product brings this many genes' residuals up to date


def update_theta(
    space: Workspace,
    sigma: Sigma,
    theta: WorkingSet,
    sigma_x_theta: Array,
    penalty: Array,
    seed: int,
) -> None:
    """One sweep over the genes, in place. `sigma_x_theta` is R = Σ Θᵀ Xᵀ from before the sweep."""
    entries = theta.arrays(penalty)

    def visit(local: BlockSigma, coupling: Coupling, more: bool) -> None:
        block = local.block
        genes = block.genes[: block.stop - block.start]
        residual = coupling.pull_rows(local)
        if residual is None:
            residual = simd.zeros(len(genes), space.n, space.dtype)
        moved = simd.zeros(len(genes), space.n, space.dtype)
        state = seed + block.start
        _sweep(
            local.sigma,
            genes,
            space.y,
            sigma_x_theta,
            entries,
            residual,
            moved,
            MAX_LASSO_PASSES,
            state,
        )
        if more:
            coupling.push_rows(local, moved)

    sigma.sweep(visit)


@kernel
def _sweep(
    sigma: Array,
    genes: Array,
    y: Array,
    sigma_x_theta: Array,
    theta: ThetaArrays,
    residual: Array,
    moved: Array,
    passes: int,
    state: int,
) -> None:
    """Minimise tr(2SxyᵀΘ + ΣΘᵀSxxΘ) + λ‖Θ‖₁ over each of a block's genes, in random order.

    `sigma` is members × members, and `y` and `sigma_x_theta` are q × n. The last two arrays are
    genes × n: `residual` brings what earlier blocks added to R, and `moved` receives the change in
    (XΘ)ᵀ.
    """
    order = np.arange(0, len(genes), 1)
    count, longest = _list_genes(genes, theta.starts, order)
    shuffle(order, count, state)
    width, dtype = theta.x.shape[1], theta.x.dtype
    changes = np.zeros((count, width), dtype)  # rows of `moved`, in the order visited
    earlier = np.zeros((_PANEL_GENES, width), dtype)  # what earlier panels added to this one's R
    lasso = empty_lasso(longest, theta.x)
    for top in range(0, count, _PANEL_GENES):
        rows = min(_PANEL_GENES, count - top)
        if top:
            weights = np.empty((rows, top), dtype)
            _gather_weights(sigma, order, top, weights)
            np.dot(weights, changes[:top], earlier[:rows])
        for turn in range(top, top + rows):
            k = order[turn]
            j = genes[k]
            _start_residual(residual, k, y, sigma_x_theta, j, earlier, turn - top)
            for other in range(top, turn):  # what this panel has added to R so far
                if sigma[k, order[other]] != 0:
                    add(residual, k, np.float64(sigma[k, order[other]]), changes, other)
            length = set_up_lasso(lasso, theta, j, np.float64(sigma[k, k]), residual, k)
            solve_lasso(lasso, theta, length, passes)
            add_change(lasso, theta, length, changes, turn)
            add(moved, k, 1.0, changes, turn)


@inline_kernel
def _list_genes(genes: Array, starts: Array, order: Array) -> tuple[int, int]:
    """Put the genes that have entries first in `order`; how many, and the most entries of any."""
    count, longest = 0, 0
    for k in range(len(genes)):
        length = starts[genes[k] + 1] - starts[genes[k]]
        if length:
            order[count], longest = k, max(longest, length)
            count += 1
    return count, longest


@inline_kernel
def _gather_weights(sigma: Array, order: Array, top: int, out: Array) -> None:
    """Σ between the panel that starts at `top` and the genes visited before it."""
    for a in range(len(out)):
        for b in range(top):
            out[a, b] = sigma[order[top + a], order[b]]


@inline_kernel
def _start_residual(
    residual: Array, k: int, y: Array, sigma_x_theta: Array, j: int, earlier: Array, a: int
) -> None:
    """residual[k] += y[j] + sigma_x_theta[j] + earlier[a]"""
    for t in range(0, residual.shape[1], SIMD_WIDTH):
        base = load(y, j, t) + load(sigma_x_theta, j, t)
        store(residual, k, t, base + load(residual, k, t) + load(earlier, a, t))
