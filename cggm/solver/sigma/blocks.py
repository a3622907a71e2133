"""Cutting the nested-dissection order into blocks whose parts of Σ and Ψ fit the budget.

A *separator* is a set of genes whose removal splits the network. It comes after the parts that it
separates, and is *open* at a position if it separates genes on both sides of that position.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from cggm._util.arrays import Array
from cggm.solver.machinery.budget import Budget
from cggm.solver.machinery.jit import group_starts
from cggm.solver.problem import Options
from cggm.solver.sigma.pattern import Pattern

_NO_POSITIONS = np.zeros(0, np.int64)


class Adjacency(NamedTuple):
    """A block's entries in both triangles, by row."""

    starts: Array  # members + 1
    columns: Array
    entries: Array  # which of the block's entries each is


@dataclass
class Block:
    """The genes at positions start to stop, with their columns of Θ and their entries of Λ."""

    pattern: Pattern
    start: int
    stop: int
    members: Array  # positions: its own, then the later ones that it touches
    inlet: Array  # members that earlier blocks reach; in the dissection, the open separators
    outlet: Array  # members that later blocks reach

    def __post_init__(self) -> None:
        starts = self.pattern.starts
        self.genes = self.pattern.order[self.members]
        self.entries = slice(starts[self.start], starts[self.stop])
        self.starts = starts[self.start : self.stop + 1] - starts[self.start]
        self.owner = self.pattern.owner[self.entries] - self.start
        self.partner = np.searchsorted(self.members, self.pattern.partner[self.entries])

    @cached_property
    def adjacency(self) -> Adjacency:
        off = np.flatnonzero(self.owner != self.partner)
        rows = np.concatenate([self.owner, self.partner[off]])
        by_row = np.argsort(rows, kind="stable")
        columns = np.concatenate([self.partner, self.owner[off]])[by_row]
        entry = np.concatenate([np.arange(len(self.owner)), off])[by_row]
        return Adjacency(group_starts(rows, len(self.members)), columns, entry)


@dataclass
class BlockPlan:
    """All the blocks, and how they are to be run."""

    chains: list[list[Block]]  # a chain's blocks run in turn; chains share no component
    dissected: bool  # blocks hold all their ancestors; otherwise they need whole columns of Σ
    alone: bool = False  # one block takes the memory of all the threads, and none is kept

    @property
    def blocks(self) -> list[Block]:
        return [block for chain in self.chains for block in chain]


def _most_members(memory: float, n: int, itemsize: int) -> int:
    """The largest m for which itemsize × m × (6m + 5n) bytes fit."""
    return int((np.sqrt(25 * n * n + 24 * memory / itemsize) - 5 * n) / 12)


def separators_fill_block(pattern: Pattern, budget: Budget, n: int, itemsize: int) -> bool:
    """Whether the separators leave a thread's blocks too little room for genes of their own."""
    return bool(1.5 * pattern.depth.max() >= _most_members(budget.scratch, n, itemsize))


def plan_blocks(
    pattern: Pattern, options: Options, budget: Budget, n: int, itemsize: int
) -> BlockPlan:
    """Blocks by dissection if the factor and the separators fit the budget, or else by columns."""
    largest = partial(_most_members, n=n, itemsize=itemsize)
    if options.method == "alternating":
        least = int(np.bincount(pattern.component).max())
        what = f"method 'alternating' on {least:,} connected genes"
        needed = itemsize * (least + 1) * (6 * least + 6 + 5 * n)
        budget.require(needed, budget.alone, what, ", or use method 'block'")
        alone = least > largest(budget.scratch)
    else:
        least = int(1.2 * pattern.depth.max()) + 1
        alone = separators_fill_block(pattern, budget, n, itemsize)
    room = largest(budget.alone if alone else budget.scratch)
    if pattern.fill is None or least > room:
        return _by_columns(pattern, options, budget, n, itemsize)
    return BlockPlan(_by_dissection(pattern, options, room), dissected=True, alone=alone)


def _by_dissection(pattern: Pattern, options: Options, largest: int) -> list[list[Block]]:
    """Chains of blocks, longest first. Each block holds its ancestors, within `largest` members."""
    q, depth = len(pattern.order), pattern.depth
    chains: list[list[Block]] = []
    start, inlet = 0, _NO_POSITIONS
    while start < q:
        if options.method == "alternating":
            stop = pattern.component_stop[start]
            while stop < q and pattern.component_stop[stop] - start <= min(largest, 128):
                stop = pattern.component_stop[stop]
        else:
            stop = _cheapest_stop(depth, start, options.block_genes, largest)
        outlet = np.empty(depth[stop - 1], np.int64)
        above = stop - 1
        for k in range(len(outlet)):
            outlet[k] = above = pattern.parent[above]
        if not len(inlet):
            chains.append([])
        members = np.concatenate([np.arange(start, stop), outlet])
        chains[-1].append(Block(pattern, start, stop, members, inlet, outlet))
        start, inlet = stop, outlet
    chains.sort(key=lambda chain: -sum(len(b.members) * len(b.owner) for b in chain))
    return chains


def _cheapest_stop(depth: Array, start: int, aim: int, largest: int) -> int:
    """The cut with the least work per gene: small blocks are quick, and open separators dear."""
    open_ = depth[start : start + largest].astype(float)
    own = np.arange(1, len(open_) + 1)
    members = own + open_
    work = (aim**2 + own * members + members * open_ * (1 + open_ / aim)) / own
    return start + 1 + int(np.argmin(np.where(members <= largest, work, np.inf)))


def _by_columns(
    pattern: Pattern, options: Options, budget: Budget, n: int, itemsize: int
) -> BlockPlan:
    """The plan for heavy fill, in which a block holds only the genes that its entries name."""
    q = len(pattern.order)
    column = itemsize * (6 * q + 5 * n)
    widest = int(np.diff(pattern.starts).max())
    share = budget.alone
    budget.require(
        widest * column, share, f"a gene with {widest:,} neighbours", ", or fit fewer edges"
    )
    largest = max(widest, min(share // column, 4 * options.block_genes))
    blocks, start = [], 0
    members: set[int] = set()
    for i in range(q + 1):
        named = set(pattern.partner[pattern.starts[i] : pattern.starts[min(i + 1, q)]].tolist())
        if i == q or len(members) + len(named - members) > largest:
            blocks.append(
                Block(pattern, start, i, np.array(sorted(members)), _NO_POSITIONS, _NO_POSITIONS)
            )
            start, members = i, set()
        members |= named
    return BlockPlan([blocks], dissected=False, alone=True)
