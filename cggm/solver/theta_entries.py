"""Θ on its working set, with the genotypes of the SNPs in that set."""

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array, slices
from cggm.solver.machinery import simd
from cggm.solver.machinery.jit import kernel, pointers
from cggm.solver.machinery.rows import add
from cggm.solver.problem import Penalties, Problem, is_cis
from cggm.solver.workspace import Workspace


class ThetaEntries:
    """Entries (snps, genes, values), sorted by gene and then by SNP."""

    def __init__(
        self, space: Workspace, problem: Problem, snps: Array, genes: Array, values: Array
    ) -> None:
        self._space, self._p = space, problem.inputs.count
        by_gene = np.argsort(genes * self._p + snps, kind="stable")
        self.snps, self.genes, self.values = snps[by_gene], genes[by_gene], values[by_gene]
        self.starts = pointers(self.genes, len(space.y))
        self.cis = is_cis(problem.cis, self.snps, self.genes)

        self.twins = None if problem.inputs.twins is None else problem.inputs.twins[self.snps]
        self._gradient = np.full(len(snps), np.inf)

        used = np.zeros(self._p, bool)
        used[snps] = True
        distinct = np.flatnonzero(used)
        self.slots = (np.cumsum(used) - 1)[self.snps]  # each entry's row of `x`
        needed = len(distinct) * space.y.shape[1] * np.dtype(space.dtype).itemsize
        what = f"edges to {len(distinct):,} SNPs"
        space.budget.require(needed, 1.2 * space.budget.candidates, what, ", or fit fewer edges")
        self.x = simd.zeros(len(distinct), space.n, space.dtype)
        space.pool.map(
            lambda s: problem.inputs.fill(self.x[s], distinct[s]), slices(len(distinct), 512)
        )

    def penalty(self, penalties: Penalties) -> Array:
        return np.where(self.cis, penalties.cis, penalties.snp)

    def load(self, out: Array) -> None:
        """out = (XΘ)ᵀ"""
        entries = self.starts, self.slots, self.values, self.x
        self._space.pool.split(lambda s: _load(s.start, s.stop, *entries, out), len(out))

    def gradient(self, residual: Array) -> Array:
        """2Xᵀ(Y + R) on the working set, given the rows of Y + R."""
        self._gradient = 2 * self._space.dots(residual, self.genes, self.x, self.slots)
        return self._gradient

    def promising(self, penalty: Array) -> Array:
        """Entries worth visiting in a sweep, going by the last gradient if there is one."""
        return (self.values != 0) | (np.abs(self._gradient) > 0.92 * penalty)

    def matrix(self) -> sp.csc_matrix:
        shape = self._p, len(self._space.y)
        theta = sp.csc_matrix((self.values, self.snps, self.starts), shape, copy=True)
        theta.eliminate_zeros()
        return theta


@kernel
def _load(
    start: int, stop: int, starts: Array, slots: Array, values: Array, x: Array, out: Array
) -> None:
    """out[j] = Σᵢ Θᵢⱼ xᵢ for genes start to stop. `out` is q × n, and `x` is SNPs × n."""
    for j in range(start, stop):
        for t in range(out.shape[1]):
            out[j, t] = 0
        for e in range(starts[j], starts[j + 1]):
            if values[e] != 0:
                add(out, j, values[e], x, slots[e])
