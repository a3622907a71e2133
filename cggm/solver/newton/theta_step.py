"""The Θ step: block coordinate descent over the genes, with Λ held still.

Each gene's column of Θ is a small lasso, whose gradient is 2Xᵀ(Y + R)ⱼ and whose Hessian is
2ΣⱼⱼSxx. The work is done on rows of samples, so Sxx is never formed.
"""

from typing import NamedTuple

import numpy as np

from cggm._util.arrays import Array
from cggm.solver.machinery import simd
from cggm.solver.machinery.jit import inline_kernel, kernel, shuffle, soft_threshold
from cggm.solver.machinery.rows import add, dot
from cggm.solver.machinery.simd import SIMD_WIDTH, load, store
from cggm.solver.sigma.coupling import BlockSigma, Coupling
from cggm.solver.sigma.sweep import Sigma
from cggm.solver.working_set import WorkingSet
from cggm.solver.workspace import Workspace


class _Theta(NamedTuple):
    """Θ's entries, sorted by gene."""

    starts: Array  # q + 1
    slots: Array  # each entry's row of `x`
    values: Array
    penalty: Array
    promising: Array  # whether it is worth a visit
    x: Array  # SNPs × n


class _Lasso(NamedTuple):
    """Room for the entries of one gene that may move; the first `length` are in use."""

    live: Array  # their places in the working set
    before: Array  # their values at the start
    slopes: Array  # 1 × room
    hessian: Array  # room × room


PASSES = 30  # the most, over one gene's lasso
_PANEL = 32  # genes whose residuals one matrix product brings up to date


def update_theta(
    space: Workspace,
    sigma: Sigma,
    theta: WorkingSet,
    sigma_x_theta: Array,
    penalty: Array,
    seed: int,
) -> None:
    """One sweep over the genes, in place. `sigma_x_theta` is R = Σ Θᵀ Xᵀ from before the sweep."""
    promising = theta.promising(penalty)
    entries = _Theta(
        starts=theta.starts,
        slots=theta.slots,
        values=theta.values,
        penalty=penalty,
        promising=promising,
        x=theta.x,
    )

    def visit(local: BlockSigma, coupling: Coupling, more: bool) -> None:
        block = local.block
        genes = block.genes[: block.stop - block.start]
        residual = coupling.pull_rows(local)
        if residual is None:
            residual = simd.zeros(len(genes), space.n, space.dtype)
        moved = simd.zeros(len(genes), space.n, space.dtype)
        state = seed + block.start
        _sweep(local.sigma, genes, space.y, sigma_x_theta, entries, residual, moved, PASSES, state)
        if more:
            coupling.push_rows(local, moved)

    sigma.sweep(visit)


@kernel
def _sweep(
    sigma: Array,
    genes: Array,
    y: Array,
    sigma_x_theta: Array,
    theta: _Theta,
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
    earlier = np.zeros((_PANEL, width), dtype)  # what earlier panels added to this one's R
    room = (longest + SIMD_WIDTH) // SIMD_WIDTH * SIMD_WIDTH
    live, before = np.empty(room, np.int64), np.empty(room, np.float64)
    lasso = _Lasso(live, before, np.zeros((1, room), dtype), np.zeros((room, room), dtype))
    for top in range(0, count, _PANEL):
        rows = min(_PANEL, count - top)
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
            length = _set_up_lasso(lasso, theta, j, np.float64(sigma[k, k]), residual, k)
            _solve_lasso(lasso, theta, length, passes)
            _add_change(lasso, theta, length, changes, turn)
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


@inline_kernel
def _set_up_lasso(lasso: _Lasso, theta: _Theta, j: int, own: float, residual: Array, k: int) -> int:
    """Set up gene j's lasso and return its length. `own` is Σⱼⱼ and residual[k] is (Y + R)ⱼ."""
    live, before, slopes, hessian = lasso
    x, slots, length = theta.x, theta.slots, 0
    for e in range(theta.starts[j], theta.starts[j + 1]):
        if not theta.promising[e]:
            continue
        slope = 2.0 * dot(residual, k, x, slots[e])
        if theta.values[e] != 0 or abs(slope) > theta.penalty[e]:
            live[length], slopes[0, length] = e, slope
            length += 1
    for c in range(length):
        before[c] = theta.values[live[c]]
        for d in range(c + 1):
            hessian[c, d] = hessian[d, c] = 2 * own * dot(x, slots[live[c]], x, slots[live[d]])
    return length


@inline_kernel
def _solve_lasso(lasso: _Lasso, theta: _Theta, length: int, passes: int) -> None:
    """Θᵢⱼ ← soft_threshold(aΘᵢⱼ − slope, λ) / a, for the curvature a = 2Σⱼⱼ(Sxx)ᵢᵢ.

    Linked SNPs need many passes, which are cheap once the Hessian is known.
    """
    live, slopes, hessian = lasso.live, lasso.slopes, lasso.hessian
    values, penalty = theta.values, theta.penalty
    first = 0.0
    for _ in range(passes):
        largest = 0.0
        for c in range(length):
            e, curvature = live[c], np.float64(hessian[c, c])
            new = soft_threshold(values[e] * curvature - slopes[0, c], penalty[e])
            change = (new / curvature if new else 0.0) - values[e]
            if change:
                values[e] = values[e] + change if new else 0.0
                largest = max(largest, abs(change) * curvature)
                for t in range(0, length, SIMD_WIDTH):
                    store(slopes, 0, t, load(slopes, 0, t) + load(hessian, c, t) * change)
        first = max(first, largest)
        if largest <= 0.01 * first:
            break


@inline_kernel
def _add_change(lasso: _Lasso, theta: _Theta, length: int, out: Array, row: int) -> None:
    """out[row] += X (Θⱼ − Θⱼ before)"""
    for c in range(length):
        e = lasso.live[c]
        if theta.values[e] != lasso.before[c]:
            add(out, row, theta.values[e] - lasso.before[c], theta.x, theta.slots[e])
