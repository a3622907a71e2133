"""The stages by which a search closes in on its targets.

1. Rough fits, far from converged, bring the counts near their targets.
2. Careful fits go on by Broyden's method, until a certified fit meets every target.
3. If that stalls, one penalty at a time is bracketed, which meets its target or shows why not.

An *axis* is one of the penalties that are sought. A fit's *slack* multiplies its tolerances.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm._util.progress import portion
from cggm.errors import InputError
from cggm.solver.base import Solver
from cggm.solver.problem import Options, Problem, Solution
from cggm.solver.stopping import FULL, Effort
from cggm.tuning.edge_count.bracket import Bracket, Obstacle
from cggm.tuning.edge_count.broyden import Broyden

_MAX_BROYDEN_FITS = 40
_MAX_STALLED_FITS = 6  # bracketing takes over after this many in a row come no nearer
_MAX_BRACKETING_ROUNDS = 12  # a round brackets each penalty that misses its target
_EXACT_TOL = 2e-4  # at this `tol` or less, an edge count hardly depends on where its fit started
# Bracketing follows a possible target this far below Broyden's floor, in log penalty.
_FLOOR_EXTENSION = np.log(1e-3)
_CAREFUL_FIT_MISS = 0.5  # careful fits begin once the counts are within this share of their targets
_RENEWAL_MISS = 0.15  # within this share, Θ is scanned for a better working set
_MAX_SNPS_TO_ALWAYS_SCAN = 10_000  # up to here, a scan of Θ costs less than an iteration
_FIT_PROGRESS_SHARE = 0.15  # of what remains of the progress bar, for each fit
_LAST_FIT_PROGRESS_SHARE = 0.8  # the same, for a fit that certifies
_MAX_ITERATIONS = 150  # a fit that needs more has too little penalty for its sample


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
        """The distance of each count from its goal, as a share of the goal."""
        return np.abs(self.counts - self.goal) / np.maximum(self.goal, 1)

    @property
    def error(self) -> Array:
        """log(count / goal), which stays finite at 0."""
        return np.log((self.counts + 0.5) / (self.goal + 0.5))

    def within(self, share: float) -> bool:
        """Whether every reachable target is met to this share."""
        return bool(self.miss[self.reachable].max(initial=0) <= share)

    def too_sparse(self, share: float) -> bool:
        return bool((self.miss[self.counts < self.goal] > share).any())

    def is_fairly_near(self) -> bool:
        """Near enough to be worth careful fits. Small targets are judged in whole edges."""
        return (
            self.within(_CAREFUL_FIT_MISS)
            or np.abs(self.counts - self.goal)[self.reachable].max() <= 3
        )


def resume(solver: Solver, solution: Solution) -> None:
    """Restart from a fit. An uncertified Λ may be indefinite, and then its diagonal will do."""
    try:
        solver.restart(solution.precision, solution.theta)
    except InputError:
        if solution.exact:
            raise
        solver.restart(sp.diags(solution.precision.diagonal()), solution.theta)


class Stages:
    """One search's state. `fit` fits at the stepper's point, and counts the edges sought.

    `possible` is false where the goal only stands in for a target that no model can meet.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        solver: Solver,
        fit: Callable[[Effort], tuple[Solution, Array]],
        stepper: Broyden,
        goal: Array,
        possible: Array,
        tolerance: float,
    ) -> None:
        self._options, self._solver, self._fit = options, solver, fit
        self._stepper, self._goal, self._tolerance = stepper, goal, tolerance
        self._always_scan = problem.inputs.count <= _MAX_SNPS_TO_ALWAYS_SCAN
        self._renewal_due = not self._always_scan
        self._fits_left = _MAX_BROYDEN_FITS
        self._nearest: Attempt | None = None
        self._possible = possible
        self._careful = max(options.search_slack, 0.002 / options.tol)
        self.obstacles: dict[int, Obstacle] = {}  # what was seen to stand in a penalty's way

    def unmoved_fit(self) -> Attempt | None:
        """The certified fit where the stepper stands, if that meets the targets.

        It often does when an earlier search ended there, and only the fixed penalties have changed.
        """
        attempt = self._attempt(FULL._replace(max_iterations=_MAX_ITERATIONS))
        return attempt if attempt.solution.converged and not self._missed_axes(attempt) else None

    def all_fits(self) -> Attempt:
        """Go through the stages, and return the last fit."""
        self._rough_fits()
        return self._careful_fits() or self._bracketed_fits()

    def _rough_fits(self) -> None:
        """Come near the targets with fits that are far from converged."""
        options = self._options
        slack = max(0.1 / options.tol, 0.5 / (options.max_violation or 0.5))
        for attempt in self._attempts(slack):
            moved = self._step_from(attempt)
            if attempt.is_fairly_near() or not moved:
                self._stepper.forget_history()
                return

    def _careful_fits(self) -> Attempt | None:
        """Go on with converged fits, until one still meets the targets once it is certified."""
        least, idle = np.inf, 0
        for attempt in self._attempts(self._careful):
            if attempt.within(self._tolerance):
                attempt = self._certify(attempt, self._always_scan and self._careful <= 1)
                if not self._missed_axes(attempt):
                    return attempt
                # The careful fits' counts have proved to be off, and so are no guide to the slope.
                self._stepper.forget_history()
            worst = attempt.miss[attempt.reachable].max(initial=0)
            least, idle = (worst, 0) if worst < 0.9 * least else (least, idle + 1)
            if not self._step_from(attempt) or idle == _MAX_STALLED_FITS:
                break
        return None

    def _bracketed_fits(self) -> Attempt:
        """Where moving all the penalties at once has failed, bracket one at a time."""
        slack = min(self._careful, 1)
        attempt = self._resume(slack)
        for _ in range(_MAX_BRACKETING_ROUNDS):
            if not (axes := self._missed_axes(attempt)):
                break
            for axis in axes:
                attempt, slack = self._bracket(axis, attempt, slack)
        return self._certify(attempt, True)

    def _missed_axes(self, attempt: Attempt) -> list[int]:
        """The axes whose targets are missed, and may yet be met."""
        missed = (attempt.miss > self._tolerance) & (self._possible | attempt.reachable)
        return [axis for axis in np.flatnonzero(missed).tolist() if axis not in self.obstacles]

    def _bracket(self, axis: int, attempt: Attempt, slack: float) -> tuple[Attempt, float]:
        """Meet this target or find why not. Also returns the slack that the fits have come to."""
        slope, exact = self._stepper.slopes[axis], min(_EXACT_TOL / self._options.tol, 1)
        floor = self._stepper.floor[axis] + _FLOOR_EXTENSION * self._possible[axis]
        bracket, self._nearest = Bracket(slope, floor), attempt
        while attempt.miss[axis] > self._tolerance:
            hopeless = attempt.error[axis] < 0 and self._failed_to_converge(attempt.solution)
            error = np.inf if hopeless else attempt.error[axis]
            if np.isfinite(error) and attempt.miss[axis] <= self._nearest.miss[axis]:
                self._nearest = attempt
            aim = bracket.next_point(attempt.point[axis], error)
            if isinstance(aim, str):
                self.obstacles[axis] = aim
                return self._resume(slack), slack
            if slack > exact and bracket.is_steep(self._tolerance):
                # The jump may be the fits' own, so start afresh with more exact ones.
                slack, bracket = exact, Bracket(slope, floor)
            self._stepper.point = np.where(np.arange(len(self._goal)) == axis, aim, attempt.point)
            attempt = self._certified_attempt(slack)
        return attempt, slack

    def _resume(self, slack: float) -> Attempt:
        """Return to the fit that came nearest."""
        if (nearest := self._nearest) is not None:
            self._stepper.point = nearest.point
            resume(self._solver, nearest.solution)
        return self._certified_attempt(slack)

    def _certified_attempt(self, slack: float) -> Attempt:
        attempt = self._attempt(Effort(slack, min_iterations=2, max_iterations=_MAX_ITERATIONS))
        return (
            attempt if self._failed_to_converge(attempt.solution) else self._certify(attempt, True)
        )

    def _attempt(self, effort: Effort) -> Attempt:
        """Fit where the stepper stands."""
        with portion(_FIT_PROGRESS_SHARE):
            solution, counts = self._fit(effort)
        reachable = ~((counts < self._goal) & self._stepper.at_lowest())
        return Attempt(
            solution=solution,
            point=self._stepper.point,
            counts=counts,
            goal=self._goal,
            reachable=reachable,
        )

    def _attempts(self, slack: float) -> Iterator[Attempt]:
        """Fit wherever the stepper stands, while fits remain, retreating from any too dense."""
        while self._fits_left:
            self._fits_left -= 1
            attempt = self._attempt(
                Effort(
                    slack,
                    scan_theta=self._always_scan,
                    min_iterations=2,
                    max_iterations=_MAX_ITERATIONS,
                    exact=False,
                )
            )
            if self._failed_to_converge(attempt.solution, slack) and attempt.too_sparse(
                self._tolerance
            ):
                self._stepper.retreat()
            else:
                self._renew_working_set(attempt)
                yield attempt

    def _failed_to_converge(self, solution: Solution, slack: float = 1) -> bool:
        """Whether a fit missed the loosest of the user's tolerances and those it was given."""
        last = solution.history[-1]
        shortfall = self._options.shortfall(last["criterion"], last["violation"])
        return bool(shortfall > max(slack, self._careful, 1))

    def _renew_working_set(self, attempt: Attempt) -> None:
        """Scan Θ on first coming near the targets, and earlier if its working set is truncated."""
        if not self._renewal_due:
            return
        near, penalties = attempt.within(_RENEWAL_MISS), attempt.solution.penalties
        if near or self._solver.working_set_is_truncated(penalties):
            self._solver.renew_working_set(penalties)
        self._renewal_due = not near

    def _certify(self, attempt: Attempt, asked_already: bool) -> Attempt:
        """Meet the user's stopping rule on every entry, unless the fit already has."""
        if asked_already and attempt.solution.converged and attempt.solution.exact:
            return attempt
        with portion(_LAST_FIT_PROGRESS_SHARE):
            solution, counts = self._fit(FULL)
        return replace(attempt, solution=solution, counts=counts)

    def _step_from(self, attempt: Attempt) -> bool:
        """Remember it if it is the nearest yet, and move on. False if there is nowhere to go."""
        if self._nearest is None or attempt.miss.sum() <= self._nearest.miss.sum():
            self._nearest = attempt
        moving = attempt.reachable & (attempt.miss > self._tolerance / 4)
        return self._stepper.step(attempt.error, moving)
