"""Σ by conjugate gradients, for a Λ whose factor would not fit in the budget."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array, slices
from cggm.solver.machinery import simd
from cggm.solver.machinery.jit import kernel
from cggm.solver.machinery.simd import SIMD_WIDTH, load, store, zero
from cggm.solver.machinery.threads import Pool
from cggm.solver.sigma.pattern import Pattern

_RESIDUAL_TOLERANCE = 1e-12  # relative to the right-hand side


class ConjugateGradients:
    """Offers what `Cholesky` does, but for dissected blocks."""

    def __init__(self, pattern: Pattern, values: Array, pool: Pool) -> None:
        self._pattern, self._pool = pattern, pool
        q = len(pattern.order)
        upper = sp.csr_matrix((values, pattern.partner, pattern.starts), shape=(q, q))
        self._matrix = (upper + sp.triu(upper, 1).T).tocsr()
        # The pivots that a factorisation would give, by position; all NaN unless Λ is definite.
        self.pivots = np.concatenate(pool.map(self._pivots, slices(q, SIMD_WIDTH)))
        if np.isnan(self.pivots).any():
            self.pivots[:] = np.nan

    def _pivots(self, part: slice) -> Array:
        """The pivots at these positions, from their Schur complement against all earlier ones."""
        rows = self._matrix[part]
        schur, border = rows[:, part].toarray(), rows[:, : part.start]
        if border.nnz:
            solved = solve_iteratively(self._matrix, border.T.toarray())
            schur -= border @ solved
        try:
            return np.linalg.cholesky(schur).diagonal() ** 2
        except np.linalg.LinAlgError:
            return np.full(len(schur), np.nan)

    def solve(self, b: Array, out: Array) -> None:
        """out = Σ b, for padded rows listed by gene."""
        order = self._pattern.order

        def strip(part: slice) -> None:
            out[order, part] = solve_iteratively(self._matrix, b[order, part])

        self._pool.map(strip, slices(b.shape[1], SIMD_WIDTH))

    def columns(self, positions: Array, start: int, stop: int, dtype: Any) -> Array:
        """Σ[start:stop, positions]."""
        x = simd.zeros(stop - start, len(positions), dtype)
        for part in slices(len(positions), SIMD_WIDTH):
            unit = np.zeros((stop, part.stop - part.start))
            unit[positions[part], np.arange(unit.shape[1])] = 1
            x[:, part] = solve_iteratively(self._matrix, unit)[start:]
        return x


def solve_iteratively(
    matrix: sp.csr_matrix, b: Array, accuracy: float = _RESIDUAL_TOLERANCE
) -> Array:
    """Solve with the leading len(b) rows and columns, for up to SIMD_WIDTH right-hand sides.

    The result is NaN if the matrix proves not to be positive definite.
    """
    x, residual, direction, product = (simd.zeros(len(b), SIMD_WIDTH, float) for _ in range(4))
    residual[:, : b.shape[1]] = b
    sparse = matrix.indptr, matrix.indices, matrix.data
    if not _iterate(*sparse, matrix.diagonal(), accuracy, x, residual, direction, product):
        x[:] = np.nan
    return x[:, : b.shape[1]]


@kernel
def _iterate(
    starts: Array,
    columns: Array,
    values: Array,
    diagonal: Array,
    accuracy: float,
    x: Array,
    r: Array,
    d: Array,
    ad: Array,
) -> bool:
    """Solve Ax = r by Jacobi-preconditioned conjugate gradients, one system in each SIMD lane.

    A is given in CSR form, and `d` and `ad` are scratch. False if A is not positive definite.
    """
    size = len(x)
    scalars = np.zeros((5, SIMD_WIDTH))
    norm, last, goal, step, curvature = 0, 1, 2, 3, 4
    for iteration in range(10 * size + 100):
        sums = zero(x)
        for i in range(size):
            sums = sums + load(r, i, 0) * load(r, i, 0) * (1 / diagonal[i])
        store(scalars, norm, 0, sums)
        finished = True
        for c in range(SIMD_WIDTH):
            if iteration == 0:
                scalars[goal, c] = scalars[norm, c] * accuracy**2
            finished &= scalars[norm, c] <= scalars[goal, c]
            scalars[step, c] = scalars[norm, c] / scalars[last, c] if scalars[last, c] else 0
            scalars[last, c] = scalars[norm, c]
        if finished:
            return True
        for i in range(size):
            store(
                d, i, 0, load(r, i, 0) * (1 / diagonal[i]) + load(d, i, 0) * load(scalars, step, 0)
            )
        sums = zero(x)
        for i in range(size):
            row = zero(x)
            for e in range(starts[i], starts[i + 1]):
                if columns[e] < size:
                    row = row + load(d, columns[e], 0) * values[e]
            store(ad, i, 0, row)
            sums = sums + row * load(d, i, 0)
        store(scalars, curvature, 0, sums)
        for c in range(SIMD_WIDTH):
            live = scalars[norm, c] > scalars[goal, c]
            if live and not scalars[curvature, c] > 0:
                return False
            scalars[step, c] = scalars[norm, c] / scalars[curvature, c] if live else 0
        for i in range(size):
            store(x, i, 0, load(x, i, 0) + load(d, i, 0) * load(scalars, step, 0))
            store(r, i, 0, load(r, i, 0) - load(ad, i, 0) * load(scalars, step, 0))
    return False
