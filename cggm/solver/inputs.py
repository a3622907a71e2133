"""X as the solver sees it: a few columns at a time, never the whole matrix."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.errors import InputError
from cggm.solver.machinery.jit import kernel
from cggm.solver.machinery.threads import Pool


class Inputs(Protocol):
    """The columns of X. *Twins* are columns that are identical, or mirror images, once centred."""

    count: int
    largest_norm: float  # of the columns that `fill` writes
    twins: Array | None  # for each column, how many identical ones of the caller's it stands for
    held_bytes: int  # that count against the budget

    def fill(self, out: Array, columns: Array) -> None:
        """Write column columns[k] of X, centred and divided by √n, to out[k, :n]."""

    def for_scan(self, residual: Array) -> tuple[Array, Callable[[Array, Array], None]]:
        """Other rows and another `fill`, whose products equal those of `residual` with X.

        Whatever is done to every column of X may be cheaper done to the residuals once.
        """


class DenseInputs:
    """The caller's array, read in place.

    Identical and mirror-image columns could share an effect in any way, which would make the edge
    count arbitrary. The solver sees only the first of them.
    """

    held_bytes = 0

    def __init__(self, x: Array, pool: Pool) -> None:
        self._x = x.view()
        self._x.flags.writeable = False  # one compiled kernel serves both kinds of array
        self.mean, variance, projection = (np.zeros(x.shape[1]) for _ in range(3))
        direction = np.random.default_rng(0).standard_normal(len(x))
        sums = self.mean, variance, projection
        pool.split(lambda s: _moments(self._x, s.start, s.stop, direction, *sums), x.shape[1])
        if not np.isfinite(variance).all():
            column = np.flatnonzero(~np.isfinite(variance))[0]
            raise InputError(f"X, column {column}: a value is missing or infinite. Fill it in.")
        self.largest_norm = float(np.sqrt(variance.max(initial=0)))

        self._first, self._sign = np.arange(x.shape[1]), np.ones(x.shape[1], np.int8)
        _find_twins(self._x, *sums, np.argsort(np.abs(projection)), self._first, self._sign)
        self._distinct = np.flatnonzero(self._first == np.arange(x.shape[1]))
        self.count = len(self._distinct)
        self.twins = (
            np.bincount(self._first)[self._distinct] - 1 if self.count < x.shape[1] else None
        )

    def fill(self, out: Array, columns: Array) -> None:
        _gather(self._x, self.mean, self._distinct[columns], out)

    def for_scan(self, residual: Array) -> tuple[Array, Callable[[Array, Array], None]]:
        return residual, self.fill

    def merged(self, theta: sp.spmatrix) -> sp.csc_matrix:
        """The caller's Θ as an equivalent one on the distinct columns."""
        listed = sp.coo_matrix(theta)
        where = np.searchsorted(self._distinct, self._first[listed.row]), listed.col
        return sp.csc_matrix(
            (listed.data * self._sign[listed.row], where), (self.count, theta.shape[1])
        )

    def unmerged(self, theta: sp.csc_matrix) -> sp.csc_matrix:
        """The solver's Θ with a row for each of the caller's columns."""
        entries = theta.data, self._distinct[theta.indices], theta.indptr
        return sp.csc_matrix(entries, (len(self.mean), theta.shape[1]))


@kernel
def _moments(
    x: Array,
    start: int,
    stop: int,
    direction: Array,
    mean: Array,
    variance: Array,
    projection: Array,
) -> None:
    """For columns start to stop: the mean, the variance, and the `projection` on a `direction`."""
    n = x.shape[0]
    for left in range(start, stop, 512):
        right = min(left + 512, stop)
        sums, squares, products = mean[left:right], variance[left:right], projection[left:right]
        for sample in range(n):
            row = x[sample, left:right]
            for k in range(len(row)):
                sums[k] += row[k]
        for k in range(len(sums)):
            sums[k] /= n
        for sample in range(n):
            row, weight = x[sample, left:right], direction[sample] / n
            for k in range(len(row)):
                squares[k] += (row[k] - sums[k]) ** 2 / n
                products[k] += (row[k] - sums[k]) * weight


@kernel
def _find_twins(
    x: Array,
    mean: Array,
    variance: Array,
    projection: Array,
    order: Array,
    first: Array,
    sign: Array,
) -> None:
    """Set each column's `first` twin, and the `sign` that relates the two.

    Twins have projections of one size, so they are neighbours in `order`.
    """
    start = 0
    while start < len(order):
        lead, stop = order[start], start + 1
        rounding = 1e-13 * np.sqrt(variance[lead])
        while (
            stop < len(order) and abs(projection[order[stop]]) - abs(projection[lead]) <= rounding
        ):
            stop += 1
        for k in range(start, stop):
            lead = min(lead, order[k])
        for k in range(start, stop):
            other = order[k]
            flip, same = -1 if projection[other] * projection[lead] < 0 else 1, other != lead
            for s in range(len(x) if same else 0):
                same &= (
                    abs(x[s, other] - mean[other] - flip * (x[s, lead] - mean[lead])) <= rounding
                )
            if same:
                first[other], sign[other] = lead, flip
        start = stop


@kernel
def _gather(x: Array, mean: Array, columns: Array, out: Array) -> None:
    """The kernel of `DenseInputs.fill`."""
    n = x.shape[0]
    scale = 1 / np.sqrt(n)
    for top in range(0, n, 16):  # a cache line of `out` at a time
        for k in range(len(columns)):
            column = np.uint64(columns[k])
            centre = mean[column]
            for sample in range(np.uint64(top), np.uint64(min(top + 16, n))):
                out[k, sample] = (x[sample, column] - centre) * scale
