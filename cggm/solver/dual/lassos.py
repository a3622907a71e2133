"""Gene j's lasso on its candidate neighbours and SNPs, with the model's covariances as its Gram.

With Z = [F of the neighbours; X of the SNPs] and G = ZZᵀ + Σ among the neighbours, it minimises
½ vᵀGv − vᵀs + λ_Λ‖β‖₁ + ½ λ_Θ‖γ‖₁ over v = (β, γ), where s holds their covariances with gene j.
Then Fⱼ = vᵀZ, Λⱼⱼ = 1 / (Sⱼⱼ − vᵀGv), Λⱼₖ = −βₖΛⱼⱼ and Θᵢⱼ = −γᵢΛⱼⱼ.
"""

from typing import NamedTuple

import numpy as np

from cggm._util.arrays import Array
from cggm.solver.dual.covariance import Weights
from cggm.solver.machinery.jit import inline_kernel, kernel, soft_threshold
from cggm.solver.machinery.rows import add, copy, dot, lower_products
from cggm.solver.machinery.simd import SIMD_WIDTH, flush_to_zero, load, store, zero

# A hub's neighbours are nearly collinear, and if its lasso is cut short, the sweeps crawl.
_MAX_PASSES = 100
_PASS_TOLERANCE = 0.02  # a lasso ends once a pass's largest step is this share of the largest yet
_MIN_GRADIENT_SHARE = 0.96  # a SNP joins a lasso if its gradient exceeds this share of its penalty
_PENALTY_INFLATION = 1.1  # raises a lasso's penalties while it explains more than any optimum can


class Genes(NamedTuple):
    """Each array has a row for each gene."""

    y: Array
    fitted: Array  # F
    variance: Array  # Sⱼⱼ, with any penalty on the diagonal
    least: Array  # that 1 / Λⱼⱼ can be
    diagonal: Array  # Λⱼⱼ
    sigma_diagonal: Array  # Σⱼⱼ


class Neighbours(NamedTuple):
    order: Array  # the gene at each position
    weights: Weights  # β
    covariance: Array  # Syy, beside each β
    sigma: Array
    rows: Array  # of `sigma`, by position
    psi: Array  # FFᵀ by position; or empty, and each lasso forms its own part of it
    penalty: float


class Snps(NamedTuple):
    """Θ's working set, sorted by gene."""

    starts: Array
    slots: Array  # each entry's row of `x`
    values: Array
    penalty: Array
    gradient: Array  # as it was last seen
    least: float  # of its penalty: a zero entry with less gradient than that is passed over
    x: Array


class _Lasso(NamedTuple):
    z: Array
    entries: Array  # of Θ, for the rows of `z` that are SNPs
    v: Array
    target: Array  # s
    penalty: Array
    slope: Array  # s − Gv


@kernel
def regress(genes: Genes, near: Neighbours, snps: Snps, start: int, stop: int, step: float) -> None:
    """For these positions, which must hold no pair. F moves `step` of the way."""
    starts, room = near.weights.starts, 1
    for i in range(start, stop):
        j = near.order[i]
        room = max(room, starts[i + 1] - starts[i] + snps.starts[j + 1] - snps.starts[j])
    dtype, width = genes.fitted.dtype, genes.fitted.shape[1]
    numbers = np.empty((3, room))
    z, entries = np.empty((room, width), dtype), np.empty(room, np.int64)
    lasso = _Lasso(z, entries, numbers[0], numbers[1], numbers[2], np.empty(room, dtype))
    squares, sum_ = np.empty(room * room, dtype), np.empty((1, width), dtype)
    for i in range(start, stop):
        j, count = near.order[i], starts[i + 1] - starts[i]
        size = _gather_predictors(lasso, genes, near, snps, i, sum_)
        gram = squares[: size * size].reshape(size, size)
        lower_products(gram, z, count if len(near.psi) else 0)
        _add_sigma(gram, near, i)
        left = _solve(lasso, gram, genes.variance[j], genes.least[j])

        genes.diagonal[j] = 1 / left
        for k in range(count):
            near.weights.values[starts[i] + k] = lasso.v[k]
        for k in range(count, size):
            snps.values[entries[k]] = -lasso.v[k] / left
        _sum_rows(sum_, z, lasso.v, size)
        for t in range(0, width, SIMD_WIDTH):
            moved = load(genes.fitted, j, t) * (1 - step) + load(sum_, 0, t) * step
            store(genes.fitted, j, t, flush_to_zero(moved, 1e-15 * np.sqrt(genes.variance[j])))
        genes.sigma_diagonal[j] = genes.variance[j] - dot(genes.fitted, j, genes.fitted, j)


@inline_kernel
def _gather_predictors(
    lasso: _Lasso, genes: Genes, near: Neighbours, snps: Snps, i: int, rest: Array
) -> int:
    """List the neighbours, the SNPs with an edge, and those near getting one; returns how many."""
    j, size = near.order[i], 0
    for e in range(near.weights.starts[i], near.weights.starts[i + 1]):
        copy(lasso.z, size, genes.fitted, near.order[near.weights.partners[e]])
        lasso.v[size], lasso.target[size] = near.weights.values[e], near.covariance[e]
        lasso.penalty[size] = near.penalty
        size += 1
    for e in range(snps.starts[j], snps.starts[j + 1]):
        if snps.values[e] != 0:
            size = _add_snp(lasso, genes, snps, j, e, size)
    _sum_rows(rest, lasso.z, lasso.v, size)
    for t in range(0, rest.shape[1], SIMD_WIDTH):
        store(rest, 0, t, load(genes.y, j, t) - load(rest, 0, t))
    for e in range(snps.starts[j], snps.starts[j + 1]):
        if snps.values[e] != 0:
            snps.gradient[e] = snps.penalty[e]
        elif abs(snps.gradient[e]) >= snps.least * snps.penalty[e]:
            snps.gradient[e] = 2 * dot(rest, 0, snps.x, snps.slots[e])
            if abs(snps.gradient[e]) > _MIN_GRADIENT_SHARE * snps.penalty[e]:
                size = _add_snp(lasso, genes, snps, j, e, size)
    return size


@inline_kernel
def _add_snp(lasso: _Lasso, genes: Genes, snps: Snps, j: int, e: int, size: int) -> int:
    copy(lasso.z, size, snps.x, snps.slots[e])
    lasso.entries[size], lasso.v[size] = e, -snps.values[e] / genes.diagonal[j]
    lasso.target[size], lasso.penalty[size] = dot(genes.y, j, lasso.z, size), snps.penalty[e] / 2
    return size + 1


@inline_kernel
def _sum_rows(out: Array, z: Array, v: Array, size: int) -> None:
    """out[0] = vᵀZ"""
    for t in range(0, out.shape[1], SIMD_WIDTH):
        store(out, 0, t, zero(out))
    for k in range(size):
        if v[k] != 0:
            add(out, 0, v[k], z, k)


@inline_kernel
def _add_sigma(gram: Array, near: Neighbours, i: int) -> None:
    """Add Σ among the neighbours, and Ψ if it is held, to the lower triangle, and mirror that."""
    first, partners = near.weights.starts[i], near.weights.partners
    for a in range(near.weights.starts[i + 1] - first):
        row = near.rows[partners[first + a]]
        for b in range(a + 1):
            gram[a, b] += near.sigma[row, partners[first + b]]
        for b in range(a + 1 if len(near.psi) else 0):
            gram[a, b] += near.psi[partners[first + a], partners[first + b]]
    for a in range(len(gram)):
        for b in range(a):
            gram[b, a] = gram[a, b]


@inline_kernel
def _solve(lasso: _Lasso, gram: Array, variance: float, least: float) -> float:
    """Returns the variance left. Far from the optimum, it takes care to keep that positive."""
    size, v, slope = len(gram), lasso.v, lasso.slope
    for a in range(size):
        explained = 0.0
        for b in range(size):
            explained += gram[a, b] * v[b]
        slope[a] = lasso.target[a] - explained
    for attempt in range(200):
        _descend(lasso, gram, _PENALTY_INFLATION**attempt)
        left = variance
        for a in range(size):
            left -= v[a] * (lasso.target[a] - slope[a])
        if left >= least:
            break
    return left


@inline_kernel
def _descend(lasso: _Lasso, gram: Array, inflation: float) -> None:
    v, slope, first = lasso.v, lasso.slope, 0.0
    for _ in range(_MAX_PASSES):
        largest = 0.0
        for a in range(len(gram)):
            curvature = np.float64(gram[a, a])
            new = soft_threshold(slope[a] + curvature * v[a], inflation * lasso.penalty[a])
            new = new / curvature if new else 0.0
            if new != v[a]:
                change = gram.dtype.type(new - v[a])
                v[a], largest = new, max(largest, abs(change) * curvature)
                for b in range(len(gram)):
                    slope[b] -= change * gram[a, b]
        first = max(first, largest)
        if largest <= _PASS_TOLERANCE * first:
            break
