"""The scan of Θ's gradient, 2Xᵀ(Y + R): which genes need one, and what comes of it."""

import numpy as np
from scipy.special import ndtri

from cggm._util.arrays import Array, thinned
from cggm._util.progress import portion
from cggm.solver.inputs import Inputs
from cggm.solver.machinery import simd
from cggm.solver.machinery.jit import kernel
from cggm.solver.problem import Entries, Optimality, Penalties, Problem
from cggm.solver.scans.shortlist import Nonzeros, Shortlist
from cggm.solver.scans.spans import KeptLinks
from cggm.solver.scans.theta_products import Lists, Thresholds, shortlist_snps
from cggm.solver.workspace import Workspace

CANDIDATES_PER_GENE = 40  # more if genes have many edges, and fewer if the budget is tight
CANDIDATE_FLOOR = 0.8  # a candidate's gradient must reach this share of its penalty
ENTRY_BYTES = 120  # for each entry of the working set
_TRUSTED_DRIFT = 0.05  # a scanner that is not `certain` assumes no gradient grows by a larger share
_PAIRS_PER_NETWORK_PAIR = 30  # SNP–gene pairs that take as long to scan as a gene pair takes to fit
_MAX_TRUNCATED_SHARE = 0.02  # of the genes; beyond it, the working set counts as truncated
# So many pass `chance_gradients`. It is more than a list holds, since linked SNPs pass in runs.
_CHANCE_GRADIENTS = 3 * CANDIDATES_PER_GENE
_MIN_SNPS_FOR_FLOOR = 10_000  # fewer are quickly scanned, and may all be linked
_TYPICAL_SNPS = 100


def chance_gradients(space: Workspace, inputs: Inputs) -> Array:
    """For each gene at the empty model, a gradient that by chance alone enough SNPs would exceed.

    A scan for the largest need not look closely at any below it.
    """
    if inputs.count < _MIN_SNPS_FOR_FLOOR:
        return np.zeros(len(space.y))
    snps = thinned(np.arange(inputs.count), _TYPICAL_SNPS).copy()
    x = simd.zeros(len(snps), space.n, space.dtype)
    inputs.fill(x, snps)
    sd = 2 * np.median(np.linalg.norm(x, axis=1)) * np.sqrt(space.variances / space.n)
    return -ndtri(_CHANCE_GRADIENTS / inputs.count / 2) * sd


class ThetaScanner:
    """Finds each gene's best candidates. It skips genes that have hardly moved since their scan.

    A `certain` scanner skips a gene only if that is provably safe. Any other takes it on trust that
    residuals move little, and skips a gene unless its candidates stopped just short of the penalty.
    """

    def __init__(self, space: Workspace, problem: Problem, certain: bool) -> None:
        self.space, self._problem = space, problem
        q = len(space.y)
        self._cis = np.zeros(0, np.int64) if problem.cis is None else problem.cis.bounds
        # Y + R when last scanned.
        self._seen = np.zeros(space.y.shape, space.dtype) if certain else None
        # The largest gradient then left outside the working set: in trans, and in cis.
        self._bound = np.full((q, 2), np.inf)
        self._links = KeptLinks() if certain else None  # any other seldom scans twice
        self.has_scanned = False

    def is_truncated(self, penalties: Penalties) -> bool:
        """Whether many genes had violators for which their lists had no room."""
        truncated = (self._bound > [penalties.snp, penalties.cis]).any(1)
        return bool(truncated.mean() > _MAX_TRUNCATED_SHARE)

    def scan(
        self, present: Nonzeros, residual: Array, penalties: Penalties, floor: float | Array
    ) -> tuple[Entries, Optimality]:
        """The working set to follow the `present` one, and a bound on the subgradient outside."""
        genes, q = self.stale(residual, penalties), len(residual)
        self.has_scanned = True
        if self._seen is not None:
            self._seen[genes] = residual[genes]
        shortlist = Shortlist.empty(q, self._length(present), floor)
        if len(genes) and self._problem.inputs.count:
            thresholds = Thresholds(self._cis, penalties.snp, penalties.cis)
            inputs = self._problem.inputs
            with portion(self._share_of_fit(len(genes))):
                lists = Lists(present, thresholds, shortlist)
                shortlist_snps(self.space, inputs, genes, residual, lists, self._links)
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

    def stale(self, residual: Array, penalties: Penalties) -> Array:
        """The genes that may now have a violator outside the working set, by Cauchy–Schwarz."""
        if self._seen is None:
            reach = self._bound * (1 + _TRUSTED_DRIFT)
        else:
            distance = _distances(residual, self._seen)
            reach = self._bound + 2 * self._problem.inputs.largest_norm * distance[:, None]
        return np.flatnonzero((reach[:, 0] > penalties.snp) | (reach[:, 1] > penalties.cis))

    def _share_of_fit(self, genes: int) -> float:
        """Roughly how much of what remains of a fit goes to scanning so many genes."""
        if self._seen is None:  # a fit of Θ alone is little more than its scan
            return 0.8
        pairs = genes * self._problem.inputs.count
        return 0.4 * pairs / (pairs + _PAIRS_PER_NETWORK_PAIR * len(self.space.y) ** 2)

    def _length(self, present: Nonzeros) -> int:
        """How many candidates each gene may have."""
        q, edges = len(self.space.y), int(np.count_nonzero(present.values))
        room = (self.space.budget.lists / ENTRY_BYTES - edges) // q
        return int(max(2, min(max(CANDIDATES_PER_GENE, 2 * edges // q), room)))

    def _affordable(self, held: Array, snps: Array, scores: Array) -> Array:
        """Which new entries to take: the best, until their genotypes fill the budget."""
        p = self._problem.inputs.count
        row_bytes = self.space.y.shape[1] * self.space.dtype.itemsize
        room = int(self.space.budget.candidates // row_bytes)
        if min(p, len(held) + len(snps)) <= room:
            return np.ones(len(snps), bool)
        best = np.zeros(p)
        np.maximum.at(best, snps, scores)
        best[held] = np.inf
        room = max(room, int(np.isinf(best).sum() * 1.05) + 1)
        chosen = np.zeros(p, bool)
        chosen[np.argsort(-best, kind="stable")[:room]] = True
        return chosen[snps]


@kernel
def _distances(a: Array, b: Array) -> Array:
    """Between each row of `a` and the same row of `b`."""
    distances = np.empty(len(a))
    for j in range(len(a)):
        squares = 0.0
        for t in range(a.shape[1]):
            squares += (a[j, t] - b[j, t]) ** 2
        distances[j] = np.sqrt(squares)
    return distances
