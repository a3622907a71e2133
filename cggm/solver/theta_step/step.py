"""The Θ step: block coordinate descent on a quadratic, in sample space, so Sxx is never formed."""

import numpy as np

from cggm.solver.lambda_step.entries import Network, Workspace
from cggm.solver.machinery import lanes
from cggm.solver.machinery.jit import Array, kernel, leaf, shrink, shuffle
from cggm.solver.machinery.lanes import LANES, load, store
from cggm.solver.machinery.rows import add, dot
from cggm.solver.sigma.coupling import Coupling, Local
from cggm.solver.theta_step.entries import Effects

PASSES = 30
_PANEL = 32


def update_effects(
    space: Workspace, network: Network, effects: Effects, spread: Array, penalty: Array, seed: int
) -> None:
    """One sweep over the genes, in place. `spread` is R = Σ Θᵀ Xᵀ from before the sweep."""
    entries = (
        effects.starts,
        effects.slots,
        effects.values,
        penalty,
        effects.promising(penalty),
        effects.x,
    )

    def visit(local: Local, coupling: Coupling, more: bool) -> None:
        block = local.block
        genes = block.genes[: block.stop - block.start]
        residual = coupling.pull_rows(local)
        if residual is None:
            residual = lanes.zeros(len(genes), space.n, space.dtype)
        moved = lanes.zeros(len(genes), space.n, space.dtype)
        _sweep(
            local.sigma,
            genes,
            space.y,
            spread,
            residual,
            *entries,
            moved,
            PASSES,
            seed + block.start,
        )
        if more:
            coupling.push_rows(local, moved)

    network.sweep(visit)


@kernel
def _sweep(
    sigma: Array,
    genes: Array,
    y: Array,
    spread: Array,
    residual: Array,
    starts: Array,
    slots: Array,
    values: Array,
    penalty: Array,
    promising: Array,
    x: Array,
    moved: Array,
    passes: int,
    state: int,
) -> None:
    """Genes in random order, a small lasso for each. `moved` receives the change in (XΘ)ᵀ."""
    order, count, longest = np.arange(0, len(genes), 1), 0, 0
    for k in range(len(genes)):
        length = starts[genes[k] + 1] - starts[genes[k]]
        if length:
            order[count], longest = k, max(longest, length)
            count += 1
    state = shuffle(order, count, state)
    width = x.shape[1]
    changes = np.zeros((count, width), x.dtype)  # rows of `moved`, in the order visited
    earlier = np.zeros((_PANEL, width), x.dtype)
    longest = (longest + LANES) // LANES * LANES
    live, before = np.empty(longest, np.int64), np.empty(longest, np.float64)
    gram, slopes = np.zeros((longest, longest), x.dtype), np.zeros((1, longest), x.dtype)
    for top in range(0, count, _PANEL):
        rows = min(_PANEL, count - top)
        if top:  # the effect of earlier panels, as one matrix product
            weights = np.empty((rows, top), x.dtype)
            for a in range(rows):
                for b in range(top):
                    weights[a, b] = sigma[order[top + a], order[b]]
            np.dot(weights, changes[:top], earlier[:rows])
        for a in range(rows):
            k = order[top + a]
            j = genes[k]
            for t in range(0, width, LANES):
                base = load(y, j, t) + load(spread, j, t)
                store(residual, k, t, base + load(residual, k, t) + load(earlier, a, t))
            for b in range(top, top + a):
                if sigma[k, order[b]] != 0:
                    add(residual, k, np.float64(sigma[k, order[b]]), changes, b)
            own, length = np.float64(sigma[k, k]), 0
            for e in range(starts[j], starts[j + 1]):
                if not promising[e]:
                    continue
                slope = 2.0 * dot(residual, k, x, slots[e])
                if values[e] != 0 or abs(slope) > penalty[e]:
                    live[length], slopes[0, length] = e, slope
                    length += 1
            for c in range(length):
                before[c] = values[live[c]]
                for d in range(c + 1):
                    gram[c, d] = gram[d, c] = 2 * own * dot(x, slots[live[c]], x, slots[live[d]])
            _lasso(gram, slopes, live, length, values, penalty, passes)
            for c in range(length):
                if values[live[c]] != before[c]:
                    add(changes, top + a, values[live[c]] - before[c], x, slots[live[c]])
            add(moved, k, 1.0, changes, top + a)


@leaf
def _lasso(
    gram: Array, slopes: Array, live: Array, length: int, values: Array, penalty: Array, passes: int
) -> None:
    """Linked SNPs need many passes, which are cheap once their Gram matrix is known."""
    first = 0.0
    for _ in range(passes):
        largest = 0.0
        for c in range(length):
            e, curvature = live[c], np.float64(gram[c, c])
            new = shrink(values[e] * curvature - slopes[0, c], penalty[e])
            change = (new / curvature if new else 0.0) - values[e]
            if change:
                values[e] = values[e] + change if new else 0.0
                largest = max(largest, abs(change) * curvature)
                for t in range(0, length, LANES):
                    store(slopes, 0, t, load(slopes, 0, t) + load(gram, c, t) * change)
        first = max(first, largest)
        if largest <= 0.01 * first:
            break
