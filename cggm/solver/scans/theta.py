"""The scan of Θ's gradient, 2Xᵀ(Y + R), as tiled matrix products that are never stored."""

from typing import NamedTuple

import numpy as np

from cggm._util.arrays import Array, slices
from cggm.solver.machinery import simd
from cggm.solver.machinery.jit import kernel
from cggm.solver.machinery.simd import SIMD_WIDTH, any_exceeds, load
from cggm.solver.problem import Entries, Optimality, Penalties, Problem
from cggm.solver.scans.shortlist import Nonzeros, Shortlist, is_set, offer
from cggm.solver.workspace import Workspace

CANDIDATES = 40  # for each gene, unless it has many edges or the budget is tight
CANDIDATE_FLOOR = 0.8  # of its penalty: the least gradient of a candidate
ENTRY_BYTES = 120
_MANY_GENES = 0.02  # a share of them


class _Thresholds(NamedTuple):
    ranges: Array  # q × 2: the SNPs that are cis to each gene
    snp: float
    cis: float


class ThetaScanner:
    """Finds each gene's best candidates. It skips genes that have hardly moved since their scan."""

    def __init__(self, space: Workspace, problem: Problem) -> None:
        self.space, self._problem = space, problem
        q = len(space.y)
        self._cis = np.zeros((q, 2), np.int64) if problem.cis is None else problem.cis
        self._seen = np.zeros(space.y.shape, space.dtype)  # Y + R when last scanned
        # The largest gradient then left outside the working set: in trans, and in cis.
        self._bound = np.full((q, 2), np.inf)
        self.has_scanned = False

    def is_truncated(self, penalties: Penalties) -> bool:
        """Whether many genes had violators for which their lists had no room."""
        truncated = (self._bound > [penalties.snp, penalties.cis]).any(1)
        return bool(truncated.mean() > _MANY_GENES)

    def scan(
        self, present: Nonzeros, residual: Array, penalties: Penalties, floor: float
    ) -> tuple[Entries, Optimality]:
        """The working set to follow the `present` one, and a bound on the subgradient outside."""
        genes, q = self._stale(residual, penalties), len(residual)
        self.has_scanned = True
        self._seen[genes] = residual[genes]
        shortlist = Shortlist.empty(q, self._length(present), floor)
        if len(genes) and self._problem.inputs.count:
            self._fill(shortlist, genes, present, penalties)
        found, snps, scores = shortlist.entries()
        cut, overflow = shortlist.scores[:, 0].copy(), float(shortlist.overflow.sum())

        scanned = np.zeros(q, bool)
        scanned[genes] = True
        owners = np.repeat(np.arange(q), np.diff(present.starts))
        kept = (present.values != 0) | ~scanned[owners]
        fits = self._affordable(present.items[kept], snps, scores)
        np.maximum.at(cut, found[~fits], scores[~fits])
        overflow += float(np.maximum(scores[~fits] - 1, 0).sum())
        self._bound[genes] = cut[genes, None] * [penalties.snp, penalties.cis]
        entries = Entries(
            rows=np.concatenate([present.items[kept], snps[fits]]),
            columns=np.concatenate([owners[kept], found[fits]]),
            values=np.concatenate([present.values[kept], np.zeros(fits.sum())]),
        )
        if (twins := self._problem.inputs.twins) is not None:
            overflow *= 1 + twins.max()
        worst = float(cut[genes].max(initial=1) - 1)
        return entries, Optimality(overflow * max(penalties.snp, penalties.cis), worst)

    def _stale(self, residual: Array, penalties: Penalties) -> Array:
        """The genes that may now have a violator outside the working set, by Cauchy–Schwarz."""
        moved = residual - self._seen
        drift = 2 * self._problem.inputs.largest_norm * np.sqrt(np.einsum("ij,ij->i", moved, moved))
        reach = self._bound + drift[:, None]
        return np.flatnonzero((reach[:, 0] > penalties.snp) | (reach[:, 1] > penalties.cis))

    def _length(self, present: Nonzeros) -> int:
        """How many candidates each gene may have."""
        q, edges = len(self._seen), int(np.count_nonzero(present.values))
        room = (self.space.budget.lists / ENTRY_BYTES - edges) // q
        return int(max(2, min(max(CANDIDATES, 2 * edges // q), room)))

    def _affordable(self, held: Array, snps: Array, scores: Array) -> Array:
        """Which new entries to take: the best, until their genotypes fill the budget."""
        p = self._problem.inputs.count
        room = int(self.space.budget.candidates // self._seen[0].nbytes)
        if min(p, len(held) + len(snps)) <= room:
            return np.ones(len(snps), bool)
        best = np.zeros(p)
        np.maximum.at(best, snps, scores)
        best[held] = np.inf
        room = max(room, int(np.isinf(best).sum() * 1.05) + 1)
        chosen = np.zeros(p, bool)
        chosen[np.argsort(-best, kind="stable")[:room]] = True
        return chosen[snps]

    def _fill(
        self, shortlist: Shortlist, genes: Array, nonzeros: Nonzeros, penalties: Penalties
    ) -> None:
        """Offer every SNP to the shortlists of these genes."""
        space, inputs = self.space, self._problem.inputs
        residual, fill = inputs.for_scan(np.ascontiguousarray(self._seen[genes, : space.n]))
        n = residual.shape[1]
        cells = space.budget.scratch / residual.itemsize
        side = max(SIMD_WIDTH, min(512, int(np.sqrt(cells / 4)) // SIMD_WIDTH * SIMD_WIDTH))
        tiles = int(max(1, min(8_000_000, space.pool.threads * cells / 2) // (side * n)))
        x = np.zeros((min(tiles * side, simd.padded(inputs.count)), n), space.dtype)
        parts = space.pool.threads * -(-len(genes) // (space.pool.threads * side))
        groups = slices(len(genes), -(-len(genes) // parts))
        thresholds = _Thresholds(self._cis, penalties.snp, penalties.cis)

        def scan(span: slice) -> None:
            snps = np.arange(span.start, span.stop)
            x[len(snps) :] = 0
            space.pool.map(lambda s: fill(x[s], snps[s]), slices(len(snps), side))
            tile = x[: simd.padded(len(snps))], span.start, side
            lists = nonzeros, thresholds, shortlist
            space.pool.map(lambda s: _scan(*tile, residual[s], genes[s], *lists), groups)

        for span in slices(inputs.count, len(x)):
            scan(span)


@kernel
def _scan(
    x: Array,
    offset: int,
    side: int,
    residual: Array,
    genes: Array,
    nonzeros: Nonzeros,
    thresholds: _Thresholds,
    shortlist: Shortlist,
) -> None:
    """Shortlist from 2Xᵀ(Y + R), `side` SNPs at a time.

    `x` is SNPs × n, from SNP `offset` on, and `residual` is Y + R, genes × n.
    """
    cis, lambda_snp, lambda_cis = thresholds
    scores = shortlist.scores
    half = np.empty((len(genes), side), x.dtype)  # half the gradient
    for left in range(0, len(x), side):
        width = min(side, len(x) - left)
        if width < side:
            half = np.empty((len(genes), width), x.dtype)
        np.dot(residual, x[left : left + width].T, half)
        first = offset + left
        for k in range(len(genes)):
            j = genes[k]
            near = cis[j, 0] < first + width and first < cis[j, 1]
            least = 0.5 * (min(lambda_snp, lambda_cis) if near else lambda_snp)
            limit = least * min(scores[j, 0], 1.0)
            for t in range(0, width, SIMD_WIDTH):
                if not any_exceeds(load(half, k, t), limit):
                    continue
                for c in range(t, t + SIMD_WIDTH):
                    if abs(half[k, c]) > limit and not is_set(nonzeros, j, first + c):
                        penalty = lambda_cis if cis[j, 0] <= first + c < cis[j, 1] else lambda_snp
                        offer(shortlist, j, first + c, 2 * abs(half[k, c]) / penalty)
                limit = least * min(scores[j, 0], 1.0)
