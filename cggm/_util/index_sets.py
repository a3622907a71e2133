"""A set of indices for each row, such as the SNPs in each gene's window, kept as runs."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cggm._util.arrays import Array

ROW_STRIDE = 1 << 32  # above any index


@dataclass(frozen=True)
class IndexSets:
    """`bounds` has each run's start and then its stop, plus `ROW_STRIDE` times its row.

    They ascend, so an index is in a row's set if an odd number of bounds are not above it.
    """

    bounds: Array
    rows: int

    @classmethod
    def of_ranges(cls, ranges: Array) -> Self:
        """Take one range [start, stop) for each row."""
        return cls.of_runs(np.arange(len(ranges)), ranges[:, 0], ranges[:, 1], len(ranges))

    @classmethod
    def of_runs(cls, rows: Array, starts: Array, stops: Array, row_count: int) -> Self:
        """The runs may come in any order, overlap, or be empty."""
        offsets, is_filled = rows.astype(np.int64) * ROW_STRIDE, starts < stops
        starts, stops = (np.sort((offsets + ends)[is_filled]) for ends in (starts, stops))
        is_gap = stops[:-1] < starts[1:]
        starts, stops = np.r_[starts[:1], starts[1:][is_gap]], np.r_[stops[:-1][is_gap], stops[-1:]]
        return cls(np.column_stack([starts, stops]).ravel(), row_count)

    def runs(self) -> tuple[Array, Array, Array]:
        """Each run's row, start and stop."""
        rows, ends = np.divmod(self.bounds, ROW_STRIDE)
        return rows[::2], ends[::2], ends[1::2]

    def contains(self, rows: Array, indices: Array) -> Array:
        """For each pair, whether the index is in the row's set."""
        sought = np.asarray(rows, np.int64) * ROW_STRIDE + indices
        return np.searchsorted(self.bounds, sought, "right") % 2 == 1

    def members(self, row: int) -> Array:
        """One row's set, in ascending order."""
        offset = int(row) * ROW_STRIDE
        first, last = np.searchsorted(self.bounds, [offset, offset + ROW_STRIDE])
        ends = self.bounds[first:last] - offset
        return all_between(ends[::2], ends[1::2])

    def sizes(self, weights: Array | None = None) -> Array:
        """The size of each row's set, or the sum of its indices' whole `weights`."""
        rows, starts, stops = self.runs()
        if weights is not None:
            before = np.r_[0, weights.cumsum()]
            starts, stops = before[starts], before[stops]
        return np.bincount(rows, stops - starts, self.rows).astype(int)

    def rows_with_any(self, ascending: Array) -> Array:
        """The rows whose sets have any of these indices."""
        rows, starts, stops = self.runs()
        has_any = np.searchsorted(ascending, starts) < np.searchsorted(ascending, stops)
        return np.unique(rows[has_any])

    def take(self, rows: Array) -> Self:
        """The sets of these rows, which may repeat."""
        offsets = np.asarray(rows, np.int64) * ROW_STRIDE
        first, last = np.searchsorted(self.bounds, [offsets, offsets + ROW_STRIDE])
        new_offsets = np.repeat(np.arange(len(rows)) * ROW_STRIDE, last - first)
        ends = self.bounds[all_between(first, last)] % ROW_STRIDE
        return type(self)(new_offsets + ends, len(rows))


def all_between(starts: Array, stops: Array) -> Array:
    """The ranges [start, stop), one after another."""
    lengths = stops - starts
    return np.arange(lengths.sum()) + np.repeat(stops - lengths.cumsum(), lengths)


def in_any(starts: Array, stops: Array) -> Array:
    """The indices that lie in any of the ranges [start, stop), in ascending order."""
    return IndexSets.of_runs(np.zeros(len(starts), int), starts, stops, 1).members(0)
