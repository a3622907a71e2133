"""Choosing the network's size by the Bayesian information criterion (BIC).

The penalty shrinks the edges, so the penalised likelihood would always ask for more of them. Each
network on the path is therefore judged after a refit: every gene is regressed on its neighbours and
SNPs by least squares. With n samples and q genes, extended BIC is then

    Σⱼ n log RSSⱼ + 2 · edges · (log n + 2γ log q),

since an edge enters two regressions.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from cggm._util.arrays import slices
from cggm._util.progress import portion
from cggm.solver.machinery import simd
from cggm.solver.machinery.threads import Pool
from cggm.solver.problem import Problem, Solution
from cggm.solver.small_regressions import residuals
from cggm.stats.regression import to_unit_length
from cggm.tuning.edge_count.search import Search

_START_TOLERANCE = 0.2  # the share by which the path's first fit may miss its edge targets
_START_PROGRESS_SHARE = 0.3  # of the progress bar, for that fit
_EDGE_RATIO_PER_STEP = 1.5  # aimed for, from one point of the path to the next
_FIRST_LOG_PENALTY_STEP = 0.05
_MIN_LOG_PENALTY_STEP = 0.005
_MAX_LOG_PENALTY_STEP = 0.25
_STOP_EDGE_RATIO = 1.3  # the path ends once its edges differ by this factor from its best point's
_MAX_POINTS_PER_DIRECTION = 40
_MAX_EDGES_PER_GENE = 25
_MIN_DOF_PER_EDGE = 8  # so in a small study the path ends at fewer edges per gene
_REFINEMENT_ROUNDS = 3
# A gap is not halved if BIC changes across it by less than this share of its gain over no network.
_FLAT_BIC_SHARE = 0.01
_POINT_PROGRESS_SHARE = 0.1  # of what remains of the progress bar, for each later fit
_BATCH_CELLS = 1_000_000
_MIN_RSS = 1e-6  # keeps the logarithm finite for a gene that is fitted exactly
_MIN_DOF_PER_REGRESSOR = 8  # limits the neighbours and SNPs that a gene is refitted on
_REGRESSOR_LIMIT_FLOOR = 4  # that limit is never lower, however few the samples


class Criterion:
    """Extended BIC of any network, given the SNP edges of one fit."""

    def __init__(
        self, problem: Problem, dof: int, gamma: float, pool: Pool, theta: sp.spmatrix
    ) -> None:
        n, q = problem.outputs.shape
        self._genes, self._dof, self._pool = q, dof, pool
        self._edge_cost = 2 * (np.log(dof) + 2 * gamma * np.log(q))
        # The densest network that is worth trying.
        self.most_edges = min(_MAX_EDGES_PER_GENE, dof / _MIN_DOF_PER_EDGE, (q - 1) / 2) * q
        edges = theta.tocoo()
        snps, row = np.unique(edges.row, return_inverse=True)
        self._variables = simd.zeros(q + len(snps), n, np.float32)
        self._variables[:q, :n] = (problem.outputs - problem.outputs.mean(0)).T
        problem.inputs.fill(self._variables[q:], snps.astype(np.int64))
        to_unit_length(self._variables)
        strongest = np.argsort(-np.abs(edges.data), kind="stable")
        self._snp_genes, self._snp_rows = edges.col[strongest], q + row[strongest]

    def __call__(self, precision: sp.spmatrix) -> float:
        """A gene is refitted only on as many variables as its samples can bear, strongest first.

        BIC holds for many more samples than variables. Beyond that, a hub would be credited with
        fitting noise, and in the end with fitting its samples exactly. All its edges are paid for.
        """
        upper, scale = sp.triu(precision, 1, format="coo"), np.sqrt(precision.diagonal())
        strongest = np.argsort(-np.abs(upper.data) / (scale[upper.row] * scale[upper.col]))
        pairs = np.column_stack([upper.row, upper.col])[strongest]
        gene = np.r_[self._snp_genes, pairs.ravel()].astype(int)
        regressor = np.r_[self._snp_rows, pairs[:, ::-1].ravel()]
        rank = pd.Series(gene).groupby(gene).cumcount().to_numpy()
        kept = rank < max(self._dof // _MIN_DOF_PER_REGRESSOR, _REGRESSOR_LIMIT_FLOOR)
        counts = np.bincount(gene[kept], minlength=self._genes)
        regressors = np.zeros((self._genes, counts.max(initial=1)), np.int32)
        regressors[gene[kept], rank[kept]] = regressor[kept]
        responses = np.arange(self._genes)[:, None]

        def log_rss(batch: slice) -> float:
            left = residuals(self._variables, responses[batch], regressors[batch], counts[batch])
            return np.log(np.einsum("ij,ij->i", left, left, dtype=float).clip(min=_MIN_RSS)).sum()

        batches = slices(self._genes, max(1, _BATCH_CELLS // self._variables.shape[1]))
        return self._dof * sum(self._pool.map(log_rss, batches)) + self._edge_cost * len(pairs)


class _Point(NamedTuple):
    fit: Solution
    edges: int
    bic: float

    @property
    def log_penalty(self) -> float:
        return np.log(self.fit.penalties.network)


class _Path:
    """Quick fits at several network penalties. Each gets its `bic` among the search's trials."""

    def __init__(self, search: Search, criterion: Criterion, start: Solution) -> None:
        self._search, self._criterion = search, criterion
        self.points: list[_Point] = []  # from the sparsest
        self._last = self._add(start)

    @property
    def best(self) -> _Point:
        return min(self.points, key=lambda point: point.bic)

    def _add(self, fit: Solution) -> _Point:
        point = _Point(fit, fit.count("network", None), self._criterion(fit.precision))
        self._search.trials[-1]["bic"] = round(point.bic, 2)
        self.points = sorted([*self.points, point], key=lambda point: -point.log_penalty)
        return point

    def _visit(self, log_penalty: float, origin: _Point) -> _Point:
        if origin is not self._last:
            self._search.start_from(origin.fit)
        penalties = origin.fit.penalties._replace(network=float(np.exp(log_penalty)))
        with portion(_POINT_PROGRESS_SHARE):
            self._last = self._add(self._search.explore(penalties))
        return self._last

    def extend(self, denser: bool) -> None:
        """Go on from one end of the path, until the best point lies well behind."""
        point, step = self.points[-1 if denser else 0], _FIRST_LOG_PENALTY_STEP
        for _ in range(_MAX_POINTS_PER_DIRECTION):
            at_limit = point.edges >= self._criterion.most_edges if denser else not point.edges
            if at_limit or _log_ratio(point, self.best) >= np.log(_STOP_EDGE_RATIO):
                return
            last, point = point, self._visit(point.log_penalty + (-step if denser else step), point)
            wanted = step * np.log(_EDGE_RATIO_PER_STEP) / max(_log_ratio(point, last), 1e-3)
            step = np.clip(wanted, _MIN_LOG_PENALTY_STEP, min(2 * step, _MAX_LOG_PENALTY_STEP))

    def refine(self) -> None:
        """Halve the gaps beside the best point, for as long as BIC changes much across them.

        A quick fit keeps a trace of where it started, so each starts from the sparser side.
        """
        genes = self.best.fit.precision.shape[0]
        gain = self._criterion(sp.eye(genes, format="csr")) - self.best.bic
        for _ in range(_REFINEMENT_ROUNDS):
            best = self.best
            for sparser, denser in pairwise(self.points):
                is_steep = abs(sparser.bic - denser.bic) > _FLAT_BIC_SHARE * gain
                if is_steep and (best is sparser or best is denser):
                    self._visit((sparser.log_penalty + denser.log_penalty) / 2, sparser)


def _log_ratio(one: _Point, other: _Point) -> float:
    return abs(np.log((one.edges + 1) / (other.edges + 1)))


def choose_by_bic(
    search: Search,
    criterion_given: Callable[[sp.spmatrix], Criterion],
    fixed: dict[str, float],
    targets: dict[str, int],
    genes: int,
) -> tuple[int, list[str]]:
    """The number of network edges of least BIC, and any warning.

    `fixed` and `targets` are for the SNP penalties. The path starts at about one edge for each
    gene, and keeps the SNP penalties found there. The search is left at the path's best point.
    """
    with portion(_START_PROGRESS_SHARE):
        start = search.run(fixed, targets | {"network": genes - 1}, _START_TOLERANCE).solution
    criterion = criterion_given(start.theta)
    path = _Path(search, criterion, start)
    path.extend(denser=True)
    path.extend(denser=False)
    path.refine()
    chosen, warnings = path.best, []
    search.start_from(chosen.fit)
    if criterion.most_edges <= chosen.edges < genes * (genes - 1) / 2:
        warnings.append(
            f"BIC was still falling at {chosen.edges:,} network edges, so the search stopped "
            "there. Raise the value of penalty.network, which is extended BIC's γ, by 0.5."
        )
    return chosen.edges, warnings
