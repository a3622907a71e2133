"""The inverse of a dense positive definite matrix, in place, as matrix products on the pool."""

import numpy as np
import scipy.linalg

from cggm._util.arrays import Array, slices
from cggm.solver.machinery.threads import Pool

_BLOCK_ROWS = 192


class NotPositiveDefinite(Exception):
    """Λ has no Cholesky factor."""


def invert_lower(a: Array, pool: Pool) -> Array:
    """Replace the lower triangle of A by that of A⁻¹, and return the pivots of A = LDLᵀ.

    It applies the sweep operator to each block of rows in turn, which leaves −A⁻¹.
    """
    pivots, blocks = np.empty(len(a)), slices(len(a), _BLOCK_ROWS)
    column, scaled = np.empty((2, len(a), _BLOCK_ROWS), a.dtype)
    for block in blocks:
        width = block.stop - block.start
        pivots[block] = _sweep(a, block, column[:, :width], scaled[:, :width], blocks, pool)
    pool.map(lambda rows: np.negative(a[rows, : rows.stop], out=a[rows, : rows.stop]), blocks)
    return pivots


def _sweep(
    a: Array, block: slice, column: Array, scaled: Array, blocks: list[slice], pool: Pool
) -> Array:
    """With P = Aₖₖ⁻¹ and the column C: A ← A − CPCᵀ, then C ← CP and Aₖₖ ← −P."""
    root, status = scipy.linalg.lapack.dpotrf(a[block, block], lower=True)
    if status or not np.isfinite(root).all():
        raise NotPositiveDefinite
    half = scipy.linalg.lapack.dtrtri(root, lower=True)[0].astype(a.dtype)  # P = halfᵀ half
    others = [rows for rows in reversed(blocks) if rows != block]

    def scale(rows: slice) -> None:
        held = a[rows, block] if rows.start > block.start else a[block, rows].T
        column[rows] = held @ half.T
        scaled[rows] = column[rows] @ half

    def update(rows: slice) -> None:
        a[rows, : rows.stop] -= column[rows] @ column[: rows.stop].T
        held = a[rows, block] if rows.start > block.start else a[block, rows].T
        held[:] = scaled[rows]

    column[block] = 0
    pool.map(scale, others)
    pool.map(update, others)
    a[block, block] = -half.T @ half
    return root.diagonal() ** 2
