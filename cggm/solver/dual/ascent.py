"""Sweep until the stopping rule seems met; then certify it, and go on if it was not."""

import math
from typing import Any

import numpy as np

from cggm._util.arrays import Array
from cggm.solver.dual.dense_inverse import NotDefinite
from cggm.solver.dual.graph import Precision
from cggm.solver.dual.over_relaxation import Relaxation
from cggm.solver.dual.point import Point
from cggm.solver.problem import Optimality, Penalties, Problem, Solution
from cggm.solver.scans.theta import CANDIDATE_FLOOR, ThetaScanner
from cggm.solver.stopping import Effort, Progress
from cggm.solver.theta_entries import ThetaEntries
from cggm.solver.workspace import Workspace

# The stopping rule's two measures are about these multiples of a sweep's gap, as a share of the
# parameters, on networks with strong shared factors. A certificate that fails costs many sweeps.
_CRITERION_PER_GAP, _VIOLATION_PER_GAP = 60, 1000
_SETTLED = 10  # edge counts no longer move once this multiple of the gap meets the rule
_RESCAN = 0.25  # scan Λ again once the gap has fallen to this share of what it then was
_RENEW = 10  # scan Θ a second time at this multiple of the tolerances
_FEW_SNPS = 1 / 3  # of the genes; up to here, Θ is scanned whenever Λ is


class Diverged(Exception):
    pass


class DualAscent:
    """Keeps its state between calls of `solve`. It raises NotDefinite unless it starts definite."""

    def __init__(
        self,
        space: Workspace,
        problem: Problem,
        precision: Precision,
        theta: tuple[ThetaEntries, ThetaScanner],
        capacity: int,
    ) -> None:
        self.space, self._problem = space, problem
        self.effects, self.scanner = theta
        self._point, self._relaxation = Point(space, precision, capacity), Relaxation()
        self._caution, self._renewal_due = 1.0, False
        self._evaluate()

    def solve(
        self, penalties: Penalties, effort: Effort, pairs: tuple[Array, Array] | None = None
    ) -> Solution:
        """`pairs` spare it a first scan. It raises Diverged, NotDefinite or OutOfRoom if stuck."""
        history: list[dict[str, Any]] = []
        progress = Progress(self.space.options, effort)
        if not self.scanner.work:
            self.renew_effects(penalties)
        self._renewal_due = effort.certify
        self._relaxation.start_over()
        outside = self._scan(penalties) if pairs is None else Optimality(math.inf, math.inf)
        gap_at_scan = math.inf
        self._point.grow(pairs)
        while True:
            gap, size = self._sweep(penalties), self._size()
            state = self._estimate(gap, size) if effort.exact else _settling(gap)
            if self._renewal_due and progress.met(_settling(gap), size, _RENEW):
                state = state.plus(self.renew_effects(penalties))

            ending = progress.met(state, size)
            minor = progress.near(outside, size, 1)  # what the last scan found is now mended
            certifying = effort.exact and (
                progress.is_last() or (ending and progress.near(outside, size, _RENEW))
            )
            scanning = not minor and (ending or gap < max(_RESCAN * gap_at_scan, outside.total))
            if certifying:
                state, outside = self._certify(penalties, progress, effort.certify)
            elif scanning:
                outside, gap_at_scan = self._scan(penalties), gap
                state = state.plus(outside)

            converged = progress.met(state, size) and (certifying or not effort.exact)
            history.append(
                progress.record(self._objective(penalties), state, size, *self._counts())
            )
            if not progress.goes_on(history[-1]) or converged:
                break
            if certifying or scanning:
                self._point.grow()
        if effort.exact and not certifying:
            raise Diverged
        matrices = self._point.precision.matrix(), self.effects.matrix()
        objective = history[-1]["objective"]
        return Solution(*matrices, penalties, objective, converged, history, exact=effort.exact)

    def renew_effects(self, penalties: Penalties) -> Optimality:
        """Scan Θ's gradient for a new working set; returns a bound on what that leaves out."""
        entries, missed = self.scanner.scan(
            self.effects, self._point.residual(), penalties, CANDIDATE_FLOOR
        )
        del self.effects  # so that two sets of genotypes never coexist
        self.effects = ThetaEntries(self.space, self._problem, *entries)
        self._renewal_due = False
        return missed

    def _sweep(self, penalties: Penalties) -> float:
        step, norm = self._relaxation.step, self._problem.inputs.largest_norm
        gap = self._point.sweep(self.effects, penalties, step, norm)
        if not (math.isfinite(gap) and (self._point.precision.diagonal > 0).all()):
            raise Diverged
        self._relaxation.observe(gap / self._size())
        return gap

    def _scan(self, penalties: Penalties) -> Optimality:
        if self._problem.inputs.count <= _FEW_SNPS * len(self.space.y):
            self.renew_effects(penalties)
        return self._point.scan(penalties.network)

    def _estimate(self, gap: float, size: float) -> Optimality:
        """Λ⁻¹ can be far from Σ long after the edges have settled."""
        gap *= self._caution
        return Optimality(_CRITERION_PER_GAP * gap, _VIOLATION_PER_GAP * gap / size)

    def _certify(
        self, penalties: Penalties, progress: Progress, all_snps: bool
    ) -> tuple[Optimality, Optimality]:
        """The whole subgradient, and the part of it on Λ's zeros."""
        self._evaluate()
        network = self._point.edge_optimality(penalties.network)
        inside = network.plus(self._effects_optimality(penalties))
        if not progress.near(inside, self._size(), 1):
            self._caution *= 1.5 * progress.shortfall(inside, self._size())
        zeros = self._point.scan(penalties.network)
        missed = self.renew_effects(penalties) if all_snps else Optimality(0, 0)
        self._relaxation.start_over()
        return network.plus(zeros).plus(missed).plus(self._effects_optimality(penalties)), zeros

    def _evaluate(self) -> None:
        if not (self._point.precision.diagonal > 0).all():
            raise NotDefinite
        self._smooth = self._point.invert(self.effects)
        precision, effects = self._point.precision, self.effects
        on_diagonal = precision.diagonal.sum() * self.space.options.penalize_diagonal
        cis = np.abs(effects.values[effects.cis]).sum()
        # What each penalty multiplies.
        self._norms = (
            2 * np.abs(precision.values).sum() + on_diagonal,
            np.abs(effects.values).sum() - cis,
            cis,
        )

    def _objective(self, penalties: Penalties) -> float:
        """At the last point that was evaluated: a sweep does not know log|Λ|."""
        return float(self._smooth + np.dot(self._norms, penalties))

    def _effects_optimality(self, penalties: Penalties) -> Optimality:
        effects, gradient = self.effects, self.effects.gradient(self._point.residual())
        return Optimality.of_effects(
            effects.values, gradient, effects.penalty(penalties), effects.twins
        )

    def _size(self) -> float:
        return self._point.precision.size() + float(np.abs(self.effects.values).sum())

    def _counts(self) -> tuple[tuple[int, int], tuple[int, int], int]:
        """Edges, active entries and blocks."""
        values = self._point.precision.values, self.effects.values
        network, snp = (int(np.count_nonzero(part)) for part in values)
        return (network, snp), (len(values[0]), len(values[1])), 1


def _settling(gap: float) -> Optimality:
    return Optimality(_SETTLED * gap, 0)
