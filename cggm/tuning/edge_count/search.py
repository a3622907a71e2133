"""Find the penalties that give stated numbers of edges.

Log edge counts are nearly linear in log penalties, so Broyden's method moves all of them at once.
If it stalls, each is bracketed in turn, which meets its target or shows what stands in the way.
One solver carries its state from each fit to the next, and only the last fit is certified.
"""

import logging
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cggm._util.arrays import Array
from cggm.solver.base import Solver, create_solver
from cggm.solver.machinery.threads import Pool
from cggm.solver.problem import Options, Penalties, Problem, Solution
from cggm.solver.stopping import FULL, Effort, convergence_warning
from cggm.tuning.edge_count.broyden import Broyden
from cggm.tuning.edge_count.first_guess import FirstGuess
from cggm.tuning.edge_count.stages import Stages, resume
from cggm.tuning.edge_count.targets import EDGE_NAMES, attainable_target, explain_miss
from cggm.tuning.forecast import Forecast

log = logging.getLogger(__name__)


@dataclass
class Outcome:
    """The last fit of a search, with a row of search.tsv for every fit on the way."""

    solution: Solution
    trials: list[dict[str, Any]]
    warnings: list[str] = field(default_factory=list)


class Search:
    """Fits one problem again and again, each time from where the last fit ended.

    It makes its own `solver`, unless it is given one. In the log, the fits are called by their
    `label`, and the kinds of edge by their `edge_names`.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        pool: Pool,
        solver: Solver | None = None,
        label: str = "",
        edge_names: Mapping[str, str] = EDGE_NAMES,
    ) -> None:
        self._label = f"{label}, fit" if label else "Fit"
        self._problem, self._options, self._edge_names = problem, options, edge_names
        self._solver = solver or create_solver(problem, options, pool)
        self.trials: list[dict[str, Any]] = []
        self._guess = FirstGuess(self._solver, problem)
        self._history: list[dict[str, Any]] = []
        self._start: Solution | None = None
        self._is_refit = bool(label)
        self._forecast: Forecast | None = None

    def start_from(self, solution: Solution) -> None:
        """Make the next run or fit start from this solution and its penalties."""
        self._start = solution

    def run(self, fixed: dict[str, float], targets: dict[str, int], tolerance: float) -> Outcome:
        """Fit with the `fixed` penalties, and the others set to meet their `targets`.

        Both are keyed by the kind of edge. A count within `tolerance` of a target meets it.
        """
        kinds = list(targets)
        goal = np.array(
            [attainable_target(self._problem, kind, targets[kind]) for kind in kinds], float
        )
        continues = bool(self.trials) and self._start is None
        stepper = self._first_guess(kinds, goal)
        if self._forecast is None and not self._is_refit:
            sought = dict(zip(kinds, goal.astype(int).tolist(), strict=True))
            samples, genes = self._problem.outputs.shape
            self._forecast = Forecast(samples, genes, sought.get("network"))
        watch = self._forecast.watch if self._forecast else None

        def fit(effort: Effort) -> tuple[Solution, Array]:
            chosen = {**fixed, **dict(zip(kinds, np.exp(stepper.point).tolist(), strict=True))}
            penalties = Penalties(
                chosen["network"], chosen["snp"], chosen.get("cis", chosen["snp"])
            )
            solution = self._fit(penalties, effort._replace(watch=watch))
            return solution, np.array([solution.count(kind, self._problem.cis) for kind in kinds])

        warnings = []
        if kinds:
            possible = goal == list(targets.values())
            stages = Stages(
                self._problem,
                self._options,
                self._solver,
                fit,
                stepper,
                goal=goal,
                possible=possible,
                tolerance=tolerance,
            )
            last = (stages.unmoved_fit() if continues else None) or stages.all_fits()
            solution = last.solution
            warnings = [
                explain_miss(self._problem, kind, targets[kind], count, stages.obstacles.get(axis))
                for axis, (kind, count) in enumerate(zip(kinds, last.counts.tolist(), strict=True))
                if abs(count - targets[kind]) > tolerance * targets[kind]
            ]
        else:
            solution, _ = fit(FULL)
        if not solution.converged:
            warnings.append(convergence_warning(solution, self._options))
        return Outcome(replace(solution, history=list(self._history)), self.trials, warnings)

    def explore(self, penalties: Penalties) -> Solution:
        """A quick fit that shows what these penalties give, and certifies nothing."""
        if self._start is not None:
            resume(self._solver, self._start)
            self._start = None
        return self._fit(penalties, Effort(scan_theta=False, min_iterations=2, exact=False))

    def _first_guess(self, kinds: list[str], goal: Array) -> Broyden:
        """Start from a given model, or else the last trial, or else the empty model's gradients."""
        stepper = self._guess.stepper(kinds, goal)
        if self._start is not None:
            resume(self._solver, self._start)
            earlier = np.log([getattr(self._start.penalties, kind) for kind in kinds])
            stepper.point, self._start = earlier, None
        elif self.trials:
            stepper.point = np.log([self.trials[-1][f"lambda_{kind}"] for kind in kinds])
        return stepper

    def _fit(self, penalties: Penalties, effort: Effort) -> Solution:
        """One fit, which is logged and recorded as a trial."""
        began = time.perf_counter()
        solution = self._solver.solve(penalties, effort)
        kinds = self._problem.kinds
        trial: dict[str, Any] = {"step": len(self.trials) + 1}
        trial |= {f"lambda_{kind}": getattr(penalties, kind) for kind in kinds}
        trial |= {f"{kind}_edges": solution.count(kind, self._problem.cis) for kind in kinds}
        trial |= {
            "iterations": len(solution.history),
            "certified": effort.scan_theta
            and effort.slack <= 1
            and solution.converged
            and solution.exact,
            "seconds": round(time.perf_counter() - began, 3),
        }
        self.trials.append(trial)
        self._history += solution.history
        found = (
            f"{trial[f'{k}_edges']:,} {self._edge_names[k]} at {getattr(penalties, k):.4g}"
            for k in kinds
        )
        log.info(
            "%s %d: %s (%.1f s)", self._label, trial["step"], ", ".join(found), trial["seconds"]
        )
        return solution
