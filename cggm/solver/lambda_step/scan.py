"""One look at every entry of Λ's gradient, Syy − Ψ − Σ, a panel of columns at a time."""

import numpy as np

from cggm.solver.lambda_step.entries import Network, Workspace
from cggm.solver.machinery import lanes
from cggm.solver.machinery.jit import Array, kernel
from cggm.solver.machinery.lanes import LANES, exceeds, load, store
from cggm.solver.machinery.shortlist import Shortlist, is_set, offer
from cggm.solver.machinery.threads import slices
from cggm.solver.problem import Optimality


def scan_network(
    space: Workspace, network: Network, spread: Array, penalty: float, length: int, floor: float
) -> tuple[tuple[Array, Array, Array], Optimality]:
    """Each gene's best `length` zero entries, as (gene, gene, gradient over penalty).

    Also how far from optimal all the zero entries are, active or not.
    """
    pattern, n = network.pattern, space.n
    q = len(pattern.order)
    # Syy − Ψ = [Y R] [Y −R]ᵀ, and R is zero until Θ has an entry.
    both = np.empty((q, 2 * n if spread.any() else n), space.dtype)
    space.pool.split(lambda s: _stack(space.y, spread, pattern.order[s], n, both[s]), q)
    cells = space.budget.scratch / both.itemsize
    tallest = np.bincount(pattern.component).max()
    width = max(
        LANES,
        int(min(256, cells / (2 * tallest + 1024 + 2 * n), 4e6 / tallest + 64)) // LANES * LANES,
    )
    shortlist = Shortlist(q, length, floor)
    nonzero = pattern.starts, pattern.partner, network.values

    def panel(part: slice) -> None:
        start, stop = part.start, pattern.component_stop[part.stop - 1]
        sigma = network.inverse.columns(np.arange(start, part.stop), start, stop, space.dtype)
        signed = lanes.zeros(both.shape[1], part.stop - start, space.dtype)
        signed[:, : part.stop - start] = both[part].T
        signed[n:] *= -1
        _scan(both, signed, sigma, start, part.stop, *nonzero, penalty, *shortlist.arrays())

    space.pool.map(panel, slices(q, width))
    owner, partner, scores = shortlist.entries()
    excess = np.maximum(scores - 1, 0)
    total = 2 * penalty * (excess.sum() + shortlist.overflow.sum())
    found = pattern.order[owner], pattern.order[partner], scores
    return found, Optimality(float(total), float(excess.max(initial=0)))


@kernel
def _stack(y: Array, spread: Array, genes: Array, n: int, out: Array) -> None:
    for k in range(len(genes)):
        for t in range(n):
            out[k, t] = y[genes[k], t]
        for t in range(out.shape[1] - n):
            out[k, n + t] = spread[genes[k], t]


@kernel
def _scan(
    both: Array,
    signed: Array,
    sigma: Array,
    start: int,
    stop: int,
    starts: Array,
    partner: Array,
    values: Array,
    penalty: float,
    scores: Array,
    items: Array,
    overflow: Array,
) -> None:
    """Columns start to stop, below the diagonal. Past the rows of `sigma`, Σ is zero."""
    width = signed.shape[1]
    tile = np.empty((512, width), both.dtype)
    for top in range(start, len(both), len(tile)):
        rows = min(len(tile), len(both) - top)
        np.dot(both[top : top + rows], signed, tile[:rows])
        for t in range(0, width, LANES):
            least = 1.0
            for j in range(start + t, min(start + t + LANES, stop)):
                least = min(least, scores[j, 0])
            limit = least * penalty
            for k in range(rows):
                i = top + k
                gradient = load(tile, k, t)
                if i - start < len(sigma):
                    gradient = gradient - load(sigma, i - start, t)
                if not exceeds(gradient, limit):
                    continue
                store(tile, k, t, gradient)
                for j in range(start + t, min(start + t + LANES, stop, i)):
                    size = abs(tile[k, j - start])
                    if size > limit and not is_set(starts, partner, values, j, i):
                        offer(scores, items, overflow, j, i, size / penalty)
