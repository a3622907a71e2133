"""The outer loop of alternating Newton coordinate descent, with or without blocks.

Minimises  −log|Λ| + tr(Syy Λ + 2 Sxyᵀ Θ + Λ⁻¹ Θᵀ Sxx Θ) + λ_Λ‖Λ‖₁ + λ_Θ‖Θ‖₁.
Iterations touch only the active sets. Scans of the whole gradient renew those and certify the end.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.errors import InputError
from cggm.solver.machinery.threads import Pool
from cggm.solver.newton.active_set import ActiveSet, pattern_of
from cggm.solver.newton.direction import newton_direction
from cggm.solver.newton.line_search import line_search
from cggm.solver.newton.theta_step import update_effects
from cggm.solver.problem import Optimality, Options, Penalties, Problem, Solution
from cggm.solver.scans.network import NetworkScanner, scan_network
from cggm.solver.scans.theta import CANDIDATE_FLOOR, ThetaScanner
from cggm.solver.sigma.pattern import Pattern
from cggm.solver.stopping import FULL, Effort, Progress
from cggm.solver.theta_entries import ThetaEntries
from cggm.solver.workspace import Workspace, workspace

_NO_ENTRIES = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)
_FINISHING = 1.5  # times the tolerances; a fit this near its end is not worth handing over
_RENEW = 3  # scan Θ a second time at this multiple of the tolerances, so the third can certify

INDEFINITE_START = "init: its precision matrix is not positive definite."

Leave = Callable[[Pattern], bool]


def entries_of(matrix: sp.spmatrix) -> tuple[Array, Array, Array]:
    """Rows, columns and values, in the types that the kernels take."""
    listed = sp.coo_matrix(matrix)
    return listed.row.astype(np.int64), listed.col.astype(np.int64), listed.data.astype(float)


class Alternating:
    """Keeps its state between calls of `solve`, so that each starts warm from the last."""

    def __init__(
        self, problem: Problem, options: Options, pool: Pool, space: Workspace | None = None
    ) -> None:
        self._problem, self._options = problem, options
        self.space = space or workspace(problem, options, pool)
        self._random = np.random.default_rng(options.seed)
        self._pairs = NetworkScanner(self.space)
        self._renewal_due = False  # whether this fit has yet to scan Θ on its way
        # (XΘ)ᵀ and R = Σ (XΘ)ᵀ, both genes × samples.
        self._load, self._spread = np.zeros_like(self.space.y), np.zeros_like(self.space.y)
        variance = self.space.variances
        self.restart(sp.diags(1 / np.where(variance > 0, variance, 1)), None)

    def restart(
        self, precision: sp.spmatrix, theta: sp.spmatrix | None, pattern: Pattern | None = None
    ) -> None:
        """Move to this point. `pattern` is that of `precision`, if the caller has it already."""
        first, second, values = entries_of(sp.triu(precision))
        if not (precision.diagonal() > 0).all():
            raise InputError(INDEFINITE_START)
        self.network = ActiveSet(
            self.space, pattern or pattern_of(self.space, first, second), values
        )
        if np.isnan(self.network.sigma.inverse.pivots).any():
            raise InputError(INDEFINITE_START)
        entries = _NO_ENTRIES if theta is None else entries_of(theta)
        self.effects = ThetaEntries(self.space, self._problem, *entries)
        self.scanner = ThetaScanner(self.space, self._problem)
        self._refresh()

    def solve(
        self, penalties: Penalties, effort: Effort = FULL, leave: Leave | None = None
    ) -> Solution:
        """Alternate the two steps, from the present point, until the stopping rule is met.

        If `leave` accepts an active set, the fit ends before that is factored, and `waiting` holds
        its new pairs.
        """
        converged = False
        self.waiting: tuple[Array, Array] | None = None
        history: list[dict[str, Any]] = []
        progress = Progress(self._options, effort)
        self._first_active_sets(penalties, leave)
        self._renewal_due = effort.certify
        while self.waiting is None:
            seed = int(self._random.integers(2**30))
            self._theta_step(penalties, seed)

            penalty = self.network.penalty(penalties.network)
            gradient, step = newton_direction(self.space, self.network, self._spread, penalty, seed)

            # The direction brings Λ's gradient with it, so this is the cheap place to stop.
            inside, size = self._network_optimality(gradient, penalty), self._size()
            state = self._optimality(penalties, gradient, inside, progress, effort.certify)
            converged = progress.met(state, size)
            record = progress.record(self._objective(penalties), state, size, *self._counts())
            history.append(record)
            if not progress.goes_on(record) or converged:
                break

            self._spread = line_search(
                self.space, self.network, self._load, self._spread, penalty, gradient, step
            )
            if self._pairs.due(inside.total):
                self._pairs.scan(self.network, self._spread, penalties.network, inside.total)
            self._grow_network(None if progress.near(state, size, _FINISHING) else leave)
        matrices = self.network.matrix(), self.effects.matrix()
        objective = history[-1]["objective"] if converged else self._objective(penalties)
        return Solution(*matrices, penalties, objective, converged, history)

    def _first_active_sets(self, penalties: Penalties, leave: Leave | None) -> None:
        if not self.scanner.work:
            self.renew_effects(penalties)
        self._pairs.scan(self.network, self._spread, penalties.network, inside=0.0)
        self._grow_network(leave)

    def _theta_step(self, penalties: Penalties, seed: int) -> None:
        penalty = self.effects.penalty(penalties)
        update_effects(self.space, self.network.sigma, self.effects, self._spread, penalty, seed)
        self._refresh()

    def _optimality(
        self,
        penalties: Penalties,
        gradient: Array,
        inside: Optimality,
        progress: Progress,
        certify: bool,
    ) -> Optimality:
        """Judge the active sets, then all of Λ, then all of Θ, going on only while the rule is met.

        `gradient` and `inside` are those of Λ's active set. The scans also renew the active sets.
        """
        effects, size = self._effects_optimality(penalties), self._size()
        state = inside.plus(effects)
        if not progress.met(state, size):
            if self._renewal_due and progress.met(state, size, _RENEW):
                self.renew_effects(penalties)
            return state

        zeros = self._pairs.scan(self.network, self._spread, penalties.network, inside.total)
        penalty = self.network.penalty(penalties.network)
        network = self._network_optimality(gradient, penalty, self.network.values != 0).plus(zeros)
        state = network.plus(effects)
        if not (certify and progress.met(state, size)):
            return state

        missed = self.renew_effects(penalties)
        return network.plus(missed).plus(self._effects_optimality(penalties))

    def _effects_optimality(self, penalties: Penalties) -> Optimality:
        gradient = self.effects.gradient(self.space.y + self._spread)
        return Optimality.of_effects(
            self.effects.values, gradient, self.effects.penalty(penalties), self.effects.twins
        )

    def largest_gradients(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """At the empty model, each gene's largest gradients, as (genes, sizes): in Λ, then in Θ."""
        scale = np.sqrt(self.space.variances.max())
        above = 2.1 * scale * max(self._problem.inputs.largest_norm, scale) or 1.0
        self.renew_effects(Penalties(above, above, above), floor=0.0)
        length = min(16, self._pairs.room(self.network))
        (genes, _, scores), _ = scan_network(
            self.space, self.network, self._spread, above, length, 0.0
        )
        effects = self.effects.genes, np.abs(self.effects.gradient(self.space.y))
        return (genes, scores * above), effects

    def renew_effects(self, penalties: Penalties, floor: float = CANDIDATE_FLOOR) -> Optimality:
        """Scan Θ's gradient for a new working set; returns a bound on what that leaves out."""
        residual = self.space.y + self._spread
        entries, missed = self.scanner.scan(self.effects, residual, penalties, floor)
        del self.effects, residual  # so that two sets of genotypes never coexist
        self.effects = ThetaEntries(self.space, self._problem, *entries)
        self._renewal_due = False
        return missed

    def _refresh(self) -> None:
        self.effects.load(self._load)
        self.network.sigma.inverse.solve(self._load, self._spread)

    def _grow_network(self, leave: Leave | None) -> None:
        """Bring the last scan's pairs into Λ's active set, and drop its zeros."""
        if (pairs := self._pairs.take()) is not None:
            first, second, values = self.network.entries_with(*pairs)
            pattern = pattern_of(self.space, first, second)
            if leave and leave(pattern):
                self.waiting = pairs
                return
            del self.network  # so that two factors never coexist
            self.network = ActiveSet(self.space, pattern, values)

    def _network_optimality(
        self, gradient: Array, penalty: Array, among: Array | bool = True
    ) -> Optimality:
        return Optimality.of(self.network.values, gradient, penalty, self.network.copies * among)

    def _size(self) -> float:
        network = self.network
        return float(network.copies @ np.abs(network.values) + np.abs(self.effects.values).sum())

    def _objective(self, penalties: Penalties) -> float:
        network, effects = self.network, self.effects
        size = network.penalty(penalties.network) * np.abs(network.values)
        objective = network.copies @ (network.covariance * network.values + size)
        objective -= np.log(network.sigma.inverse.pivots).sum()
        objective += 2 * np.vdot(self._load, self.space.y) + np.vdot(self._load, self._spread)
        return float(objective + effects.penalty(penalties) @ np.abs(effects.values))

    def _counts(self) -> tuple[tuple[int, int], tuple[int, int], int]:
        """Edges, active entries and blocks."""
        network, effects = self.network, self.effects
        edges = network.edges(), int(np.count_nonzero(effects.values))
        active = len(network.values) - len(self.space.y), len(effects.values)
        return edges, active, len(network.sigma.plan.blocks)
