"""The sparse Cholesky factor Λ = L D Lᵀ, and products with Σ = Λ⁻¹ through it."""

from typing import Any

import numpy as np

from cggm._util.arrays import Array, ceil_div
from cggm.solver.machinery import simd
from cggm.solver.machinery.jit import kernel
from cggm.solver.machinery.rows import add, eliminate
from cggm.solver.machinery.simd import SIMD_WIDTH, load, store
from cggm.solver.machinery.threads import Pool
from cggm.solver.sigma.blocks import Block
from cggm.solver.sigma.pattern import Pattern


class Cholesky:
    """Making one factors Λ, whose `values` are those of the pattern's entries."""

    def __init__(self, pattern: Pattern, values: Array, pool: Pool) -> None:
        assert pattern.fill is not None
        self._pattern, self._pool = pattern, pool
        self._starts, self._rows = pattern.fill.column_starts, pattern.fill.rows
        q = len(pattern.order)
        self._lower = np.empty(len(self._rows))
        # D, by position. NaN marks a component that is not positive definite.
        self.pivots = np.empty(q)
        self._tiny = 1e-12 / max(values.max(), 1e-300)

        matrix = pattern.starts, pattern.partner, values
        work, free, fill = np.zeros(q), self._starts[:-1].copy(), pattern.fill
        cuts = np.unique(np.append(pattern.component_stop[:: ceil_div(q, 16)], [0, q]))
        pool.map(
            lambda span: _factorise(*span, *matrix, *fill, work, free, self._lower, self.pivots),
            sorted(zip(cuts[:-1], cuts[1:], strict=True), key=lambda span: span[0] - span[1]),
        )

    def solve(self, b: Array, out: Array) -> None:
        """out = Σ b, for padded rows listed by gene."""
        order, width = self._pattern.order, b.shape[1]
        step = min(4 * SIMD_WIDTH, simd.padded(ceil_div(width, self._pool.threads)))

        def strip(left: int) -> None:
            x = simd.zeros(len(order), min(step, width - left), float)
            _solve(self._starts, self._rows, self._lower, self.pivots, order, b, left, x, out)

        self._pool.map(strip, range(0, width, step))

    def columns(self, positions: Array, start: int, stop: int, dtype: Any) -> Array:
        """Σ[start:stop, positions]; `stop` ends a component, and no position precedes `start`."""
        x = simd.zeros(stop - start, len(positions), dtype)
        rows, lower = self._slice(start, stop)
        starts = self._starts[start : stop + 1] - self._starts[start]
        pivots = self.pivots[start:stop]
        _columns(
            starts, rows - start, lower.astype(dtype), pivots, positions - start, x, self._cut(x)
        )
        return x

    def block(self, block: Block, dtype: Any) -> tuple[Array, Array, Array]:
        """Σ among a dissected block's members, and their rows of L⁻ᵀ D^-½ at inlet and outlet."""
        members, size = block.members, len(block.members)
        count = int((self._starts[members + 1] - self._starts[members]).sum())
        local = np.empty(size + 1, np.int64), np.empty(count, np.int32), np.empty(count, dtype)
        _restrict(self._starts, self._rows, self._lower, members, *local)
        pivots = self.pivots[members]
        sigma = simd.zeros(size, size, dtype)
        _invert(*local, pivots, sigma, self._cut(sigma))

        def root(path: Array) -> Array:
            z = simd.zeros(size, len(path), dtype)
            if len(path):
                z[np.searchsorted(members, path), np.arange(len(path))] = self.pivots[path] ** -0.5
                _substitute_back(*local, z, np.sqrt(self._cut(z)) * 1e-4)
            return z

        return sigma, root(block.inlet), root(block.outlet)

    def _slice(self, start: int, stop: int) -> tuple[Array, Array]:
        span = slice(self._starts[start], self._starts[stop])
        return self._rows[span], self._lower[span]

    def _cut(self, x: Array) -> float:
        """Entries of Σ below this are lost in rounding."""
        return self._tiny if x.itemsize == 4 else self._tiny * 1e-20


@kernel
def _factorise(
    start: int,
    stop: int,
    starts: Array,
    partner: Array,
    values: Array,
    by_column: Array,
    rows: Array,
    by_row: Array,
    columns: Array,
    work: Array,
    free: Array,
    lower: Array,
    pivots: Array,
) -> None:
    """Factor positions start to stop, which are whole components, by the left-looking method.

    The results go to `lower` and `pivots`. free[k] is column k's first row not yet used.
    """
    for j in range(start, stop):
        for e in range(starts[j], starts[j + 1]):
            work[partner[e]] = values[e]
        for e in range(by_row[j], by_row[j + 1]):
            k = columns[e]
            top, end = np.uint64(free[k]), np.uint64(by_column[k + 1])
            free[k] += 1
            scale = lower[top] * pivots[k]
            if end - top > 16 and rows[by_column[k + 1] - 1] - j == np.int64(end - top) - 1:
                for t in range(end - top):  # a dense column, which vectorises
                    work[np.uint64(j) + t] -= scale * lower[top + t]
            else:
                for t in range(top, end):
                    work[np.uint32(rows[t])] -= scale * lower[t]
        pivots[j] = work[j] if work[j] > 0 else np.nan
        work[j] = 0
        for e in range(by_column[j], by_column[j + 1]):
            lower[e] = work[rows[e]] / pivots[j]
            work[rows[e]] = 0


@kernel
def _substitute_back(starts: Array, rows: Array, lower: Array, x: Array, tiny: float) -> None:
    """x ← L⁻ᵀ x, for L by column. Entries within `tiny` become zero."""
    for i in range(len(x) - 1, -1, -1):
        eliminate(x, i, np.int64(0), rows, lower, starts[i], starts[i + 1], tiny)


@kernel
def _solve(
    starts: Array,
    rows: Array,
    lower: Array,
    pivots: Array,
    order: Array,
    b: Array,
    left: int,
    x: Array,
    out: Array,
) -> None:
    """out = L⁻ᵀ D⁻¹ L⁻¹ b (q × n, by gene), in a strip from column `left`. `x` starts at 0."""
    for i in range(len(x)):
        for t in range(0, x.shape[1], SIMD_WIDTH):
            store(x, i, t, load(x, i, t) + load(b, order[i], left + t))
        for e in range(starts[i], starts[i + 1]):
            add(x, np.int64(rows[e]), -lower[e], x, i)
        for t in range(0, x.shape[1], SIMD_WIDTH):
            store(x, i, t, load(x, i, t) * (1 / pivots[i]))
    _substitute_back(starts, rows, lower, x, 1e-150)
    for i in range(len(x)):
        for t in range(0, x.shape[1], SIMD_WIDTH):
            store(out, order[i], left + t, load(x, i, t))


@kernel
def _columns(
    starts: Array, rows: Array, lower: Array, pivots: Array, at: Array, x: Array, tiny: float
) -> None:
    """x = L⁻ᵀ D⁻¹ L⁻¹ I[:, at]. `x` is positions × len(at), and starts at zero."""
    reached = np.zeros(len(x), np.int64)  # going forward, only the columns' ancestors are not 0
    for c in range(len(at)):
        x[at[c], c], reached[at[c]] = 1, 1
    for i in range(len(x)):
        if reached[i]:
            for e in range(starts[i], starts[i + 1]):
                reached[rows[e]] = 1
                add(x, np.int64(rows[e]), -np.float64(lower[e]), x, i)
            for t in range(0, x.shape[1], SIMD_WIDTH):
                store(x, i, t, load(x, i, t) * (1 / pivots[i]))
    _substitute_back(starts, rows, lower, x, tiny)


@kernel
def _restrict(
    starts: Array,
    rows: Array,
    lower: Array,
    members: Array,
    local_starts: Array,
    local_rows: Array,
    local_lower: Array,
) -> None:
    """The factor's columns for `members`, which include all their own ancestors, renumbered."""
    first = members[0]
    index = np.empty(members[-1] - first + 1, np.int64)
    for k in range(len(members)):
        index[members[k] - first] = k
    written = local_starts[0] = 0
    for k in range(len(members)):
        for e in range(starts[members[k]], starts[members[k] + 1]):
            local_rows[written], local_lower[written] = index[rows[e] - first], lower[e]
            written += 1
        local_starts[k + 1] = written


@kernel
def _invert(
    starts: Array, rows: Array, lower: Array, pivots: Array, sigma: Array, tiny: float
) -> None:
    """Takahashi's recurrence, from the last row up: Σᵢₜ = δᵢₜ / Dᵢ − Σₖ Lₖᵢ Σₖₜ for t ≥ i."""
    size = len(sigma)
    for i in range(size - 1, -1, -1):
        eliminate(
            sigma, i, i // SIMD_WIDTH * SIMD_WIDTH, rows, lower, starts[i], starts[i + 1], tiny
        )
        diagonal = 1 / pivots[i]
        for e in range(starts[i], starts[i + 1]):
            diagonal -= lower[e] * sigma[i, rows[e]]
        sigma[i, i] = diagonal
        for t in range(np.uint64(i + 1), np.uint64(size)):
            sigma[t, np.uint64(i)] = sigma[np.uint64(i), t]
