"""The loop of dual ascent: sweep until the stopping rule seems met, then certify that it is.

A sweep does not know the subgradient. It knows only its *change*: how much the two triangles of Λ
disagree, plus how far Θ moved. The change falls with the subgradient, so it tells when to certify.
"""

import math

import numpy as np

from cggm._util.arrays import Array
from cggm.solver.dual.catch_up import catch_up
from cggm.solver.dual.dense_inverse import NotPositiveDefinite
from cggm.solver.dual.graph import SparsePrecision
from cggm.solver.dual.over_relaxation import OverRelaxation
from cggm.solver.dual.point import DualPoint
from cggm.solver.dual.probe import probe
from cggm.solver.problem import Optimality, Penalties, Problem, Solution
from cggm.solver.stopping import Counts, Effort, StoppingRule
from cggm.solver.working_set import WorkingSet
from cggm.solver.workspace import Workspace

# Edge counts are within about a percent once this multiple of the change meets the stopping rule.
_SETTLING_PER_CHANGE = 1
# The subgradient is at least this multiple of the change; 60 times if genes share a strong factor.
_MIN_SUBGRADIENT_PER_CHANGE = 2
# Scan Λ again once the change has fallen to this share of its value at the last scan.
_RESCAN_CHANGE_SHARE = 0.25
_RENEW_SLACK = 10  # scan Θ a second time at this multiple of the tolerances
_CERTIFY_SLACK = 10  # certify only if Λ's last scan was within this multiple of the tolerances
_NEGLIGIBLE_SCAN_SLACK = 0.1  # a scan within this multiple of the tolerances adds no candidates
_NEGLIGIBLE_LAG_SHARE = 0.01  # stop catching F up once that moves it by less than this share
_FULL_SWEEP_INTERVAL = 4  # one sweep in this many looks at every candidate SNP
_FIRST_PROBE_INFLATION = 1.1  # multiplies a probe's estimate of the subgradient, for safety
_PROBE_NOISE_RATIO = 2  # two probes within this factor may differ by chance alone
_CHEAP_SCAN_SNPS_PER_GENE = 1 / 3  # up to this ratio, Θ is scanned whenever Λ is


class Diverged(Exception):
    """Dual ascent has left the feasible region, or cannot reach a point worth certifying."""


class DualAscent:
    """The dual engine. `start_exactly` or `take_over` must come before the first fit."""

    def __init__(
        self, space: Workspace, problem: Problem, precision: SparsePrecision, theta: WorkingSet
    ) -> None:
        self._space, self._problem, self.theta = space, problem, theta
        self._point = DualPoint(space, precision)
        self._relaxation = OverRelaxation()
        self._random = np.random.default_rng(space.options.seed)
        self._probe_inflation = _FIRST_PROBE_INFLATION  # grows when a probe proves too low
        self._last_probe, self._sweeps = Optimality(0, 0), 0
        self._lag = math.inf  # the share of F that it last had to make up in this fit
        self._has_candidates = False  # whether the next fit may skip its first scan of Λ

    def start_exactly(self) -> None:
        """Start at Λ itself. Raises NotPositiveDefinite unless it is so."""
        self._evaluate()

    def take_over(self, unfinished: Solution) -> None:
        """Start afresh from the sample covariance, with another engine's edges as candidates."""
        self._point.start_from_sample(unfinished.penalties.network)
        self._note_norms()
        self._smooth = unfinished.objective - np.dot(self._norms, unfinished.penalties)
        self._has_candidates = True

    def solve(self, penalties: Penalties, effort: Effort) -> Solution:
        """Fit from the present point.

        It raises Diverged, NotPositiveDefinite or CovarianceTooLarge if it cannot go on.
        """
        rule = StoppingRule(self._space.options, effort)
        if not self.theta.was_scanned:
            self._renew(penalties)
        self.theta.renewal_due = effort.scan_theta
        self._relaxation.start_over()
        network_zeros, change_at_scan = Optimality(math.inf, math.inf), math.inf
        if not self._has_candidates:
            network_zeros = self._scan(penalties)
            self._point.grow()
        self._has_candidates = False
        self._last_probe, self._lag = Optimality(0, 0), math.inf
        while True:
            if self._lags(rule):
                self._lag = catch_up(self._space, self._point, self.theta, penalties, self._random)
            change, size = self._sweep(penalties), self._size()
            state = self._estimate(penalties, change, rule) if effort.exact else _settling(change)
            # F's first catching up would outdate a scan of Θ.
            too_soon = self._lags(rule) and self._lag == math.inf
            if (
                self.theta.renewal_due
                and rule.met(_settling(change), size, _RENEW_SLACK)
                and not too_soon
            ):
                residual = self.residual()
                state = state.plus(self._renew(penalties, residual))
                state = state.plus(self.theta.violators(residual, penalties))
                del residual

            ending = rule.met(state, size)
            scan_was_clean = rule.within_tolerance(network_zeros, size, 1)
            certifying = effort.exact and (
                rule.is_last()
                or (ending and rule.within_tolerance(network_zeros, size, _CERTIFY_SLACK))
            )
            scanning = not scan_was_clean and (
                ending or change < max(_RESCAN_CHANGE_SHARE * change_at_scan, network_zeros.total)
            )
            if certifying:
                state, network_zeros = self._certify(penalties, rule, effort.scan_theta)
            elif scanning:
                network_zeros, change_at_scan = self._scan(penalties), change
                if not effort.exact:
                    network_zeros = _for_counting(network_zeros, effort.slack)
                state = state.plus(network_zeros)

            converged = rule.met(state, size) and (certifying or not effort.exact)
            rule.record(self._objective(penalties), state, size, self._counts())
            if converged or rule.is_exhausted():
                break
            if certifying or (
                scanning and not rule.within_tolerance(network_zeros, size, _NEGLIGIBLE_SCAN_SLACK)
            ):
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
        space, fitted = self._space, self._point.fitted
        residual = np.empty_like(fitted)

        def subtract(genes: slice) -> None:
            np.subtract(space.y[genes], fitted[genes], residual[genes], dtype=space.dtype)

        space.pool.split(subtract, len(fitted))
        return residual

    def _renew(self, penalties: Penalties, residual: Array | None = None) -> Optimality:
        return self.theta.renew(self.residual() if residual is None else residual, penalties)

    def _sweep(self, penalties: Penalties) -> float:
        """Update every gene once, and return the change."""
        step, norm = self._relaxation.step, self._problem.inputs.largest_norm
        every_snp = self._sweeps < 2 or self._sweeps % _FULL_SWEEP_INTERVAL == 0
        change = self._point.sweep(self.theta, penalties, step, norm, every_snp)
        self._sweeps += 1
        if not (math.isfinite(change) and (self._point.precision.diagonal > 0).all()):
            raise Diverged
        self._relaxation.observe(change / self._size())
        return change

    def _lags(self, rule: StoppingRule) -> bool:
        """Whether the last probe failed, F may be the cause, and there is room to catch up."""
        if self._space.budget.is_tight:
            return False
        failed = not rule.within_tolerance(self._last_probe, self._size(), 1)
        return failed and self._lag > _NEGLIGIBLE_LAG_SHARE and self.theta.edges() > 0

    def _scan(self, penalties: Penalties) -> Optimality:
        """Scan Λ, and Θ too if that is cheap. Returns how far from optimal Λ's zeros are."""
        if self._problem.inputs.count <= _CHEAP_SCAN_SNPS_PER_GENE * len(self._space.y):
            self._renew(penalties)
        return self._point.scan(penalties.network)

    def _estimate(self, penalties: Penalties, change: float, rule: StoppingRule) -> Optimality:
        """What a certificate would find. Λ⁻¹ can be far from Σ long after the edges settle."""
        lower_bound = Optimality(_MIN_SUBGRADIENT_PER_CHANGE * change, 0)
        if not rule.within_tolerance(lower_bound, self._size(), 1):
            return lower_bound
        point = self._point
        self._space.budget.make_room()
        probed = probe(
            self._space, point.precision, point.graph, self.theta, penalties, self._random
        )
        # Probes are noisy, and the first that happens to pass would often be wrong.
        earlier, self._last_probe = self._last_probe, probed
        if probed.total < earlier.total < _PROBE_NOISE_RATIO * probed.total:
            probed = Optimality(*np.sqrt(np.multiply(probed, earlier)).tolist())
        total = min(self._probe_inflation * probed.total, self._size())  # finite, for the history
        return Optimality(
            max(total, lower_bound.total), min(self._probe_inflation * probed.violation, 1)
        )

    def _certify(
        self, penalties: Penalties, rule: StoppingRule, scan_theta: bool
    ) -> tuple[Optimality, Optimality]:
        """The whole subgradient, exactly, and the part of it on Λ's zeros."""
        self._evaluate()
        network = self._point.edge_optimality(penalties.network)
        inside = network.plus(self.theta.optimality(self.residual(), penalties))
        if not rule.within_tolerance(inside, self._size(), 1):
            self._probe_inflation *= 1.5 * rule.shortfall(inside, self._size())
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
        self._note_norms()

    def _note_norms(self) -> None:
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
            engine="dual",
        )


def _settling(change: float) -> Optimality:
    """A measure that meets the stopping rule once the edge counts have settled."""
    return Optimality(_SETTLING_PER_CHANGE * change, 0)


def _for_counting(zeros: Optimality, slack: float) -> Optimality:
    """Undo a slack below 1 for the worst violator, which hardly moves an edge count."""
    return Optimality(zeros.total, zeros.violation * min(slack, 1))
