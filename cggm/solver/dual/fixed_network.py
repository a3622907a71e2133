"""Fitting Θ alone, with Λ held fixed. It needs neither Σ nor a factor of Λ.

R = Σ (XΘ)ᵀ solves ΛR = (XΘ)ᵀ, so for each gene

    Rⱼ = (XΘⱼ − Σₖ Λⱼₖ Rₖ) / Λⱼⱼ,  summed over its neighbours k.

A sweep takes each gene in turn, solves its lasso with the neighbours' R held still, and updates Rⱼ.
That is block coordinate ascent on the dual, and converges whenever Λ is positive definite.
"""

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array, ceil_div
from cggm.solver.dual.graph import ColouredGraph, SparsePrecision
from cggm.solver.gene_lasso import (
    MAX_LASSO_PASSES,
    ThetaArrays,
    add_change,
    empty_lasso,
    set_up_lasso,
    solve_lasso,
)
from cggm.solver.machinery import simd
from cggm.solver.machinery.jit import kernel
from cggm.solver.machinery.rows import add, dot
from cggm.solver.machinery.simd import SIMD_WIDTH, flush_to_zero, load, store, zero
from cggm.solver.problem import Penalties
from cggm.solver.scans.shortlist import Nonzeros
from cggm.solver.working_set import WorkingSet
from cggm.solver.workspace import Workspace

_OVER_RELAXATION = 1.8  # plain sweeps converge slowly if many genes share a factor
_SWEEP_TOLERANCE = 0.01  # a sweep that moves R by less than this share is the last
_MAX_SWEEPS = 100
_MAX_SCANS = 10
_SWEEPS_PER_GRADIENT = 10  # each new gradient decides afresh which candidates to visit
_MIN_GENES_PER_TASK = 32
_MAX_RESCALED_SHARE = 0.1  # of the genes' variance, on average


class FixedNetwork:
    """Sweeps under one Λ. The `graph` says which genes share no edge, and so can move at once."""

    def __init__(self, space: Workspace, precision: SparsePrecision, graph: ColouredGraph) -> None:
        self._pool, self._diagonal = space.pool, precision.diagonal
        self.y = space.y.astype(space.dtype)
        self._neighbours = precision.edges().nonzeros(np.arange(len(space.y)))
        self._batches = [graph.order[batch] for batch in graph.batches]
        self._batches.append(graph.order[graph.connected :])

    def settle(self, theta: WorkingSet, penalties: Penalties, r: Array, settled: float) -> bool:
        """Sweep until R moves by less than the share `settled` of it. False if it does not."""
        for sweep in range(_MAX_SWEEPS):
            if sweep % _SWEEPS_PER_GRADIENT == 0:
                theta.gradient(self.y + r)
                arrays = theta.arrays(theta.penalty(penalties))
            moved = self._sweep(arrays, r, _OVER_RELAXATION if sweep else 1.0)
            if not settled < moved < np.inf:
                break
        return moved <= settled

    def _sweep(self, theta: ThetaArrays, r: Array, step: float) -> float:
        """Update every gene's Θ and R once. Returns how far R moved, as a share of it."""

        def update(genes: Array) -> tuple[float, float]:
            return _sweep(genes, self.y, r, self._neighbours, self._diagonal, theta, step)

        pool, sums = self._pool, [(0.0, 0.0)]
        for batch in self._batches:
            tasks = min(pool.threads, ceil_div(len(batch), _MIN_GENES_PER_TASK))
            sums += pool.map(update, np.array_split(batch, tasks) if tasks else [])
        moved, size = np.sum(sums, axis=0)
        return float(np.sqrt(moved / size)) if 0 < size < np.inf else float(size and np.inf)


def fit_theta(
    space: Workspace,
    precision: sp.csr_matrix,
    theta: WorkingSet,
    penalties: Penalties,
    floor: float,
) -> Array | None:
    """Bring `theta` to its optimum given Λ. Candidates are sought down to `floor` of the penalty.

    Returns the share of each gene's variance that Θ explains, or None if the sweeps did not settle.
    """
    pairs = SparsePrecision.of(precision)
    network = FixedNetwork(space, pairs, ColouredGraph(pairs))
    r = simd.zeros(len(space.y), space.n, space.dtype)
    theta.renew(network.y, penalties, floor)
    for _ in range(_MAX_SCANS):
        if not network.settle(theta, penalties, r, _SWEEP_TOLERANCE):
            return None
        if not theta.is_stale(network.y + r, penalties):
            break
        theta.renew(network.y + r, penalties, floor)
        violation = theta.optimality(network.y + r, penalties).violation
        if violation <= (space.options.max_violation or np.inf):
            break
    return np.einsum("ij,ij->i", r, r) / space.variances


def network_without_snps(
    space: Workspace, precision: sp.csr_matrix, theta: WorkingSet, penalties: Penalties
) -> sp.csr_matrix | None:
    """Nearly the Λ that a fit without SNPs would have, given a fit whose Θ explains little.

    Each gene gets back the variance that Θ explained, and keeps its partial correlations. It is
    None if Θ explains too much for that.
    """
    pairs, r = SparsePrecision.of(precision), simd.zeros(len(space.y), space.n, space.dtype)
    network = FixedNetwork(space, pairs, ColouredGraph(pairs))
    has_settled = network.settle(theta, penalties, r, _SWEEP_TOLERANCE)
    explained = np.einsum("ij,ij->i", r, r) / space.variances
    if not has_settled or explained.mean() > _MAX_RESCALED_SHARE or explained.max() >= 1:
        return None
    scale = sp.diags(np.sqrt(1 - explained))
    return (scale @ precision @ scale).tocsr()


@kernel
def _sweep(
    genes: Array,
    y: Array,
    r: Array,
    neighbours: Nonzeros,
    diagonal: Array,
    theta: ThetaArrays,
    step: float,
) -> tuple[float, float]:
    """Update these genes. Returns the sums of squares of the change in their R, and of that R."""
    longest = np.int64(0)
    for j in genes:
        longest = max(longest, theta.starts[j + 1] - theta.starts[j])
    lasso = empty_lasso(longest, theta.x)
    rows, width = np.empty((2, r.shape[1]), r.dtype), r.shape[1]
    total, residual = 0, 1  # the rows: Λⱼⱼ Rⱼ, and (Y + R)ⱼ
    moved = size = 0.0
    for j in genes:
        for t in range(0, width, SIMD_WIDTH):
            store(rows, total, t, zero(rows))
        for e in range(neighbours.starts[j], neighbours.starts[j + 1]):
            add(rows, total, -neighbours.values[e], r, np.int64(neighbours.items[e]))
        for e in range(theta.starts[j], theta.starts[j + 1]):
            if theta.values[e] != 0:
                add(rows, total, theta.values[e], theta.x, theta.slots[e])
        own = 1 / diagonal[j]
        for t in range(0, width, SIMD_WIDTH):
            store(rows, residual, t, load(y, j, t) + load(rows, total, t) * own)
        length = set_up_lasso(lasso, theta, j, own, rows, residual)
        solve_lasso(lasso, theta, length, MAX_LASSO_PASSES)
        add_change(lasso, theta, length, rows, total)
        tiny = 1e-12 * np.sqrt(own)
        for t in range(0, width, SIMD_WIDTH):
            change = load(rows, total, t) * own - load(r, j, t)
            store(rows, total, t, change)
            store(r, j, t, flush_to_zero(load(r, j, t) + change * step, tiny))
        moved, size = moved + dot(rows, total, rows, total), size + dot(r, j, r, j)
    return moved, size
