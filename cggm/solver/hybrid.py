"""`method: block`: the Newton engine, which hands a large, well-connected network to dual ascent.

Both end by the same stopping rule on the same objective. If dual ascent cannot hold Σ within the
budget, or fails, the Newton engine takes the fit back for good.
"""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from cggm.errors import InputError
from cggm.solver.dual.ascent import Diverged, DualAscent
from cggm.solver.dual.dense_inverse import NotPositiveDefinite
from cggm.solver.dual.graph import SparsePrecision
from cggm.solver.dual.point import CovarianceTooLarge
from cggm.solver.machinery.threads import Pool
from cggm.solver.newton.active_set import pattern_of
from cggm.solver.newton.alternating import Alternating
from cggm.solver.problem import (
    INDEFINITE_START,
    Entries,
    Gradients,
    Options,
    Penalties,
    Problem,
    Solution,
)
from cggm.solver.sigma.blocks import separators_fill_block
from cggm.solver.sigma.pattern import Pattern
from cggm.solver.stopping import FULL, Effort
from cggm.solver.working_set import WorkingSet
from cggm.solver.workspace import Workspace, workspace

log = logging.getLogger(__name__)

# Dual ascent is quicker unless the network is small or nearly a tree. The width of a network is the
# number of entries in its factor's longest column. Either of two tests hands the fit over.
_MIN_WIDTH = 30  # the first test: this width, in a large component
_LARGE_COMPONENT_GENES = 300
_PAIRS_PER_SNP_EDGE = 3  # SNP edges slow dual ascent more, so where they abound it must be wider
_MIN_SQUARED_WIDTH_PER_PAIR = 14  # the second test; a sweep's time follows the active pairs
_MIN_COMPONENT_SHARE = 1 / 4  # of the connected genes, in the largest; Σ is held for them all

History = list[dict[str, Any]]


class Hybrid:
    """A `base.Solver` that runs one engine at a time.

    `engine` is None only between two engines. The old one is let go before the new one is made,
    since there is not memory for both.
    """

    def __init__(self, problem: Problem, options: Options, pool: Pool) -> None:
        self._problem, self._space = problem, workspace(problem, options, pool)
        self._dual_allowed = options.method == "block"
        self.engine: Alternating | DualAscent | None = Alternating(self._space, problem)
        self._last_exact: Solution | None = None  # to fall back on

    def solve(self, penalties: Penalties, effort: Effort = FULL) -> Solution:
        unfinished = None  # the Newton engine's, if it hands this fit over
        if isinstance(self.engine, Alternating):
            solution = self.engine.solve(penalties, effort, self._suits_dual)
            if not self.engine.handed_over:
                return solution
            unfinished = self._last_exact = solution
        try:
            solution = self._dual(unfinished).solve(penalties, effort)
        except (Diverged, NotPositiveDefinite, CovarianceTooLarge, InputError) as reason:
            log.info("Going on by the paper's loop (%s)", type(reason).__name__)
            self._dual_allowed = False
        if not self._dual_allowed:  # outside the handler, whose traceback would keep Σ alive
            solution = self._fall_back().solve(penalties, effort)
        if solution.exact:
            self._last_exact = solution
        earlier = unfinished.history if unfinished else []
        return replace(solution, history=_joined(earlier, solution.history))

    def restart(self, precision: sp.spmatrix, theta: sp.spmatrix) -> None:
        upper = Entries.of(sp.triu(precision))
        pattern = pattern_of(self._space, upper.rows, upper.columns)
        if not self._suits_dual(pattern):
            return self._newton().restart(precision, theta, pattern)
        self.engine = None
        del pattern, upper
        space = self._dual_space()
        working_set = WorkingSet(space, self._problem, theta)
        try:
            self.engine = DualAscent(
                space, self._problem, SparsePrecision.of(precision), working_set
            )
            self.engine.start_exactly()
        except NotPositiveDefinite:
            self._newton()
            raise InputError(INDEFINITE_START) from None

    def largest_gradients(self) -> dict[str, Gradients]:
        return self._newton().largest_gradients()

    def renew_working_set(self, penalties: Penalties) -> None:
        assert self.engine
        self.engine.theta.renew(self.engine.residual(), penalties)

    def working_set_is_truncated(self, penalties: Penalties) -> bool:
        assert self.engine
        return self.engine.theta.is_truncated(penalties)

    def _suits_dual(self, pattern: Pattern) -> bool:
        """Whether dual ascent would be quicker on this active set, and has room for it."""
        space, sizes = self._space, np.bincount(pattern.component)
        connected, pairs = sizes[sizes > 1].sum(), len(pattern.owner) - len(pattern.order)
        if not (self._dual_allowed and 0 < _MIN_COMPONENT_SHARE * connected <= sizes.max()):
            return False
        if connected > space.budget.covariance_genes:
            return False
        if pattern.fill is None:
            return True
        if separators_fill_block(pattern, space.budget, space.n, space.dtype.itemsize):
            return True
        widest = np.diff(pattern.fill.column_starts).max()
        snp_edges = self.engine.theta.edges() if self.engine else 0
        wide = _MIN_WIDTH * max(1, _PAIRS_PER_SNP_EDGE * snp_edges / pairs)
        is_large = widest >= wide and sizes.max() >= _LARGE_COMPONENT_GENES
        return bool(is_large or widest**2 >= _MIN_SQUARED_WIDTH_PER_PAIR * max(pairs, len(space.y)))

    def _dual(self, unfinished: Solution | None) -> DualAscent:
        """The dual engine. It is made if the Newton engine has left a fit `unfinished`."""
        assert self.engine
        if unfinished:
            start, theta = SparsePrecision.of(unfinished.precision), self.engine.theta
            self.engine, space = None, self._dual_space()
            theta.use_budget_of(space)
            self.engine = DualAscent(space, self._problem, start, theta)
            self.engine.take_over(unfinished)
        assert isinstance(self.engine, DualAscent)
        return self.engine

    def _newton(self) -> Alternating:
        """The Newton engine. If it has to be made, it stands at the empty model."""
        if not isinstance(self.engine, Alternating):
            self.engine = None
            self.engine = Alternating(self._space, self._problem)
        return self.engine

    def _fall_back(self) -> Alternating:
        """The Newton engine, at the last point that is known to be sound."""
        newton = self._newton()
        if self._last_exact is not None:
            newton.restart(self._last_exact.precision, self._last_exact.theta)
        return newton

    def _dual_space(self) -> Workspace:
        return replace(self._space, budget=self._space.budget.for_dual_ascent())


def _joined(first: History, second: History) -> History:
    """One fit's history, from those of its two engines."""
    spent = first[-1]["seconds"] if first else 0
    return first + [
        step | {"iteration": len(first) + step["iteration"], "seconds": spent + step["seconds"]}
        for step in second
    ]
