"""One gene's column of Θ, with everything else held still: a small lasso.

For gene j its gradient is 2Xᵀ(Y + R)ⱼ, and its Hessian is 2ΣⱼⱼSxx.
"""

from typing import NamedTuple

import numpy as np

from cggm._util.arrays import Array
from cggm.solver.machinery.jit import inline_kernel, kernel, soft_threshold
from cggm.solver.machinery.rows import add, dot, whole_vectors
from cggm.solver.machinery.simd import SIMD_WIDTH, load, store

MAX_LASSO_PASSES = 30


class ThetaArrays(NamedTuple):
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


@inline_kernel
def set_up_lasso(
    lasso: Lasso, theta: ThetaArrays, j: int, own: float, residual: Array, k: int
) -> int:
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
def solve_lasso(lasso: Lasso, theta: ThetaArrays, length: int, passes: int) -> None:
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
def add_change(lasso: Lasso, theta: ThetaArrays, length: int, out: Array, row: int) -> None:
    """out[row] += X (Θⱼ − Θⱼ before)"""
    for c in range(length):
        e = lasso.live[c]
        if theta.values[e] != lasso.before[c]:
            add(out, row, theta.values[e] - lasso.before[c], theta.x, theta.slots[e])


@kernel
def empty_lasso(longest: int, x: Array) -> Lasso:
    """Room for a gene with `longest` entries, in the precision of `x`."""
    room = whole_vectors(longest + 1)
    live, before = np.empty(room, np.int64), np.empty(room, np.float64)
    return Lasso(live, before, np.zeros((1, room), x.dtype), np.zeros((room, room), x.dtype))
