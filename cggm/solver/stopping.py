"""The stopping rule, and the history of a fit's iterations.

A fit has converged when two measures of the minimum-norm subgradient are small. The *criterion* is
the paper's: its l1 norm over that of the parameters. The *violation* is its largest entry, as a
share of that entry's penalty.
"""

import logging
import math
import time
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from cggm._util.progress import reach
from cggm.solver.problem import Optimality, Options, Solution

log = logging.getLogger(__name__)

_MAX_STALLED_ITERATIONS = 50  # a fit gives up after this many without progress
_LOG_INTERVAL_SECONDS = 10
_ITERATIONS_PROGRESS_SHARE = 0.7  # of a fit's progress bar; the rest is for the certifying scans


class Effort(NamedTuple):
    """How much is asked of one fit. A search runs its early fits more loosely than its last."""

    slack: float = 1  # multiplies both tolerances
    scan_theta: bool = True  # if not, Θ's entries outside the working set are taken on trust
    min_iterations: int = 1
    max_iterations: int = 1000
    exact: bool = True  # if not, dual ascent may end once its edges settle, with Λ unchecked
    watch: Callable[[dict[str, Any]], None] | None = None  # is given each iteration's record


FULL = Effort()


class Counts(NamedTuple):
    """The model's size at an iteration, and what ran it, under the history's names."""

    network_edges: int
    snp_edges: int
    active_network: int
    active_snp: int
    blocks: int
    engine: Literal["newton", "dual", "joint"]


class StoppingRule:
    """Judges the iterations of one fit, and keeps their `history`.

    Throughout, `size` is the l1 norm of the parameters.
    """

    def __init__(self, options: Options, effort: Effort) -> None:
        self._options, self._effort = options, effort
        self.history: list[dict[str, Any]] = []
        self._last_gain = 0  # the last iteration that made progress
        self._objective_at_gain = self._criterion_at_gain = math.inf
        self._began = self._logged = time.perf_counter()
        self._worst_log_shortfall = 0.0

    def within_tolerance(self, state: Optimality, size: float, slack: float) -> bool:
        """Whether both measures are within `slack` times their tolerances."""
        slack *= self._effort.slack
        max_violation = self._options.max_violation or math.inf
        within_tol = state.total < slack * self._options.tol * size
        return within_tol and state.violation <= slack * max_violation

    def met(self, state: Optimality, size: float, slack: float = 1) -> bool:
        """Whether it is `within_tolerance`, and has done at least `min_iterations`."""
        enough = len(self.history) + 1 >= self._effort.min_iterations
        return enough and self.within_tolerance(state, size, slack)

    def shortfall(self, state: Optimality, size: float) -> float:
        """How many times too far from the optimum this is."""
        return self._options.shortfall(state.total / size, state.violation) / self._effort.slack

    def is_last(self) -> bool:
        """Whether no iteration may follow the present one, unless it makes progress."""
        return len(self.history) + 1 >= self._iteration_limit()

    def is_exhausted(self) -> bool:
        """Whether the iterations are used up, or rounding has stopped all progress."""
        return len(self.history) >= self._iteration_limit()

    def record(self, objective: float, state: Optimality, size: float, counts: Counts) -> None:
        """End an iteration: add it to the history, and report on it."""
        iteration, criterion = len(self.history) + 1, state.total / size
        self.history.append(
            {
                "iteration": iteration,
                "seconds": time.perf_counter() - self._began,
                "objective": objective,
                "criterion": criterion,
                "violation": state.violation,
                **counts._asdict(),
            }
        )
        lower = objective < self._objective_at_gain - 1e-13 * abs(objective)
        if lower or criterion < 0.9 * self._criterion_at_gain:
            self._objective_at_gain, self._criterion_at_gain = objective, criterion
            self._last_gain = iteration
        if time.perf_counter() > self._logged + _LOG_INTERVAL_SECONDS:
            log.info("  iteration %d: criterion %.2g", iteration, criterion)
            self._logged = time.perf_counter()
        self._show_progress(self.shortfall(state, size))
        if self._effort.watch:
            self._effort.watch(self.history[-1])

    def _iteration_limit(self) -> int:
        return min(self._effort.max_iterations, self._last_gain + _MAX_STALLED_ITERATIONS)

    def _show_progress(self, shortfall: float) -> None:
        """Report the share that is done. The shortfall falls about evenly on a log scale."""
        log_shortfall = math.log(max(shortfall, 1))
        self._worst_log_shortfall = max(self._worst_log_shortfall, log_shortfall)
        reach(_ITERATIONS_PROGRESS_SHARE * (1 - log_shortfall / (self._worst_log_shortfall or 1)))


def convergence_warning(solution: Solution, options: Options) -> str:
    """What to tell the user about a fit that did not converge."""
    last = solution.history[-1]
    details = f"its criterion is {last['criterion']:.2g} against tol {options.tol:g}"
    if options.max_violation:
        details += (
            f", and its violation {last['violation']:.2g} against max_violation "
            f"{options.max_violation:g}"
        )
    return (
        f"The fit did not converge in {last['iteration']} iterations: {details}. Its edges may be "
        "wrong. Ask for fewer edges (larger penalties), standardise the data if their scales "
        "differ widely, or raise tol or max_violation."
    )
