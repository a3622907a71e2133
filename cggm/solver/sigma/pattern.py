"""The active set of Λ as a graph: its METIS order, its elimination tree and its fill."""

from typing import NamedTuple

import numpy as np
import pymetis
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.solver.machinery.jit import group_starts, kernel

FACTOR_ENTRY_BYTES = 48  # two sets of values, the rows by column and by row, and a block's copy


class Fill(NamedTuple):
    """Where the Cholesky factor has entries below its diagonal, listed by column and by row."""

    column_starts: Array
    rows: Array
    row_starts: Array
    columns: Array


class Pattern:
    """The sparsity pattern of Λ, ordered so that its Cholesky factor stays sparse.

    Genes are numbered by *position* in a nested-dissection order, subtrees consecutive.

    The entries are the diagonal and the active pairs, sorted by `owner`, the earlier position of
    the two, and then by `partner`. A partner is always its owner or one of the owner's ancestors.

    `order` is the gene at each position. `parent` and `depth` describe the elimination tree.
    `component` numbers each position's connected component, which ends at `component_stop`.
    """

    def __init__(self, q: int, first: Array, second: Array, seed: int, factor_bytes: float) -> None:
        """`first` and `second` list the entries by gene; `source` tells where each one went."""
        off = first != second
        ends = np.concatenate([first[off], second[off]]), np.concatenate([second[off], first[off]])
        graph = sp.csr_matrix((np.ones(len(ends[0]), bool), ends), shape=(q, q))
        starts, neighbours = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
        order = _dissect(graph, seed)
        self.order, self.parent, self.depth = _postorder(
            starts, neighbours, order, _positions(order)
        )
        self.position = _positions(self.order)

        a, b = self.position[first], self.position[second]
        owner, partner = np.minimum(a, b), np.maximum(a, b)
        self.source = np.argsort(owner * q + partner)
        self.owner, self.partner = owner[self.source], partner[self.source]
        self.starts = group_starts(self.owner, q)

        roots = self.parent < 0
        self.component = np.cumsum(roots) - roots
        self.component_stop = np.flatnonzero(roots)[self.component] + 1

        self.fill: Fill | None = None  # None if the factor would not fit in `factor_bytes`
        tree = starts, neighbours, self.order, self.position, self.parent
        by_row, by_column = np.zeros(q + 1, np.int64), np.zeros(q + 1, np.int64)
        if _count_fill(*tree, int(factor_bytes / FACTOR_ENTRY_BYTES), by_row, by_column):
            by_row, by_column = np.cumsum(by_row), np.cumsum(by_column)
            columns, rows = np.empty((2, by_row[-1]), np.int32)
            _list_fill(*tree, by_column[:-1].copy(), rows, columns)
            self.fill = Fill(column_starts=by_column, rows=rows, row_starts=by_row, columns=columns)


def _positions(order: Array) -> Array:
    """The inverse permutation: each gene's place in the order."""
    position = np.empty_like(order)
    position[order] = np.arange(len(order))
    return position


def _dissect(graph: sp.csr_matrix, seed: int) -> Array:
    """A nested-dissection order. Genes with under two neighbours cause no fill, and go first."""
    degree = np.diff(graph.indptr)
    core = np.flatnonzero(degree > 1)
    inner = graph[core][:, core]
    if inner.nnz:
        adjacency = pymetis.CSRAdjacency(inner.indptr.astype(int), inner.indices.astype(int))
        options = pymetis.Options(seed=int(seed) % 2**31)
        core = core[np.asarray(pymetis.nested_dissection(adjacency, options=options)[0])]
    return np.concatenate([np.flatnonzero(degree <= 1), core])


@kernel
def _postorder(
    starts: Array, neighbours: Array, order: Array, position: Array
) -> tuple[Array, Array, Array]:
    """An order with the same fill in which every subtree is a range; parents and depths in it."""
    q = len(order)
    parent, ancestor, size = np.empty(q, np.int64), np.empty(q, np.int64), np.empty(q, np.int64)
    for i in range(q):
        parent[i], ancestor[i], size[i] = -1, -1, 1
        for k in range(starts[order[i]], starts[order[i] + 1]):
            j = position[neighbours[k]]
            while 0 <= j < i:
                above = ancestor[j]
                ancestor[j] = i
                if above < 0:
                    parent[j] = i
                    size[i] += size[j]
                j = above
    genes, parents, depth = np.empty(q, np.int64), np.empty(q, np.int64), np.empty(q, np.int64)
    place, free, end = ancestor, np.empty(q, np.int64), q
    for i in range(q - 1, -1, -1):
        if parent[i] < 0:
            place[i] = end - 1
            end -= size[i]
            parents[place[i]], depth[place[i]] = -1, 0
        else:
            place[i] = free[parent[i]] - 1
            free[parent[i]] -= size[i]
            parents[place[i]], depth[place[i]] = place[parent[i]], depth[place[parent[i]]] + 1
        free[i] = place[i]
        genes[place[i]] = order[i]
    return genes, parents, depth


@kernel
def _count_fill(
    starts: Array,
    neighbours: Array,
    order: Array,
    position: Array,
    parent: Array,
    limit: int,
    by_row: Array,
    by_column: Array,
) -> bool:
    """Count the factor's entries by row and by column. False if they are more than `limit`.

    Row i holds the elimination tree's paths from i's earlier neighbours up to i.
    """
    seen = np.empty(len(order), np.int64)
    for i in range(len(order)):
        seen[i] = i
        for k in range(starts[order[i]], starts[order[i] + 1]):
            j = position[neighbours[k]]
            while j < i and seen[j] != i:
                seen[j] = i
                by_row[i + 1] += 1
                by_column[j + 1] += 1
                j = parent[j]
        limit -= by_row[i + 1]
        if limit < 0:
            return False
    return True


@kernel
def _list_fill(
    starts: Array,
    neighbours: Array,
    order: Array,
    position: Array,
    parent: Array,
    free: Array,
    rows: Array,
    columns: Array,
) -> None:
    """Walk the same paths, listing the factor's `rows` by column and its `columns` by row."""
    seen, written = np.empty(len(order), np.int64), 0
    for i in range(len(order)):
        seen[i] = i
        for k in range(starts[order[i]], starts[order[i] + 1]):
            j = position[neighbours[k]]
            while j < i and seen[j] != i:
                seen[j] = i
                rows[free[j]], columns[written] = i, j
                free[j] += 1
                written += 1
                j = parent[j]
