"""The stages by which a search closes in on its targets."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from cggm.solver.alternating import Alternating
from cggm.solver.joint import Joint
from cggm.solver.machinery.jit import Array
from cggm.solver.problem import Options, Problem, Solution
from cggm.solver.stopping import FULL, Effort
from cggm.tuning.broyden import Broyden

_MOST_FITS = 40
_FAIR = 0.5  # counts this near their targets are worth converged fits
_NEAR = 0.15  # and this near, a scan of Θ for a better working set
_FEW_SNPS = 10_000  # up to here, a scan of Θ costs less than an iteration, so none is spared
_HARD = 150  # iterations; a fit that needs more has too little penalty for its sample


@dataclass(frozen=True)
class Attempt:
    """A fit beside its goal. The arrays have an entry for each penalty that is sought."""

    solution: Solution
    point: Array  # log penalties
    counts: Array
    goal: Array
    reachable: Array  # false where edges are too few and the penalty can fall no further

    @property
    def miss(self) -> Array:
        return np.abs(self.counts - self.goal) / np.maximum(self.goal, 1)

    def within(self, share: float) -> bool:
        """Whether every reachable target is met to this share."""
        return bool(self.miss[self.reachable].max(initial=0) <= share)

    def too_sparse(self, share: float) -> bool:
        return bool((self.miss[self.counts < self.goal] > share).any())

    def fair(self) -> bool:
        """Near enough to be worth careful fits. Small targets are judged in whole edges."""
        return self.within(_FAIR) or np.abs(self.counts - self.goal)[self.reachable].max() <= 3


class Stages:
    """One search's state. `fit` fits at the stepper's point, and counts the edges sought."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        solver: Alternating | Joint,
        fit: Callable[[Effort], tuple[Solution, Array]],
        stepper: Broyden,
        goal: Array,
        tolerance: float,
    ) -> None:
        self._options, self._solver, self._fit = options, solver, fit
        self._stepper, self._goal, self._tolerance = stepper, goal, tolerance
        self._always_scan = problem.inputs.count <= _FEW_SNPS
        self._renewal_due = not self._always_scan
        self._fits_left = _MOST_FITS
        self._nearest: Attempt | None = None

    def rough_fits(self) -> None:
        """Come near the targets with fits that are far from converged."""
        options = self._options
        slack = max(0.1 / options.tol, 0.5 / (options.max_violation or 0.5))
        for attempt in self._attempts(slack):
            moved = self._step_from(attempt)
            if attempt.fair() or not moved:
                self._stepper.forget()
                return

    def careful_fits(self) -> tuple[Solution, Array] | None:
        """Go on with converged fits, until one still meets the targets once it is certified."""
        slack = max(self._options.search_slack, 0.002 / self._options.tol)
        for attempt in self._attempts(slack):
            if attempt.within(self._tolerance):
                attempt = self._certify(attempt, slack)
                if attempt.within(self._tolerance):
                    return attempt.solution, attempt.counts
            if not self._step_from(attempt):
                break
        return None

    def fall_back(self) -> tuple[Solution, Array]:
        """Return to the fit that came nearest, and certify it."""
        if (nearest := self._nearest) is not None:
            self._stepper.point = nearest.point
            self._solver.restart(nearest.solution.precision, nearest.solution.theta)
        return self._fit(FULL)

    def _attempts(self, slack: float) -> Iterator[Attempt]:
        """Fit wherever the stepper stands, while fits remain, retreating from any too dense."""
        effort = Effort(slack, certify=self._always_scan, least=2, most=_HARD)
        while self._fits_left:
            self._fits_left -= 1
            solution, counts = self._fit(effort)
            reachable = ~((counts < self._goal) & self._stepper.at_lowest())
            attempt = Attempt(solution, self._stepper.point, counts, self._goal, reachable)
            if self._too_hard(solution, slack) and attempt.too_sparse(self._tolerance):
                self._stepper.retreat()
            else:
                self._renew_effects(attempt)
                yield attempt

    def _too_hard(self, solution: Solution, slack: float) -> bool:
        """Whether it fell short of even what the user asked, or of a rough fit's less."""
        last, options = solution.history[-1], self._options
        criterion = last["criterion"] / options.tol
        violation = last["violation"] / (options.max_violation or np.inf)
        return bool(max(criterion, violation) > max(slack, 1))

    def _renew_effects(self, attempt: Attempt) -> None:
        """Scan Θ on first coming near the targets, and before that if its lists are cramped."""
        if not (self._renewal_due and isinstance(self._solver, Alternating)):
            return
        near, penalties = attempt.within(_NEAR), attempt.solution.penalties
        if near or self._solver.scanner.cramped(penalties):
            self._solver.renew_effects(penalties)
        self._renewal_due = not near

    def _certify(self, attempt: Attempt, slack: float) -> Attempt:
        """Meet the user's stopping rule on every entry, unless the fit already has."""
        if self._always_scan and slack <= 1 and attempt.solution.converged:
            return attempt
        solution, counts = self._fit(FULL)
        return replace(attempt, solution=solution, counts=counts)

    def _step_from(self, attempt: Attempt) -> bool:
        """Remember it if it is the nearest yet, and move on. False if there is nowhere to go."""
        if self._nearest is None or attempt.miss.sum() <= self._nearest.miss.sum():
            self._nearest = attempt
        error = np.log((attempt.counts + 0.5) / (self._goal + 0.5))
        return self._stepper.step(error, attempt.reachable & (attempt.miss > self._tolerance / 4))
