"""The outer loop of alternating Newton coordinate descent, with or without blocks.

Iterations touch only the active sets. Scans of the whole gradient renew those, and certify the end.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.errors import InputError
from cggm.solver.newton.active_set import ActiveSet, PairScanner, pattern_of
from cggm.solver.newton.direction import newton_direction
from cggm.solver.newton.line_search import line_search
from cggm.solver.newton.theta_step import update_theta
from cggm.solver.problem import (
    INDEFINITE_START,
    Entries,
    Gradients,
    Optimality,
    Penalties,
    Problem,
    Solution,
)
from cggm.solver.scans.theta import chance_gradients
from cggm.solver.sigma.pattern import Pattern
from cggm.solver.stopping import FULL, Counts, Effort, StoppingRule
from cggm.solver.working_set import WorkingSet
from cggm.solver.workspace import Workspace

_NO_HAND_OVER_SLACK = 1.5  # within this multiple of the tolerances, a fit keeps its engine
# Scan Θ a second time at this multiple of the tolerances, so that the third scan can certify.
_RENEW_SLACK = 3

_FIRST_GUESS_GRADIENTS = 16  # each gene's largest in Λ, from which a first penalty is guessed

HandOver = Callable[[Pattern], bool]  # whether another engine should take on this active set


class Alternating:
    """The Newton engine. `network` holds Λ, and `theta` holds Θ."""

    def __init__(self, space: Workspace, problem: Problem) -> None:
        """Start at the empty model."""
        self._space, self._problem = space, problem
        self._random = np.random.default_rng(space.options.seed)
        self._scanner = PairScanner(space)
        self._x_theta, self._sigma_x_theta = np.zeros_like(space.y), np.zeros_like(space.y)
        self.handed_over = False  # whether the last fit ended so that another engine could go on
        self.restart(sp.diags(1 / np.where(space.variances > 0, space.variances, 1)), None)

    def restart(
        self, precision: sp.spmatrix, theta: sp.spmatrix | None, pattern: Pattern | None = None
    ) -> None:
        """Move to this point. `pattern` is that of `precision`, if the caller has it already."""
        if not (precision.diagonal() > 0).all():
            raise InputError(INDEFINITE_START)
        upper = Entries.of(sp.triu(precision))
        pattern = pattern or pattern_of(self._space, upper.rows, upper.columns)
        self.network = ActiveSet(self._space, pattern, upper.values)
        if np.isnan(self.network.sigma.inverse.pivots).any():
            raise InputError(INDEFINITE_START)
        self.theta = WorkingSet(self._space, self._problem, theta)
        self._update_products()

    def solve(
        self, penalties: Penalties, effort: Effort = FULL, hand_over: HandOver | None = None
    ) -> Solution:
        """Alternate the two steps, from the present point, until the stopping rule is met.

        If `hand_over` accepts an active set, the fit ends before that set is factored.
        """
        rule, converged = StoppingRule(self._space.options, effort), False
        self.handed_over = False
        if not self.theta.was_scanned:
            self.theta.renew(self.residual(), penalties)
        self._scanner.scan(self.network, self._sigma_x_theta, penalties.network, inside=0.0)
        self._grow_network(hand_over)
        self.theta.renewal_due = effort.scan_theta
        while not self.handed_over:
            seed = int(self._random.integers(2**30))
            self._theta_step(penalties, seed)

            penalty = self.network.penalty(penalties.network)
            gradient, step = newton_direction(
                self._space, self.network, self._sigma_x_theta, penalty, seed
            )

            # The direction brings Λ's gradient with it, so this is the cheap place to stop.
            inside, size = self.network.optimality(gradient, penalty), self._size()
            state = self._optimality(penalties, gradient, inside, rule, effort.scan_theta)
            converged = rule.met(state, size)
            rule.record(self._objective(penalties), state, size, self._counts())
            if converged or rule.is_exhausted():
                break

            self._sigma_x_theta = line_search(
                self._space,
                self.network,
                self._x_theta,
                self._sigma_x_theta,
                penalty,
                gradient,
                step,
            )
            if self._scanner.is_due(inside.total):
                self._scanner.scan(
                    self.network, self._sigma_x_theta, penalties.network, inside.total
                )
            self._grow_network(
                None if rule.within_tolerance(state, size, _NO_HAND_OVER_SLACK) else hand_over
            )
        return Solution(
            precision=self.network.matrix(),
            theta=self.theta.matrix(),
            penalties=penalties,
            objective=rule.history[-1]["objective"] if converged else self._objective(penalties),
            converged=converged,
            history=rule.history,
        )

    def residual(self) -> Array:
        """Y + R, genes × samples."""
        return self._space.y + self._sigma_x_theta

    def largest_gradients(self) -> dict[str, Gradients]:
        """Each gene's largest gradients at the empty model, for "network" and for "snp"."""
        scale = np.sqrt(self._space.variances.max())
        ceiling = 2.1 * scale * max(self._problem.inputs.largest_norm, scale) or 1.0  # above all
        floor = chance_gradients(self._space, self._problem.inputs) / ceiling
        self.theta.renew(self.residual(), Penalties(ceiling, ceiling, ceiling), floor)
        length = min(_FIRST_GUESS_GRADIENTS, self._scanner.room(self.network))
        found = self.network.scan(self._sigma_x_theta, ceiling, length, floor=0.0)
        return {
            "network": Gradients(found.pairs.first, found.scores * ceiling),
            "snp": Gradients(self.theta.genes, np.abs(self.theta.gradient(self._space.y))),
        }

    def _theta_step(self, penalties: Penalties, seed: int) -> None:
        penalty = self.theta.penalty(penalties)
        update_theta(
            self._space, self.network.sigma, self.theta, self._sigma_x_theta, penalty, seed
        )
        self._update_products()

    def _update_products(self) -> None:
        self.theta.x_theta(self._x_theta)
        self.network.sigma.inverse.solve(self._x_theta, self._sigma_x_theta)

    def _optimality(
        self,
        penalties: Penalties,
        gradient: Array,
        inside: Optimality,
        rule: StoppingRule,
        scan_theta: bool,
    ) -> Optimality:
        """Judge the active sets, then all of Λ, then all of Θ, going on only while the rule is met.

        `gradient` and `inside` are those of Λ's active set. The scans also renew the active sets.
        """
        of_theta, size = self.theta.optimality(self.residual(), penalties), self._size()
        state = inside.plus(of_theta)
        if not rule.met(state, size):
            if self.theta.renewal_due and rule.met(state, size, _RENEW_SLACK):
                self.theta.renew(self.residual(), penalties)
            return state

        network = self.network
        zeros = self._scanner.scan(network, self._sigma_x_theta, penalties.network, inside.total)
        penalty = network.penalty(penalties.network)
        of_network = network.optimality(gradient, penalty, among=network.values != 0).plus(zeros)
        state = of_network.plus(of_theta)
        if not (scan_theta and rule.met(state, size)):
            return state

        outside = self.theta.renew(self.residual(), penalties)
        return of_network.plus(outside).plus(self.theta.optimality(self.residual(), penalties))

    def _grow_network(self, hand_over: HandOver | None) -> None:
        """Bring the last scan's pairs into Λ's active set, and drop its zeros."""
        if (pairs := self._scanner.take()) is None:
            return
        entries = self.network.entries_with(pairs)
        pattern = pattern_of(self._space, entries.rows, entries.columns)
        if hand_over and hand_over(pattern):
            self.handed_over = True
        else:
            self.network.replace(pattern, entries.values)

    def _size(self) -> float:
        """The l1 norm of Λ and Θ."""
        return float(self.network.copies @ np.abs(self.network.values) + self.theta.l1_norm())

    def _objective(self, penalties: Penalties) -> float:
        network, x_theta = self.network, self._x_theta
        penalised = network.penalty(penalties.network) * np.abs(network.values)
        objective = network.copies @ (network.covariance * network.values + penalised)
        objective -= np.log(network.sigma.inverse.pivots).sum()
        objective += 2 * np.vdot(x_theta, self._space.y) + np.vdot(x_theta, self._sigma_x_theta)
        return float(objective + self.theta.penalty(penalties) @ np.abs(self.theta.values))

    def _counts(self) -> Counts:
        return Counts(
            network_edges=self.network.edges(),
            snp_edges=self.theta.edges(),
            active_network=len(self.network.values) - len(self._space.y),
            active_snp=len(self.theta.values),
            blocks=len(self.network.sigma.plan.blocks),
            engine="newton",
        )
