"""X as the solver sees it: a few columns at a time, never the whole matrix."""

from typing import Protocol

import numpy as np

from cggm.errors import InputError
from cggm.solver.jit import Array, kernel
from cggm.solver.threads import Pool


class Inputs(Protocol):
    count: int
    largest_norm: float  # of the columns that `fill` writes

    def fill(self, out: Array, columns: Array) -> None:
        """Write column columns[k] of X, centred and divided by √n, to out[k, :n]."""


class DenseInputs:
    """The caller's array, read in place."""

    def __init__(self, x: Array, pool: Pool) -> None:
        self._x = x.view()
        self._x.flags.writeable = False  # one compiled kernel serves both kinds of array
        self.count = x.shape[1]
        self.mean = np.zeros(self.count)
        variance = np.zeros(self.count)
        pool.split(lambda s: _moments(self._x, s.start, s.stop, self.mean, variance), self.count)
        if not np.isfinite(variance).all():
            column = np.flatnonzero(~np.isfinite(variance))[0]
            raise InputError(f"X, column {column}: a value is missing or infinite. Fill it in.")
        self.largest_norm = float(np.sqrt(variance.max(initial=0)))

    def fill(self, out: Array, columns: Array) -> None:
        _gather(self._x, self.mean, columns, out)


@kernel
def _moments(x: Array, start: int, stop: int, mean: Array, variance: Array) -> None:
    n = x.shape[0]
    for left in range(start, stop, 512):
        right = min(left + 512, stop)
        sums, squares = mean[left:right], variance[left:right]
        for sample in range(n):
            row = x[sample, left:right]
            for k in range(len(row)):
                sums[k] += row[k]
        for k in range(len(sums)):
            sums[k] /= n
        for sample in range(n):
            row = x[sample, left:right]
            for k in range(len(row)):
                squares[k] += (row[k] - sums[k]) ** 2 / n


@kernel
def _gather(x: Array, mean: Array, columns: Array, out: Array) -> None:
    n = x.shape[0]
    scale = 1 / np.sqrt(n)
    for top in range(0, n, 16):  # a cache line of `out` at a time
        for k in range(len(columns)):
            column = np.uint64(columns[k])
            centre = mean[column]
            for sample in range(np.uint64(top), np.uint64(min(top + 16, n))):
                out[k, sample] = (x[sample, column] - centre) * scale
