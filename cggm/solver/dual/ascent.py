"""The loop of dual ascent: sweep until the stopping rule seems met, then certify that it is.

A sweep does not know the subgradient. It knows only its *change*: how much the two triangles of Λ
disagree, plus how far Θ moved. The change falls with the subgradient, so it tells when to certify.
"""

import math

import numpy as np

from cggm._util.arrays import Array
from cggm.solver.dual.dense_inverse import NotPositiveDefinite
from cggm.solver.dual.graph import SparsePrecision
from cggm.solver.dual.over_relaxation import OverRelaxation
from cggm.solver.dual.point import DualPoint
from cggm.solver.problem import Optimality, Penalties, Problem, Solution
from cggm.solver.scans.network import Pairs
from cggm.solver.stopping import Counts, Effort, StoppingRule
from cggm.solver.working_set import WorkingSet
from cggm.solver.workspace import Workspace

# The stopping rule's two measures are about these multiples of a sweep's change, as a share of the
# parameters, on networks with strong shared factors. A certificate that fails costs many sweeps.
_CRITERION_PER_CHANGE, _VIOLATION_PER_CHANGE = 60, 1000
_SETTLED = 10  # edge counts no longer move once this multiple of the change meets the rule
_RESCAN = 0.25  # scan Λ again once the change has fallen to this share of what it then was
_RENEW = 10  # scan Θ a second time at this multiple of the tolerances
_CERTIFY = 10  # certify only if the last scan of Λ came within this multiple of the tolerances
_FEW_SNPS = 1 / 3  # of the genes; up to here, Θ is scanned whenever Λ is


class Diverged(Exception):
    """Dual ascent has left the feasible region, or cannot reach a point worth certifying."""


class DualAscent:
    """The dual engine. Making one raises NotPositiveDefinite unless `precision` is so."""

    def __init__(
        self, space: Workspace, problem: Problem, precision: SparsePrecision, theta: WorkingSet
    ) -> None:
        self._space, self._problem, self.theta = space, problem, theta
        self._point = DualPoint(space, precision)
        self._relaxation = OverRelaxation()
        self._change_inflation = 1.0  # grows whenever the change proves to have been too hopeful
        self._evaluate()

    def solve(self, penalties: Penalties, effort: Effort, pairs: Pairs | None = None) -> Solution:
        """Fit from the present point. Candidate `pairs`, if given, spare the first scan of Λ.

        It raises Diverged, NotPositiveDefinite or CovarianceTooLarge if it cannot go on.
        """
        rule = StoppingRule(self._space.options, effort)
        if not self.theta.was_scanned:
            self._renew(penalties)
        self.theta.renewal_due = effort.scan_theta
        self._relaxation.start_over()
        network_zeros = self._scan(penalties) if pairs is None else Optimality(math.inf, math.inf)
        change_at_scan = math.inf
        self._point.grow(pairs)
        while True:
            change, size = self._sweep(penalties), self._size()
            state = self._estimate(change, size) if effort.exact else _settling(change)
            if self.theta.renewal_due and rule.met(_settling(change), size, _RENEW):
                state = state.plus(self._renew(penalties))

            ending = rule.met(state, size)
            scan_was_clean = rule.within_tolerance(network_zeros, size, 1)
            certifying = effort.exact and (
                rule.is_last() or (ending and rule.within_tolerance(network_zeros, size, _CERTIFY))
            )
            scanning = not scan_was_clean and (
                ending or change < max(_RESCAN * change_at_scan, network_zeros.total)
            )
            if certifying:
                state, network_zeros = self._certify(penalties, rule, effort.scan_theta)
            elif scanning:
                network_zeros, change_at_scan = self._scan(penalties), change
                state = state.plus(network_zeros)

            converged = rule.met(state, size) and (certifying or not effort.exact)
            rule.record(self._objective(penalties), state, size, self._counts())
            if converged or rule.is_exhausted():
                break
            if certifying or scanning:
                self._point.grow()
        if effort.exact and not certifying:
            raise Diverged  # the iterations ran out before an exact check
        return Solution(
            precision=self._point.precision.matrix(),
            theta=self.theta.matrix(),
            penalties=penalties,
            objective=rule.history[-1]["objective"],
            converged=converged,
            history=rule.history,
            exact=effort.exact,
        )

    def residual(self) -> Array:
        """Y − F, genes × samples, in working precision."""
        return np.subtract(self._space.y, self._point.fitted, dtype=self._space.dtype)

    def _renew(self, penalties: Penalties) -> Optimality:
        return self.theta.renew(self.residual(), penalties)

    def _sweep(self, penalties: Penalties) -> float:
        """Update every gene once, and return the change."""
        step, norm = self._relaxation.step, self._problem.inputs.largest_norm
        change = self._point.sweep(self.theta, penalties, step, norm)
        if not (math.isfinite(change) and (self._point.precision.diagonal > 0).all()):
            raise Diverged
        self._relaxation.observe(change / self._size())
        return change

    def _scan(self, penalties: Penalties) -> Optimality:
        """Scan Λ, and Θ too if that is cheap. Returns how far from optimal Λ's zeros are."""
        if self._problem.inputs.count <= _FEW_SNPS * len(self._space.y):
            self._renew(penalties)
        return self._point.scan(penalties.network)

    def _estimate(self, change: float, size: float) -> Optimality:
        """What a certificate would find. Λ⁻¹ can be far from Σ long after the edges settle."""
        change *= self._change_inflation
        return Optimality(_CRITERION_PER_CHANGE * change, _VIOLATION_PER_CHANGE * change / size)

    def _certify(
        self, penalties: Penalties, rule: StoppingRule, scan_theta: bool
    ) -> tuple[Optimality, Optimality]:
        """The whole subgradient, exactly, and the part of it on Λ's zeros."""
        self._evaluate()
        network = self._point.edge_optimality(penalties.network)
        inside = network.plus(self.theta.optimality(self.residual(), penalties))
        if not rule.within_tolerance(inside, self._size(), 1):
            self._change_inflation *= 1.5 * rule.shortfall(inside, self._size())
        zeros = self._point.scan(penalties.network)
        theta_outside = self._renew(penalties) if scan_theta else Optimality(0, 0)
        self._relaxation.start_over()
        of_theta = self.theta.optimality(self.residual(), penalties)
        return network.plus(zeros).plus(theta_outside).plus(of_theta), zeros

    def _evaluate(self) -> None:
        """Invert Λ exactly, and note the terms of the objective there."""
        if not (self._point.precision.diagonal > 0).all():
            raise NotPositiveDefinite
        self._smooth = self._point.invert(self.theta)
        precision, theta = self._point.precision, self.theta
        on_diagonal = precision.diagonal.sum() * self._space.options.penalize_diagonal
        cis = np.abs(theta.values[theta.cis]).sum()
        network = 2 * np.abs(precision.values).sum() + on_diagonal
        # The l1 norms of Λ, of Θ outside cis and of Θ in cis: the order of `Penalties`.
        self._norms = network, theta.l1_norm() - cis, cis

    def _objective(self, penalties: Penalties) -> float:
        """The objective at the last point that was evaluated: a sweep does not know log|Λ|."""
        return float(self._smooth + np.dot(self._norms, penalties))

    def _size(self) -> float:
        """The l1 norm of Λ and Θ."""
        return self._point.precision.l1_norm() + self.theta.l1_norm()

    def _counts(self) -> Counts:
        pairs = self._point.precision.values
        return Counts(
            network_edges=int(np.count_nonzero(pairs)),
            snp_edges=self.theta.edges(),
            active_network=len(pairs),
            active_snp=len(self.theta.values),
            blocks=1,
        )


def _settling(change: float) -> Optimality:
    """A measure that meets the stopping rule once the edge counts have settled."""
    return Optimality(_SETTLED * change, 0)
