"""A minimum-degree order for factoring Λ, which stops once the rest is best left dense."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from cggm._util.arrays import Array
from cggm.solver.dual.graph import SparsePrecision, batches
from cggm.solver.machinery.jit import inline_kernel, kernel

# Rough costs in nanoseconds, which decide whether to eliminate a gene or leave it dense.
_NS_PER_CELL = 0.3  # for each cell of a row that is summed
_NS_PER_NEIGHBOUR_PAIR = 8.0  # for each pair of an eliminated gene's neighbours
_NS_PER_DENSE_PAIR = 0.025  # for each pair of dense genes, when one more joins them


class Elimination(NamedTuple):
    """Positions run from the dense genes to the first eliminated, then to the unconnected.

    An eliminated gene's partners, its neighbours at the time, all lie in earlier batches.
    """

    order: Array
    dense: int
    connected: int
    batches: list[slice]
    starts: Array
    partners: Array


def eliminate(precision: SparsePrecision) -> Elimination:
    q = len(precision.diagonal)
    linked = np.unique(np.concatenate([precision.first, precision.second]))
    ends = (np.searchsorted(linked, end) for end in (precision.first, precision.second))
    turns, starts, neighbours = _minimum_degree(*ends, len(linked))
    level = _levels(turns, starts, neighbours, len(linked))
    by_level = np.argsort(level, kind="stable")
    dense = len(linked) - len(turns)
    order = np.concatenate([linked[by_level], np.setdiff1d(np.arange(q), linked)])
    starts, partners = _by_position(turns, starts, neighbours, np.argsort(by_level))
    return Elimination(
        order=order,
        dense=dense,
        connected=len(linked),
        batches=batches(level[level > 0], dense),
        starts=starts,
        partners=partners,
    )


@kernel
def _minimum_degree(first: Array, second: Array, count: int) -> tuple[Array, Array, Array]:
    """The genes eliminated, in turn, and each one's neighbours then. The graph is held as bits."""
    bits, degree = np.zeros((count, (count + 63) // 64), np.uint64), np.zeros(count, np.int64)
    for e in range(len(first)):
        for a, b in ((first[e], second[e]), (second[e], first[e])):
            _flip(bits, a, b)
            degree[a] += 1
    turns, starts = np.empty(count, np.int64), np.zeros(count + 1, np.int64)
    neighbours, done, limit = np.empty(4 * count, np.int32), 0, 1
    while done < count and _worth_eliminating(limit, count, count - done):
        before = done
        for j in range(count):
            if 0 <= degree[j] <= limit:
                if starts[done] + degree[j] > len(neighbours):
                    neighbours = np.concatenate((neighbours, neighbours))
                turns[done], starts[done + 1] = j, starts[done] + degree[j]
                _remove(bits, degree, j, neighbours[starts[done] : starts[done + 1]])
                done += 1
        if done - before <= (count - done) // 200:
            limit += 1 + limit // 8
    return turns[:done], starts[: done + 1], neighbours[: starts[done]]


@inline_kernel
def _worth_eliminating(degree: int, count: int, left: int) -> bool:
    """Whether eliminating a gene of this degree costs less than leaving it in the dense part."""
    return (
        degree * (count * _NS_PER_CELL + degree * _NS_PER_NEIGHBOUR_PAIR)
        < left * left * _NS_PER_DENSE_PAIR
    )


@inline_kernel
def _flip(bits: Array, row: int, column: int) -> None:
    bits[row, column >> 6] ^= np.uint64(1) << np.uint64(column & 63)


@inline_kernel
def _remove(bits: Array, degree: Array, j: int, neighbours: Array) -> None:
    """List gene j's neighbours, and join them all to each other."""
    found = 0
    for w in range(bits.shape[1]):
        word = bits[j, w]
        while word:
            neighbours[found] = 64 * w + np.int64(trailing_zeros(word))
            word &= word - np.uint64(1)
            found += 1
    degree[j] = -1
    for a in neighbours:
        added = 0
        for b in neighbours:
            word, bit = bits[a, b >> 6], np.uint64(1) << np.uint64(b & 63)
            added += (word & bit) == 0
            bits[a, b >> 6] = word | bit
        _flip(bits, a, a)
        _flip(bits, a, j)
        degree[a] += added - 2


@kernel
def _levels(turns: Array, starts: Array, neighbours: Array, count: int) -> Array:
    """0 for the dense genes; for the others, one more than any of their partners."""
    level = np.zeros(count, np.int64)
    for turn in range(len(turns) - 1, -1, -1):
        highest = 0
        for e in range(starts[turn], starts[turn + 1]):
            highest = max(highest, level[neighbours[e]])
        level[turns[turn]] = highest + 1
    return level


@kernel
def _by_position(
    turns: Array, starts: Array, neighbours: Array, position: Array
) -> tuple[Array, Array]:
    """The eliminated genes' neighbours, renumbered by position, in CSR form."""
    placed = np.zeros(len(position) + 1, np.int64)
    for turn in range(len(turns)):
        placed[position[turns[turn]] + 1] = starts[turn + 1] - starts[turn]
    placed, partners = np.cumsum(placed), np.empty_like(neighbours)
    for turn in range(len(turns)):
        first = placed[position[turns[turn]]]
        for k in range(starts[turn + 1] - starts[turn]):
            partners[first + k] = position[neighbours[starts[turn] + k]]
    return placed, partners
