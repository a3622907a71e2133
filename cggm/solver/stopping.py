"""When to stop."""

import logging
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from cggm._util.progress import Meter
from cggm.solver.problem import Optimality, Options, Solution

log = logging.getLogger(__name__)

_PATIENCE = 50  # iterations without progress
_QUIET_SECONDS = 10


class Effort(NamedTuple):
    """A search asks less of the fits on its way than of its last."""

    slack: float = 1  # multiplies both tolerances
    certify: bool = True  # if not, Θ's entries outside the working set are taken on trust
    least: int = 1  # iterations
    most: int = 1000
    exact: bool = True  # if not, dual ascent may end once its edges settle, with Λ unchecked
    watch: Callable[[dict[str, Any]], None] | None = None  # is given each iteration's record


FULL = Effort()


class Progress:
    def __init__(self, options: Options, effort: Effort) -> None:
        self._options, self._effort = options, effort
        self._done = self._improved = 0
        self._objective = self._criterion = math.inf
        self._began = self._logged = time.perf_counter()
        self._meter, self._first_gap = Meter("of the present fit"), 0.0

    def met(self, state: Optimality, size: float, slack: float = 1) -> bool:
        """The paper's rule, against the parameters' l1 `size`, and the bound on any one entry."""
        return self._done + 1 >= self._effort.least and self.near(state, size, slack)

    def is_last(self) -> bool:
        """Whether no iteration may follow this one, unless it makes progress."""
        return self._done + 1 >= min(self._effort.most, self._improved + _PATIENCE)

    def near(self, state: Optimality, size: float, slack: float) -> bool:
        slack *= self._effort.slack
        return state.total < slack * self._options.tol * size and state.violation <= slack * (
            self._options.max_violation or math.inf
        )

    def shortfall(self, state: Optimality, size: float) -> float:
        """How many times too far from the optimum this is."""
        criterion = state.total / size / self._options.tol
        violation = state.violation / (self._options.max_violation or math.inf)
        return max(criterion, violation) / self._effort.slack

    def record(
        self,
        objective: float,
        state: Optimality,
        size: float,
        edges: tuple[int, int],
        active: tuple[int, int],
        blocks: int,
    ) -> dict[str, Any]:
        """This iteration's line of the history."""
        return {
            "iteration": self._done + 1,
            "seconds": time.perf_counter() - self._began,
            "objective": objective,
            "criterion": state.total / size,
            "violation": state.violation,
            "network_edges": edges[0],
            "snp_edges": edges[1],
            "active_network": active[0],
            "active_snp": active[1],
            "blocks": blocks,
        }

    def goes_on(self, record: dict[str, Any]) -> bool:
        """Count an iteration; false once they are used up, or rounding stops all progress."""
        self._done += 1
        objective, criterion = record["objective"], record["criterion"]
        if (
            objective < self._objective - 1e-13 * abs(objective)
            or criterion < 0.9 * self._criterion
        ):
            self._objective, self._criterion, self._improved = objective, criterion, self._done
        if time.perf_counter() > self._logged + _QUIET_SECONDS:
            log.info(
                "  iteration %d: objective %.6f, criterion %.2g", self._done, objective, criterion
            )
            self._logged = time.perf_counter()
        self._show(record)
        if self._effort.watch:
            self._effort.watch(record)
        return self._done < min(self._effort.most, self._improved + _PATIENCE)

    def _show(self, record: dict[str, Any]) -> None:
        """The distance from the stopping rule falls about evenly on a log scale."""
        gap = math.log(
            max(self.shortfall(Optimality(record["criterion"], record["violation"]), 1), 1)
        )
        self._first_gap = max(self._first_gap, gap)
        self._meter.reach(1 - gap / (self._first_gap or 1))


def failure(solution: Solution, options: Options) -> str:
    """What to tell the user about a fit that did not converge."""
    last = solution.history[-1]
    gaps = f"its criterion is {last['criterion']:.2g} against tol {options.tol:g}"
    if options.max_violation:
        gaps += (
            f", and its violation {last['violation']:.2g} against max_violation "
            f"{options.max_violation:g}"
        )
    return (
        f"The fit did not converge in {last['iteration']} iterations: {gaps}. Its edges may be "
        "wrong. Ask for fewer edges (larger penalties), standardise the data if their scales "
        "differ widely, or raise tol or max_violation."
    )
