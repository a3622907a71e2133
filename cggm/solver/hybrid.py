"""`method: block`: the paper's loop, which hands a large, filled-in network to dual ascent.

Both end by the same stopping rule on the same objective. If dual ascent cannot hold Σ within the
budget, or fails, the paper's loop takes the fit back for good.
"""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.errors import InputError
from cggm.solver.dual.ascent import Diverged, DualAscent
from cggm.solver.dual.dense_inverse import NotDefinite
from cggm.solver.dual.graph import Precision
from cggm.solver.dual.point import OutOfRoom
from cggm.solver.machinery.threads import Pool
from cggm.solver.newton.active_set import pattern_of
from cggm.solver.newton.alternating import INDEFINITE_START, Alternating, entries_of
from cggm.solver.problem import Options, Penalties, Problem, Solution
from cggm.solver.scans.theta import ThetaScanner
from cggm.solver.sigma.blocks import is_cramped
from cggm.solver.sigma.pattern import Pattern
from cggm.solver.stopping import FULL, Effort
from cggm.solver.theta_entries import ThetaEntries
from cggm.solver.workspace import Workspace

log = logging.getLogger(__name__)

# A factor fills in if its widest column has this many entries, or its square this many for each
# active pair, of which a sweep's time goes with the number.
_WIDE, _WIDE_FOR_ITS_PAIRS = 500, 14
_LEAST_SHARE = 1 / 4  # of the connected genes, in the largest component: Σ is held for them all


def _joined(first: list[dict[str, Any]], second: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """One fit's history, from those of its two parts."""
    spent = first[-1]["seconds"] if first else 0
    return first + [
        step | {"iteration": len(first) + step["iteration"], "seconds": spent + step["seconds"]}
        for step in second
    ]


class Hybrid:
    def __init__(self, problem: Problem, options: Options, pool: Pool) -> None:
        self._problem, self._arguments = problem, (problem, options, pool)
        self._allowed = options.method == "block"
        self.current: Alternating | DualAscent = Alternating(*self._arguments)
        self._space = self.current.space
        self._last: Solution | None = None  # to fall back on

    def largest_gradients(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        return self._newton().largest_gradients()

    def restart(self, precision: sp.spmatrix, theta: sp.spmatrix) -> None:
        """Move to this point."""
        pattern = pattern_of(self._space, *entries_of(sp.triu(precision))[:2])
        if not self._suits(pattern):
            return self._newton().restart(precision, theta, pattern)
        del self.current, pattern
        start, space = Precision.of(precision), self._dual_space()
        effects = ThetaEntries(space, self._problem, *entries_of(theta))
        parts = effects, ThetaScanner(space, self._problem)
        try:
            self.current = DualAscent(space, self._problem, start, parts, self._capacity())
        except NotDefinite:
            self.current = Alternating(*self._arguments, self._space)
            raise InputError(INDEFINITE_START) from None

    def solve(self, penalties: Penalties, effort: Effort = FULL) -> Solution:
        history, pairs = [], None
        if isinstance(self.current, Alternating):
            solution = self.current.solve(penalties, effort, self._suits)
            if (pairs := self.current.waiting) is None:
                return solution
            history, self._last = solution.history, solution
        try:
            solution = self._dual().solve(penalties, effort, pairs)
        except (Diverged, NotDefinite, OutOfRoom, InputError) as reason:
            log.info("Going on by the paper's loop (%s)", type(reason).__name__)
            self._allowed = False
        if not self._allowed:  # outside the handler, whose traceback would keep Σ alive
            self._fall_back()
            solution = self.current.solve(penalties, effort)
        self._last = solution if solution.exact else self._last
        return replace(solution, history=_joined(history, solution.history))

    def _suits(self, pattern: Pattern) -> bool:
        """Whether dual ascent would be quicker on this active set, and has room for it."""
        space, sizes = self._space, np.bincount(pattern.component)
        connected, pairs = sizes[sizes > 1].sum(), len(pattern.owner) - len(pattern.order)
        if not (self._allowed and 0 < _LEAST_SHARE * connected <= sizes.max()):
            return False
        if connected > self._capacity():
            return False
        if pattern.fill is None or is_cramped(pattern, space.budget, space.n, space.dtype.itemsize):
            return True
        widest = np.diff(pattern.fill[0]).max()
        return bool(widest >= _WIDE or widest**2 >= _WIDE_FOR_ITS_PAIRS * max(pairs, len(space.y)))

    def _dual(self) -> DualAscent:
        """Made, if need be, where the paper's loop left off."""
        if isinstance(self.current, Alternating):
            space, parts = self._dual_space(), (self.current.effects, self.current.scanner)
            start = Precision.of(self.current.network.matrix())
            del self.current
            parts[1].move_to(space)
            self.current = DualAscent(space, self._problem, start, parts, self._capacity())
        return self.current

    def _fall_back(self) -> None:
        newton = self._newton()
        if self._last is not None:
            newton.restart(self._last.precision, self._last.theta)

    def _newton(self) -> Alternating:
        current = vars(self).pop("current", None)  # there is none if dual ascent failed to start
        if not isinstance(current, Alternating):
            del current  # so that the two never coexist
            current = Alternating(*self._arguments, self._space)
        self.current = current
        return current

    def _dual_space(self) -> Workspace:
        return replace(self._space, budget=self._space.budget.for_dual_ascent())

    def _capacity(self) -> int:
        return self._space.budget.covariance_genes
