"""The outputs, precision, memory and threads of one fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cggm._util.arrays import Array
from cggm.solver.machinery import simd
from cggm.solver.machinery.budget import MB, Budget
from cggm.solver.machinery.byte_products import Instructions, best_instructions
from cggm.solver.machinery.rows import dots
from cggm.solver.machinery.threads import Pool
from cggm.solver.problem import Options, Problem

# Within both of these limits, it is quickest to form Syy once and hold it.
_SYY_MIN_SAMPLES_PER_GENE = 2
_SYY_MAX_GENES = 4000
_Y_COPIES = 6  # arrays of Y's size that a fit holds
_SYY_MAX_BUDGET_SHARE = 0.5  # Syy is held only if it and those arrays fit in this share


@dataclass
class LazySyy:
    """Syy, which is formed on first use."""

    y: Array

    @cached_property
    def matrix(self) -> Array:
        return self.y @ self.y.T


@dataclass(frozen=True)
class Workspace:
    """What every part of a fit shares."""

    y: Array  # q × padded n, centred and divided by √n
    variances: Array  # Syy's diagonal
    syy: LazySyy | None  # whole, where it is much smaller than Y
    n: int
    dtype: Any  # of Σ's blocks, genotypes and scans
    instructions: Instructions  # for the scans' products of bytes
    options: Options
    budget: Budget
    pool: Pool

    def dots(self, a: Array, i: Array, b: Array, j: Array) -> Array:
        """a[i[k]] · b[j[k]] for every k."""
        out = np.empty(len(i))
        self.pool.split(lambda s: dots(a, i[s], b, j[s], out[s]), len(i), least=4096)
        return out

    def covariances(self, first: Array, second: Array) -> Array:
        """Syy at these pairs of genes."""
        if self.syy is None:
            return self.dots(self.y, first, self.y, second)
        return self.syy.matrix[first, second]


def workspace(problem: Problem, options: Options, pool: Pool) -> Workspace:
    """Lay out Y, and choose the working precision and the budget."""
    n, q = problem.outputs.shape
    y = simd.zeros(q, n, float)
    y[:, :n] = problem.centred_outputs(options.penalize_diagonal).T
    # Single precision leaves gradients good to about 1e-6, if the data's scale is ordinary.
    variances = np.einsum("ij,ij->i", y, y)
    scales = np.append(np.sqrt(variances), problem.inputs.largest_norm or 1)
    loose = options.tol >= 1e-4 and (options.max_violation or 1) >= 1e-3
    ordinary = scales.min() > 1e-3 and scales.max() < 1e3 and scales.max() < 1e3 * scales.min()
    dtype = np.dtype(np.float32 if loose and ordinary else np.float64)
    syy_bytes, memory_bytes = 8 * q * q, (options.memory_mb or np.inf) * MB
    quicker = q <= min(n // _SYY_MIN_SAMPLES_PER_GENE, _SYY_MAX_GENES)
    holds_syy = quicker and syy_bytes + _Y_COPIES * y.nbytes < _SYY_MAX_BUDGET_SHARE * memory_bytes
    budget = Budget(
        options.memory_mb,
        n=n,
        p=problem.inputs.count,
        q=q,
        itemsize=dtype.itemsize,
        threads=pool.threads,
        held=problem.inputs.held_bytes + holds_syy * syy_bytes,
    )
    return Workspace(
        y=y,
        variances=variances,
        syy=LazySyy(y) if holds_syy else None,
        n=n,
        dtype=dtype,
        instructions=best_instructions() if dtype == np.float32 else Instructions.NONE,
        options=options,
        budget=budget,
        pool=pool,
    )
