"""Products with Σ = Λ⁻¹: by a sparse factor if that fits, or else by conjugate gradients."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.solver.machinery import simd
from cggm.solver.machinery.budget import MB, machine_memory_mb
from cggm.solver.machinery.threads import Pool, thread_pool
from cggm.solver.problem import Entries
from cggm.solver.sigma.cholesky import Cholesky
from cggm.solver.sigma.conjugate_gradients import ConjugateGradients
from cggm.solver.sigma.pattern import Pattern

Inverse = Cholesky | ConjugateGradients


def invert(pattern: Pattern, values: Array, pool: Pool) -> Inverse:
    """Σ for a Λ with these values at the pattern's entries."""
    return (ConjugateGradients if pattern.fill is None else Cholesky)(pattern, values, pool)


def _invert_model(precision: sp.spmatrix, pool: Pool) -> Inverse:
    q, upper = precision.shape[0], Entries.of(sp.triu(precision))
    room = machine_memory_mb() * MB / 4
    pattern = Pattern(q, upper.rows, upper.columns, seed=0, factor_bytes=room)
    return invert(pattern, upper.values[pattern.source], pool)


def log_determinant(precision: sp.spmatrix) -> float:
    """log|Λ|, for a finished model."""
    with thread_pool(None) as pool:
        return float(np.log(_invert_model(precision, pool).pivots).sum())


@contextmanager
def times_covariance(
    precision: sp.spmatrix, threads: int | None = None
) -> Iterator[Callable[[Array | sp.spmatrix], Array]]:
    """A function that takes rows A (k × q), dense or sparse, to AΣ, for a finished model."""
    q = precision.shape[0]
    with thread_pool(threads) as pool:
        inverse = _invert_model(precision, pool)

        def multiply(rows: Array | sp.spmatrix) -> Array:
            count = rows.shape[0]
            columns = simd.zeros(q, max(count, 1), float)
            if sp.issparse(rows):
                listed = Entries.of(rows)
                columns[listed.columns, listed.rows] = listed.values
            else:
                columns[:, :count] = rows.T
            inverse.solve(columns, columns)
            return columns[:, :count].T

        yield multiply
