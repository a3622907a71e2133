"""The best few zero entries of each gene, collected while a scan passes over all of them."""

from typing import NamedTuple

import numpy as np

from cggm._util.arrays import Array
from cggm.solver.machinery.jit import inline_kernel


class Nonzeros(NamedTuple):
    """The entries that a scan passes over, unless their value is zero."""

    starts: Array  # genes + 1
    items: Array  # sorted within each gene
    values: Array


class Shortlist(NamedTuple):
    """A min-heap for each gene. Scores are gradient over penalty, so above 1 is a violator."""

    scores: Array  # genes × length
    items: Array  # genes × length; −1 where there is none
    overflow: Array  # for each gene, Σ (score − 1) over the violators that did not fit

    @classmethod
    def empty(cls, genes: int, length: int, floor: float | Array) -> "Shortlist":
        """Only scores above `floor` will enter. Each gene may have its own."""
        shape = genes, length
        scores = np.full(shape, np.reshape(floor, (-1, 1)), float)
        return cls(scores, np.full(shape, -1, np.int32), np.zeros(genes))

    def entries(self) -> tuple[Array, Array, Array]:
        """Each entry's gene, item and score."""
        found = self.items >= 0
        return np.nonzero(found)[0], self.items[found].astype(np.int64), self.scores[found]


@inline_kernel
def offer(shortlist: Shortlist, gene: int, item: int, score: float) -> None:
    """Put the item in place of the gene's weakest, if it scores higher."""
    scores, items, overflow = shortlist
    least = scores[gene, 0]
    overflow[gene] += max(min(score, least) - 1.0, 0.0)
    if score <= least:
        return
    k, length = 0, scores.shape[1]
    while 2 * k + 1 < length:
        child = 2 * k + 1
        if child + 1 < length and scores[gene, child + 1] < scores[gene, child]:
            child += 1
        if scores[gene, child] >= score:
            break
        scores[gene, k], items[gene, k] = scores[gene, child], items[gene, child]
        k = child
    scores[gene, k], items[gene, k] = score, item


@inline_kernel
def is_set(nonzeros: Nonzeros, gene: int, item: int) -> bool:
    """Whether the gene's sorted list holds the item, with a value other than zero."""
    starts, items, values = nonzeros
    low, high = starts[gene], starts[gene + 1]
    while low < high:
        middle = (low + high) // 2
        if items[middle] == item:
            return values[middle] != 0
        if items[middle] < item:
            low = middle + 1
        else:
            high = middle
    return False
