"""Σ = Λ⁻¹ exactly: sparse elimination, a dense inverse of the fill, then Takahashi's recurrence."""

import numpy as np

from cggm._util.arrays import Array, ceil_div, slices
from cggm.solver.dual.covariance import BATCH_ROWS, Covariance, Weights
from cggm.solver.dual.dense_inverse import NotPositiveDefinite, invert_lower
from cggm.solver.dual.elimination import eliminate
from cggm.solver.dual.graph import SparsePrecision
from cggm.solver.machinery import simd
from cggm.solver.machinery.jit import kernel
from cggm.solver.machinery.rows import add
from cggm.solver.machinery.threads import Pool
from cggm.solver.scans.shortlist import Nonzeros


class ExactInverse:
    """Making one overwrites `covariance` with Λ⁻¹, or raises NotPositiveDefinite."""

    def __init__(self, precision: SparsePrecision, covariance: Covariance, pool: Pool) -> None:
        self._plan = plan = eliminate(precision)
        self._pool, self._sigma = pool, covariance.matrix
        self.order, self.nonzeros = plan.order, precision.nonzeros(plan.order)
        self._weights = Weights(
            plan.starts, plan.partners, np.empty(len(plan.partners), self._sigma.dtype)
        )
        self._pivots = precision.diagonal[plan.order]  # by position
        covariance.take_over(plan.order[: plan.connected])
        _factor(self._sigma, self.nonzeros, self._weights, self._pivots, plan.dense, plan.connected)
        if not (self._pivots > 0).all():
            raise NotPositiveDefinite
        self._invert_dense(covariance)
        for batch in plan.batches:
            covariance.set_rows(batch, self._weights, 1.0, batch.start)
            _set_diagonal(self._sigma, self._weights, self._pivots, batch.start, batch.stop)

    @property
    def log_determinant(self) -> float:
        return float(np.log(self._pivots).sum())

    def diagonal(self) -> Array:
        """The diagonal of Σ, by gene."""
        values, connected = np.empty(len(self.order)), self._plan.connected
        values[self.order] = np.append(
            self._sigma.diagonal()[:connected], 1 / self._pivots[connected:]
        )
        return values

    def solve(self, b: Array) -> None:
        """b ← Σ b, for padded rows listed by gene."""
        plan, width = self._plan, b.shape[1]
        top, step = self._sigma[: plan.dense, : plan.dense], ceil_div(width, self._pool.threads)

        def strip(part: slice) -> None:
            x = np.ascontiguousarray(b[plan.order, part])
            _forward(x, self._weights, plan.dense, plan.connected)
            x[: plan.dense] = top @ x[: plan.dense]
            x[plan.dense :] /= self._pivots[plan.dense :, None].astype(x.dtype)
            _backward(x, self._weights, plan.dense, plan.connected)
            b[plan.order, part] = x

        self._pool.map(strip, slices(width, min(simd.padded(step), 128)))

    def _invert_dense(self, covariance: Covariance) -> None:
        size, sigma = self._plan.dense, self._sigma
        self._pivots[:size] = invert_lower(sigma[:size, :size], self._pool)
        for batch in slices(size, BATCH_ROWS):
            covariance.mirror(batch, batch.start)
        self._pool.map(lambda s: _symmetrise(sigma, s.start, s.stop), slices(size, BATCH_ROWS))


@kernel
def _factor(
    matrix: Array, entries: Nonzeros, weights: Weights, pivots: Array, dense: int, connected: int
) -> None:
    """Leaves the dense genes' Schur complement in the lower triangle, and each other gene's β."""
    starts, partners, values = weights
    for i in range(connected):
        if i < dense:
            matrix[i, :i] = 0
        for e in range(starts[i], starts[i + 1]):
            matrix[i, partners[e]] = 0
        for e in range(entries.starts[i], entries.starts[i + 1]):
            if entries.items[e] < i:
                matrix[i, entries.items[e]] = entries.values[e]
    for i in range(connected - 1, dense - 1, -1):
        for e in range(starts[i], starts[i + 1]):
            values[e] = -matrix[i, partners[e]] / pivots[i]
        for e in range(starts[i], starts[i + 1]):
            a, scale = partners[e], values[e] * pivots[i]
            pivots[a] -= scale * values[e]
            for f in range(starts[i], starts[i + 1]):
                if partners[f] < a:
                    matrix[a, partners[f]] -= scale * values[f]
    for i in range(dense):
        matrix[i, i] = pivots[i]


@kernel
def _symmetrise(matrix: Array, start: int, stop: int) -> None:
    for i in range(start, stop):
        for k in range(start, i):
            matrix[k, i] = matrix[i, k]


@kernel
def _set_diagonal(sigma: Array, weights: Weights, pivots: Array, start: int, stop: int) -> None:
    """Σᵢᵢ = 1 / pivot + Σₖ βᵢₖ Σᵢₖ"""
    for i in range(start, stop):
        total = 1 / pivots[i]
        for e in range(weights.starts[i], weights.starts[i + 1]):
            total += weights.values[e] * sigma[i, weights.partners[e]]
        sigma[i, i] = total


@kernel
def _forward(x: Array, weights: Weights, start: int, stop: int) -> None:
    """Forward substitution through the eliminated genes, in place."""
    for i in range(stop - 1, start - 1, -1):
        for e in range(weights.starts[i], weights.starts[i + 1]):
            add(x, np.int64(weights.partners[e]), np.float64(weights.values[e]), x, i)


@kernel
def _backward(x: Array, weights: Weights, start: int, stop: int) -> None:
    """Back substitution through the eliminated genes, in place."""
    for i in range(start, stop):
        for e in range(weights.starts[i], weights.starts[i + 1]):
            add(x, i, np.float64(weights.values[e]), x, np.int64(weights.partners[e]))
