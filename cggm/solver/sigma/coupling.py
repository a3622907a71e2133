"""What earlier blocks of a sweep pass to later ones, so that every update sees the exact Hessian.

A sweep pushes each block's changes and pulls their effect, through Σ, onto the next block:
`pull_rows` is Σ A for the rows A pushed so far, and `pull_pairs` is Σ Δ Σ for the entries Δ.
"""

from typing import NamedTuple

import numpy as np

from cggm._util.arrays import Array
from cggm.solver.machinery import simd
from cggm.solver.machinery.rows import add_symmetric, dots
from cggm.solver.sigma.blocks import Block


class BlockSigma(NamedTuple):
    """A block's view of Σ."""

    block: Block
    sigma: Array  # among its members
    inlet: Array  # members × whatever it pulls through
    outlet: Array  # members × whatever it pushes through


class ThroughSeparators:
    """The coupling of dissected blocks, which needs only matrices of the separators' size.

    With Σ = Z Zᵀ, two such blocks meet only in Z's columns for their common ancestors.
    """

    def __init__(self) -> None:
        self._rows: Array = np.zeros((0, 0))
        self._pairs: Array = np.zeros((0, 0))

    def pull_rows(self, local: BlockSigma) -> Array | None:
        return local.inlet @ self._rows if len(local.block.inlet) else None

    def push_rows(self, local: BlockSigma, rows: Array) -> None:
        pushed = local.outlet[: len(rows)].T @ rows
        old, new = _shared(local.block)
        if old.stop > old.start:
            pushed[new] += self._rows[old]
        self._rows = pushed

    def pull_pairs(self, local: BlockSigma) -> Array | None:
        if not len(local.block.inlet):
            return None
        return _entries(local.block, local.inlet @ self._pairs, local.inlet)

    def push_pairs(self, local: BlockSigma, values: Array) -> None:
        block, z = local.block, local.outlet
        moved = np.zeros_like(z)
        add_symmetric(moved, block.owner, block.partner, values, z)
        pushed = z.T @ moved
        old, new = _shared(block)
        pushed[new, new] += self._pairs[old, old]
        self._pairs = pushed


class ThroughColumns:
    """The paper's coupling: a block holds whole columns of Σ, and Δ is applied to them afresh."""

    def __init__(self) -> None:
        self._rows: Array | None = None
        self._pairs: list[Array] = []

    def pull_rows(self, local: BlockSigma) -> Array | None:
        return None if self._rows is None else local.inlet @ self._rows

    def push_rows(self, local: BlockSigma, rows: Array) -> None:
        if self._rows is None:
            self._rows = np.zeros((local.inlet.shape[1], rows.shape[1]), rows.dtype)
        self._rows[local.block.members[: len(rows)]] += rows

    def pull_pairs(self, local: BlockSigma) -> Array | None:
        if not self._pairs:
            return None
        block, values = local.block, np.concatenate(self._pairs)
        columns = simd.zeros(local.inlet.shape[1], len(local.inlet), local.inlet.dtype)
        columns[:, : len(local.inlet)] = local.inlet.T
        moved = np.zeros_like(columns)
        add_symmetric(moved, block.pattern.owner, block.pattern.partner, values, columns)
        return _entries(block, np.ascontiguousarray(moved.T), local.inlet)

    def push_pairs(self, local: BlockSigma, values: Array) -> None:
        self._pairs.append(values)


Coupling = ThroughSeparators | ThroughColumns


def _shared(block: Block) -> tuple[slice, slice]:
    """Where the separators that stay open lie in the inlet and in the outlet: at their ends."""
    count = int((block.inlet >= block.stop).sum())
    old, new = len(block.inlet), len(block.outlet)
    return slice(old - count, old), slice(new - count, new)


def _entries(block: Block, a: Array, b: Array) -> Array:
    """The entries of a bᵀ at the block's own entries of Λ."""
    out = np.empty(len(block.owner))
    dots(a, block.owner, b, block.partner, out)
    return out
