"""One gene's column of Θ, the others held still: a small lasso.

For gene j the slope is 2Xᵀ(Y + R)ⱼ and the Hessian is 2ΣⱼⱼSxx.
"""

from typing import NamedTuple

import numpy as np

from cggm.solver.machinery.jit import Array, leaf, shrink
from cggm.solver.machinery.lanes import LANES, load, store
from cggm.solver.machinery.rows import add, dot


class WorkingSet(NamedTuple):
    """Θ's entries, sorted by gene."""

    starts: Array  # q + 1
    slots: Array  # each entry's row of `x`
    values: Array
    penalty: Array
    promising: Array  # whether it is worth a visit
    x: Array  # SNPs × n


class Lasso(NamedTuple):
    """Room for the entries of one gene that may move; the first `length` are in use."""

    live: Array  # their places in the working set
    before: Array  # their values at the start
    slopes: Array  # 1 × room
    hessian: Array  # room × room


@leaf
def pose(lasso: Lasso, theta: WorkingSet, j: int, own: float, residual: Array, k: int) -> int:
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


@leaf
def solve(lasso: Lasso, theta: WorkingSet, length: int, passes: int) -> None:
    """Θᵢⱼ ← shrink(aΘᵢⱼ − slope, λ) / a, for the curvature a = 2Σⱼⱼ(Sxx)ᵢᵢ.

    Linked SNPs need many passes, which are cheap once the Hessian is known.
    """
    live, slopes, hessian = lasso.live, lasso.slopes, lasso.hessian
    values, penalty = theta.values, theta.penalty
    first = 0.0
    for _ in range(passes):
        largest = 0.0
        for c in range(length):
            e, curvature = live[c], np.float64(hessian[c, c])
            new = shrink(values[e] * curvature - slopes[0, c], penalty[e])
            change = (new / curvature if new else 0.0) - values[e]
            if change:
                values[e] = values[e] + change if new else 0.0
                largest = max(largest, abs(change) * curvature)
                for t in range(0, length, LANES):
                    store(slopes, 0, t, load(slopes, 0, t) + load(hessian, c, t) * change)
        first = max(first, largest)
        if largest <= 0.01 * first:
            break


@leaf
def add_change(lasso: Lasso, theta: WorkingSet, length: int, out: Array, row: int) -> None:
    """out[row] += X (Θⱼ − Θⱼ before)"""
    for c in range(length):
        e = lasso.live[c]
        if theta.values[e] != lasso.before[c]:
            add(out, row, theta.values[e] - lasso.before[c], theta.x, theta.slots[e])
