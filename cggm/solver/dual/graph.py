"""The candidate pairs of Λ, with the genes in batches that hold no pair."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.solver.dual.covariance import BATCH_ROWS, Weights
from cggm.solver.machinery.jit import group_starts, kernel
from cggm.solver.problem import Entries
from cggm.solver.scans.network import Pairs
from cggm.solver.scans.shortlist import Nonzeros


class SparsePrecision(NamedTuple):
    """Λ as its diagonal and a list of pairs, each pair once."""

    diagonal: Array
    first: Array
    second: Array
    values: Array

    @classmethod
    def of(cls, matrix: sp.spmatrix) -> "SparsePrecision":
        upper = Entries.of(sp.triu(matrix, 1))
        return cls(matrix.diagonal().astype(float), upper.rows, upper.columns, upper.values)

    def matrix(self) -> sp.csr_matrix:
        q = len(self.diagonal)
        half = sp.csr_matrix((self.values, (self.first, self.second)), (q, q))
        return (half + half.T + sp.diags(self.diagonal)).tocsr().sorted_indices()

    def edges(self) -> "SparsePrecision":
        """The same Λ, without the pairs that are zero."""
        kept = self.values != 0
        return self._replace(
            first=self.first[kept], second=self.second[kept], values=self.values[kept]
        )

    def with_pairs(self, pairs: Pairs) -> "SparsePrecision":
        """Its edges, and these other pairs at zero."""
        edges = self.edges()
        return self._replace(
            first=np.concatenate([edges.first, pairs.first]),
            second=np.concatenate([edges.second, pairs.second]),
            values=np.concatenate([edges.values, np.zeros(len(pairs.first))]),
        )

    def l1_norm(self) -> float:
        return float(self.diagonal.sum() + 2 * np.abs(self.values).sum())

    def rows(self, order: Array) -> tuple[Array, Array, Array]:
        """Both triangles in CSR form, by position: row starts, partners, and which pair each is."""
        position = np.empty_like(order)
        position[order] = np.arange(len(order))
        return _rows(position[self.first], position[self.second], len(order))

    def nonzeros(self, order: Array) -> Nonzeros:
        starts, partners, pair = self.rows(order)
        return Nonzeros(starts, partners, self.values[pair])


class ColouredGraph:
    """The candidate pairs as a graph, coloured so that no pair lies within a batch of genes.

    The genes of a batch can then be updated at once. `order` lists the connected genes, batch by
    batch, and then the others. `weights` holds each gene's regression on its neighbours.
    """

    def __init__(self, precision: SparsePrecision) -> None:
        self._pairs = precision.first, precision.second
        starts, partners, _ = precision.rows(np.arange(len(precision.diagonal)))
        degree = np.diff(starts)
        colour = _colour(starts, partners, np.argsort(-degree, kind="stable"))
        self.connected = int(np.count_nonzero(degree))
        self.order = np.argsort(np.where(degree > 0, colour, len(degree)), kind="stable")
        self.batches = batches(colour[degree > 0])
        starts, partners, self.pair = precision.rows(self.order)
        self.owners = np.repeat(np.arange(len(degree)), np.diff(starts))
        # Gene j's regression on gene k is β = −Λⱼₖ / Λⱼⱼ.
        slopes = -precision.values[self.pair] / precision.diagonal[self.order][self.owners]
        self.weights = Weights(starts, partners, slopes)

    def precision(self, diagonal: Array) -> tuple[SparsePrecision, float]:
        """Λ from the regressions, and by how much in all its two triangles disagreed."""
        sides = -self.weights.values * diagonal[self.order][self.owners]
        values = np.bincount(self.pair, sides, len(self._pairs[0])) / 2
        change = 2 * np.abs(sides - values[self.pair]).sum()
        return SparsePrecision(diagonal, *self._pairs, values), float(change)


def batches(groups: Array, offset: int = 0) -> list[slice]:
    """Runs of a list sorted by group, none across two groups or longer than BATCH_ROWS."""
    cuts = (offset + group_starts(groups, 0)).tolist()
    return [
        slice(start, min(start + BATCH_ROWS, stop))
        for first, stop in zip(cuts[:-1], cuts[1:], strict=True)
        for start in range(first, stop, BATCH_ROWS)
    ]


@kernel
def _rows(first: Array, second: Array, count: int) -> tuple[Array, Array, Array]:
    """The kernel of `SparsePrecision.rows`. A second pass, by column, sorts each row."""
    starts = np.zeros(count + 1, np.int64)
    for e in range(len(first)):
        starts[first[e] + 1] += 1
        starts[second[e] + 1] += 1
    for i in range(count):
        starts[i + 1] += starts[i]
    unsorted, free = np.empty(2 * len(first), np.int32), starts.copy()
    for e in range(len(first)):
        for end in (first[e], second[e]):
            unsorted[free[end]] = e
            free[end] += 1
    partners, pair, free = np.empty_like(unsorted), np.empty_like(unsorted), starts.copy()
    for i in range(count):
        for e in unsorted[starts[i] : starts[i + 1]]:
            other = first[e] + second[e] - i
            partners[free[other]], pair[free[other]] = i, e
            free[other] += 1
    return starts, partners, pair


@kernel
def _colour(starts: Array, partners: Array, order: Array) -> Array:
    """Greedy colouring: each gene in turn takes the first colour that no neighbour has."""
    colour, taken_by = np.full(len(order), len(order)), np.full(len(order) + 1, -1)
    for j in order:
        for e in range(starts[j], starts[j + 1]):
            taken_by[colour[partners[e]]] = j
        colour[j] = 0
        while taken_by[colour[j]] == j:
            colour[j] += 1
    return colour
