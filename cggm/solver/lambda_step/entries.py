"""Λ on its active set, and access to Σ = Λ⁻¹."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from cggm.solver.machinery import lanes
from cggm.solver.machinery.budget import Budget
from cggm.solver.machinery.jit import Array
from cggm.solver.machinery.rows import dots
from cggm.solver.machinery.threads import Pool, slices
from cggm.solver.problem import Options
from cggm.solver.sigma.blocks import Block, plan_blocks
from cggm.solver.sigma.cholesky import Cholesky
from cggm.solver.sigma.conjugate import ConjugateGradients
from cggm.solver.sigma.coupling import Coupling, Local, ThroughColumns, ThroughSeparators
from cggm.solver.sigma.pattern import Pattern

Inverse = Cholesky | ConjugateGradients
ENTRY_BYTES = 300  # of lists and their temporaries, for each active entry


def invert(pattern: Pattern, values: Array, pool: Pool) -> Inverse:
    return (ConjugateGradients if pattern.fill is None else Cholesky)(pattern, values, pool)


@dataclass(frozen=True)
class Workspace:
    """What every part of a fit shares."""

    y: Array  # q × padded n, centred and divided by √n
    n: int
    dtype: Any  # of Σ's blocks, genotypes and scans
    options: Options
    budget: Budget
    pool: Pool

    def dots(self, a: Array, i: Array, b: Array, j: Array) -> Array:
        out = np.empty(len(i))
        self.pool.split(lambda s: dots(a, i[s], b, j[s], out[s]), len(i), least=4096)
        return out


class Network:
    """Entries (first, second, values) of Λ's diagonal and of its active pairs, each pair once."""

    def __init__(self, space: Workspace, first: Array, second: Array, values: Array) -> None:
        self._space = space
        budget, itemsize = space.budget, np.dtype(space.dtype).itemsize
        what = f"{len(values) - len(space.y):,} candidate network edges"
        budget.require(ENTRY_BYTES * len(values), 2 * budget.lists, what, ", or fit fewer edges")
        self.pattern = pattern = Pattern(
            len(space.y), first, second, space.options.seed, budget.factor
        )
        self.first, self.second = pattern.order[pattern.owner], pattern.order[pattern.partner]
        self.diagonal = self.first == self.second
        self.copies = np.where(self.diagonal, 1.0, 2.0)  # how often each entry stands in Λ
        self.covariance = space.dots(space.y, self.first, space.y, self.second)
        self.plan = plan_blocks(pattern, space.options, budget, space.n, itemsize)
        held = sum(
            len(b.members) * (len(b.members) + len(b.inlet) + len(b.outlet))
            for b in self.plan.blocks
        )
        self._keep = not self.plan.alone and held * itemsize <= budget.kept
        values = values[pattern.source]
        self.accept(values, self.invert(values))

    def invert(self, values: Array) -> Inverse:
        return invert(self.pattern, values, self._space.pool)

    def accept(self, values: Array, inverse: Inverse) -> None:
        self.values, self.inverse = values, inverse
        self._kept: dict[int, Local] = {}

    def penalty(self, lambda_network: float) -> Array:
        on_diagonal = lambda_network if self._space.options.penalize_diagonal else 0.0
        return np.where(self.diagonal, on_diagonal, lambda_network)

    def edges(self) -> int:
        return int(np.count_nonzero(self.values)) - len(self._space.y)

    def matrix(self) -> sp.csr_matrix:
        q = len(self._space.y)
        half = sp.csr_matrix((self.values * self.copies / 2, (self.first, self.second)), (q, q))
        return (half + half.T).tocsr().sorted_indices()

    def sweep(self, visit: Callable[[Local, Coupling, bool], None]) -> None:
        """Visit every block, with its chain's coupling and whether another block follows."""
        pool, plan = self._space.pool, self.plan
        if self._keep and not self._kept:
            blocks = sorted(plan.blocks, key=lambda block: -len(block.members))
            self._kept = {local.block.start: local for local in pool.map(self._local, blocks)}

        def run(chain: list[Block]) -> None:
            coupling: Coupling = ThroughSeparators() if plan.dissected else ThroughColumns()
            for block in chain:
                visit(
                    self._kept.get(block.start) or self._local(block),
                    coupling,
                    block is not chain[-1],
                )

        if plan.alone:
            for chain in plan.chains:
                run(chain)
        else:
            pool.map(run, plan.chains)

    def _local(self, block: Block) -> Local:
        dtype, q, members = self._space.dtype, len(self._space.y), block.members
        if self.plan.dissected:
            assert isinstance(self.inverse, Cholesky)
            return Local(block, *self.inverse.block(block, dtype))
        columns = lanes.zeros(len(members), q, dtype)

        def solve(part: slice) -> None:
            solved = self.inverse.columns(members[part], 0, q, dtype)
            columns[part, :q] = solved[:, : part.stop - part.start].T

        # Such a plan runs on the calling thread, so the pool is free.
        self._space.pool.map(solve, slices(len(members), lanes.LANES))
        sigma = lanes.zeros(len(members), len(members), dtype)
        sigma[:, : len(members)] = columns[:, members]
        return Local(block, sigma, columns, columns)
