"""A sweep over the blocks, which gives the Θ step and the Newton direction Σ a block at a time."""

from collections.abc import Callable

import numpy as np

from cggm._util.arrays import slices
from cggm.solver.machinery import simd
from cggm.solver.sigma.blocks import Block, plan_blocks
from cggm.solver.sigma.cholesky import Cholesky
from cggm.solver.sigma.coupling import BlockSigma, Coupling, ThroughColumns, ThroughSeparators
from cggm.solver.sigma.inverse import Inverse
from cggm.solver.sigma.pattern import Pattern
from cggm.solver.workspace import Workspace


class Sigma:
    """The blocks of one pattern. They are kept until Λ next moves, if they fit the budget."""

    def __init__(self, space: Workspace, pattern: Pattern) -> None:
        self._space = space
        itemsize = np.dtype(space.dtype).itemsize
        self.plan = plan_blocks(pattern, space.options, space.budget, space.n, itemsize)
        held = sum(
            len(b.members) * (len(b.members) + len(b.inlet) + len(b.outlet))
            for b in self.plan.blocks
        )
        self._keep = not self.plan.alone and held * itemsize <= space.budget.kept

    def move_to(self, inverse: Inverse) -> None:
        """Take the inverse of a new Λ. There are no blocks to sweep before the first."""
        self.inverse = inverse
        self._kept: dict[int, BlockSigma] = {}

    def sweep(self, visit: Callable[[BlockSigma, Coupling, bool], None]) -> None:
        """Visit every block, with its chain's coupling and whether another block follows."""
        pool, plan = self._space.pool, self.plan
        if self._keep and not self._kept:
            blocks = sorted(plan.blocks, key=lambda block: -len(block.members))
            self._kept = {local.block.start: local for local in pool.map(self._local, blocks)}

        def run(chain: list[Block]) -> None:
            coupling: Coupling = ThroughSeparators() if plan.dissected else ThroughColumns()
            for block in chain:
                local = self._kept.get(block.start) or self._local(block)
                visit(local, coupling, block is not chain[-1])
                del local  # so that two blocks never coexist

        if plan.alone:
            for chain in plan.chains:
                run(chain)
        else:
            pool.map(run, plan.chains)

    def _local(self, block: Block) -> BlockSigma:
        if not self.plan.dissected:
            return self._from_columns(block)
        assert isinstance(self.inverse, Cholesky)
        return BlockSigma(block, *self.inverse.block(block, self._space.dtype))

    def _from_columns(self, block: Block) -> BlockSigma:
        dtype, q, members = self._space.dtype, len(self._space.y), block.members
        columns = simd.zeros(len(members), q, dtype)

        def solve(part: slice) -> None:
            solved = self.inverse.columns(members[part], 0, q, dtype)
            columns[part, :q] = solved[:, : part.stop - part.start].T

        # Such a plan runs on the calling thread, so the pool is free.
        self._space.pool.map(solve, slices(len(members), simd.SIMD_WIDTH))
        sigma = simd.zeros(len(members), len(members), dtype)
        sigma[:, : len(members)] = columns[:, members]
        return BlockSigma(block, sigma, columns, columns)
