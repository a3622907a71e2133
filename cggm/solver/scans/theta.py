"""One look at every entry of Θ's gradient, 2Xᵀ(Y + R), as tiled products that are never stored."""

from typing import NamedTuple

import numpy as np

from cggm._util.arrays import Array, slices
from cggm.solver.machinery import simd
from cggm.solver.machinery.jit import kernel
from cggm.solver.machinery.simd import SIMD_WIDTH, exceeds, load
from cggm.solver.problem import Optimality, Penalties, Problem
from cggm.solver.scans.shortlist import Nonzeros, Shortlist, is_set, offer
from cggm.solver.theta_entries import ThetaEntries
from cggm.solver.workspace import Workspace

CANDIDATES = 40
CANDIDATE_FLOOR = 0.8
ENTRY_BYTES = 120


class _Thresholds(NamedTuple):
    ranges: Array  # q × 2: the SNPs that are cis to each gene
    snp: float
    cis: float


class ThetaScanner:
    """Renews the working set, skipping genes that have hardly moved since their last scan."""

    def __init__(self, space: Workspace, problem: Problem) -> None:
        self._space, self._problem = space, problem
        q = len(space.y)
        self._cis = np.zeros((q, 2), np.int64) if problem.cis is None else problem.cis
        self._seen = np.zeros(space.y.shape, space.dtype)  # Y + R when last scanned
        # The largest gradient then left outside the working set: in trans, and in cis.
        self._bound = np.full((q, 2), np.inf)
        self.work = 0.0  # in whole scans

    def move_to(self, space: Workspace) -> None:
        """Go on under another sharing of the budget."""
        self._space = space

    def stale(self, residual: Array, penalties: Penalties) -> Array:
        """Genes that may have a violator outside the working set, by Cauchy–Schwarz."""
        moved = residual - self._seen
        drift = 2 * self._problem.inputs.largest_norm * np.sqrt(np.einsum("ij,ij->i", moved, moved))
        reach = self._bound + drift[:, None]
        return np.flatnonzero((reach[:, 0] > penalties.snp) | (reach[:, 1] > penalties.cis))

    def cramped(self, penalties: Penalties) -> bool:
        """Whether many genes' lists were cut short, which holds the edge count down."""
        return bool((self._bound > [penalties.snp, penalties.cis]).any(1).mean() > 0.02)

    def scan(
        self, effects: ThetaEntries, residual: Array, penalties: Penalties, floor: float
    ) -> tuple[tuple[Array, Array, Array], Optimality]:
        """The next working set's entries, and a bound on the subgradient outside it."""
        genes = self.stale(residual, penalties)
        q = len(residual)
        self.work += len(genes) / q
        self._seen[genes] = residual[genes]
        length = self._length(effects)
        shortlist = Shortlist.empty(q, length, floor)
        if len(genes) and self._problem.inputs.count:
            self._fill(shortlist, genes, effects, penalties)
        found, snps, scores = shortlist.entries()
        cut, overflow = shortlist.scores[:, 0].copy(), float(shortlist.overflow.sum())

        scanned = np.zeros(q, bool)
        scanned[genes] = True
        kept = (effects.values != 0) | ~scanned[effects.genes]
        fits = self._affordable(effects.snps[kept], snps, scores)
        np.maximum.at(cut, found[~fits], scores[~fits])
        overflow += float(np.maximum(scores[~fits] - 1, 0).sum())
        self._bound[genes] = cut[genes, None] * [penalties.snp, penalties.cis]
        entries = (
            np.concatenate([effects.snps[kept], snps[fits]]),
            np.concatenate([effects.genes[kept], found[fits]]),
            np.concatenate([effects.values[kept], np.zeros(fits.sum())]),
        )
        if (twins := self._problem.inputs.twins) is not None:
            overflow *= 1 + twins.max()
        worst = float(cut[genes].max(initial=1) - 1)
        return entries, Optimality(overflow * max(penalties.snp, penalties.cis), worst)

    def _length(self, effects: ThetaEntries) -> int:
        q, edges = len(self._seen), int(np.count_nonzero(effects.values))
        room = (self._space.budget.lists / ENTRY_BYTES - edges) // q
        return int(max(2, min(max(CANDIDATES, 2 * edges // q), room)))

    def _affordable(self, held: Array, snps: Array, scores: Array) -> Array:
        """Which new entries to take: the best, until their genotypes fill the budget."""
        p = self._problem.inputs.count
        room = int(self._space.budget.candidates // self._seen[0].nbytes)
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
        self, shortlist: Shortlist, genes: Array, effects: ThetaEntries, penalties: Penalties
    ) -> None:
        space, inputs = self._space, self._problem.inputs
        residual, fill = inputs.for_scan(np.ascontiguousarray(self._seen[genes, : space.n]))
        n = residual.shape[1]
        cells = space.budget.scratch / residual.itemsize
        side = max(SIMD_WIDTH, min(512, int(np.sqrt(cells / 4)) // SIMD_WIDTH * SIMD_WIDTH))
        tiles = int(max(1, min(8_000_000, space.pool.threads * cells / 2) // (side * n)))
        x = np.zeros((min(tiles * side, simd.padded(inputs.count)), n), space.dtype)
        parts = space.pool.threads * -(-len(genes) // (space.pool.threads * side))
        groups = slices(len(genes), -(-len(genes) // parts))
        nonzeros = Nonzeros(effects.starts, effects.snps, effects.values)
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
                if not exceeds(load(half, k, t), limit):
                    continue
                for c in range(t, t + SIMD_WIDTH):
                    if abs(half[k, c]) > limit and not is_set(nonzeros, j, first + c):
                        penalty = lambda_cis if cis[j, 0] <= first + c < cis[j, 1] else lambda_snp
                        offer(shortlist, j, first + c, 2 * abs(half[k, c]) / penalty)
                limit = least * min(scores[j, 0], 1.0)
