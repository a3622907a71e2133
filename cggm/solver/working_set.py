"""Θ on its working set: its non-zero entries, and the candidates that the last scan found."""

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array, ceil_div, slices
from cggm.solver.gene_lasso import ThetaArrays
from cggm.solver.machinery import simd
from cggm.solver.machinery.jit import group_starts, kernel
from cggm.solver.machinery.rows import add
from cggm.solver.problem import Entries, Optimality, Penalties, Problem, is_cis
from cggm.solver.scans.shortlist import Nonzeros
from cggm.solver.scans.theta import CANDIDATE_FLOOR, ThetaScanner
from cggm.solver.workspace import Workspace

# A sweep skips a zero entry whose last gradient was below this share of its penalty.
PROMISING_GRADIENT_SHARE = 0.92
_TILE_CELLS = 100_000  # of genotypes, fetched at a time
_MIN_SAMPLES_TO_REUSE = 1000  # with fewer, held genotypes are fetched again, which costs little
_MAX_REUSE_BYTES = 1e9  # the old genotypes and the new together, while rows are copied


class WorkingSet:
    """Both engines update `values` in place, and a fit can pass it from one to the other.

    `snps`, `genes`, `values`, `cis` and `slots` have an item for each entry, sorted by gene and
    then by SNP. Gene j's entries run from starts[j] to starts[j + 1]. `x` holds the genotypes of
    the SNPs in use, and `slots` says which row of it is an entry's.
    """

    def __init__(
        self, space: Workspace, problem: Problem, theta: sp.spmatrix | None, certain: bool = True
    ) -> None:
        """Start with the entries of `theta`, if any. `certain` is as in `ThetaScanner`."""
        self._space, self._problem = space, problem
        self._scanner = ThetaScanner(space, problem, certain)
        self.renewal_due = False  # whether the present fit has yet to scan on its way
        self.release_genotypes()
        self._hold(Entries.of(sp.coo_matrix((1, 1)) if theta is None else theta))

    @property
    def was_scanned(self) -> bool:
        return self._scanner.has_scanned

    def use_budget_of(self, space: Workspace) -> None:
        """Go on under another engine's sharing of the memory budget."""
        self._space = self._scanner.space = space

    def renew(
        self, residual: Array, penalties: Penalties, floor: float | Array = CANDIDATE_FLOOR
    ) -> Optimality:
        """Scan for new candidates, given Y + R. Returns a bound on the subgradient left outside.

        A candidate's gradient must reach `floor` times its penalty.
        """
        if self._space.budget.is_tight:  # the scan needs their room
            self.release_genotypes()
            self._space.budget.make_room()
        present = Nonzeros(self.starts, self.snps, self.values)
        entries, outside = self._scanner.scan(present, residual, penalties, floor)
        self._hold(entries)
        self.renewal_due = False
        return outside

    def is_stale(self, residual: Array, penalties: Penalties) -> bool:
        """Whether a renewal would scan any gene."""
        return len(self._scanner.stale(residual, penalties)) > 0

    def is_truncated(self, penalties: Penalties) -> bool:
        """Whether many genes' candidates were cut short, which holds the edge count down."""
        return self._scanner.is_truncated(penalties)

    def penalty(self, penalties: Penalties) -> Array:
        """Each entry's own penalty."""
        return np.where(self.cis, penalties.cis, penalties.snp)

    def x_theta(self, out: Array) -> None:
        """Write (XΘ)ᵀ to `out`, genes × samples."""

        def multiply(genes: slice) -> None:
            _x_theta(genes.start, genes.stop, self.starts, self.slots, self.values, self.x, out)

        self._space.pool.split(multiply, len(out))

    def gradient(self, residual: Array) -> Array:
        """2Xᵀ(Y + R) at each entry, given the rows of Y + R."""
        self.last_gradient = 2 * self._space.dots(residual, self.genes, self.x, self.slots)
        return self.last_gradient

    def optimality(self, residual: Array, penalties: Penalties) -> Optimality:
        """How far from optimal the entries are, given the rows of Y + R."""
        gradient = self.gradient(residual)
        return Optimality.of_theta(self.values, gradient, self.penalty(penalties), self._twins)

    def violators(self, residual: Array, penalties: Penalties) -> Optimality:
        """The same for the entries that are zero."""
        gradient, is_zero = self.gradient(residual), self.values == 0
        return Optimality.of(self.values, gradient, self.penalty(penalties), is_zero)

    def arrays(self, penalty: Array) -> ThetaArrays:
        """The entries as the lassos take them. The last gradient says which are worth a visit."""
        promising = (self.values != 0) | (
            np.abs(self.last_gradient) > PROMISING_GRADIENT_SHARE * penalty
        )
        return ThetaArrays(
            starts=self.starts,
            slots=self.slots,
            values=self.values,
            penalty=penalty,
            promising=promising,
            x=self.x,
        )

    def release_genotypes(self) -> None:
        """Free `x` until the next renewal."""
        self.x, self._held = np.zeros((0, 0)), np.zeros(0, np.int64)

    def l1_norm(self) -> float:
        return float(np.abs(self.values).sum())

    def edges(self) -> int:
        return int(np.count_nonzero(self.values))

    def matrix(self) -> sp.csc_matrix:
        """A copy of Θ, p × q."""
        shape = self._problem.inputs.count, len(self._space.y)
        theta = sp.csc_matrix((self.values, self.snps, self.starts), shape, copy=True)
        theta.eliminate_zeros()
        return theta

    def _hold(self, entries: Entries) -> None:
        """Take these entries in place of the present ones, and fetch their genotypes."""
        space, inputs = self._space, self._problem.inputs
        by_gene = np.argsort(entries.columns * inputs.count + entries.rows, kind="stable")
        self.snps, self.genes, self.values = (part[by_gene] for part in entries)
        self.starts = group_starts(self.genes, len(space.y))
        self.cis = is_cis(self._problem.cis, self.snps, self.genes)
        self._twins = None if inputs.twins is None else inputs.twins[self.snps]
        self.last_gradient = np.full(len(self.snps), np.inf)

        used = np.zeros(inputs.count, bool)
        used[self.snps] = True
        distinct = np.flatnonzero(used)
        self.slots: Array = (np.cumsum(used) - 1)[self.snps]
        self._fetch(distinct)

    def _fetch(self, snps: Array) -> None:
        """Make `x` the genotypes of these SNPs. Those held already are copied, if there is room."""
        space, inputs = self._space, self._problem.inputs
        row_bytes, room = space.y.shape[1] * space.dtype.itemsize, 1.2 * space.budget.candidates
        what = f"edges to {len(snps):,} SNPs"
        space.budget.require(len(snps) * row_bytes, room, what, ", or fit fewer edges")
        if np.array_equal(snps, self._held) and len(snps):
            return
        both = (len(snps) + len(self._held)) * row_bytes
        if space.n < _MIN_SAMPLES_TO_REUSE or both > min(room / 3, _MAX_REUSE_BYTES):
            self.release_genotypes()
            space.budget.make_room()
        x, is_new = simd.zeros(len(snps), space.n, space.dtype), ~np.isin(snps, self._held)
        new, old = np.flatnonzero(is_new), np.flatnonzero(~is_new)

        def read(tile: slice) -> None:
            if not len(old):  # the rows are consecutive, so they can be filled in place
                return inputs.fill(x[tile], snps[tile])
            rows = np.zeros((tile.stop - tile.start, x.shape[1]), x.dtype)
            inputs.fill(rows, snps[new[tile]])
            x[new[tile]] = rows

        def copy(tile: slice) -> None:
            x[old[tile]] = self.x[np.searchsorted(self._held, snps[old[tile]])]

        step = ceil_div(_TILE_CELLS, space.n)
        space.pool.map(read, slices(len(new), step))
        space.pool.map(copy, slices(len(old), step))
        self.x, self._held = x, snps


@kernel
def _x_theta(
    start: int, stop: int, starts: Array, slots: Array, values: Array, x: Array, out: Array
) -> None:
    """out[j] = Σᵢ Θᵢⱼ xᵢ for genes start to stop. `out` is q × n, and `x` is SNPs × n."""
    for j in range(start, stop):
        for t in range(out.shape[1]):
            out[j, t] = 0
        for e in range(starts[j], starts[j + 1]):
            if values[e] != 0:
                add(out, j, values[e], x, slots[e])
