"""Find the penalties that give stated numbers of edges.

Log edge counts are nearly linear in log penalties, so Broyden's method moves all of them at once.
One solver carries its state from each fit to the next, and only the last fit is certified.
"""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cggm.solver.alternating import Alternating
from cggm.solver.joint import Joint
from cggm.solver.machinery.jit import Array
from cggm.solver.machinery.threads import Pool
from cggm.solver.problem import Options, Penalties, Problem, Solution
from cggm.solver.stopping import FULL, Effort, failure
from cggm.tuning.broyden import Broyden

log = logging.getLogger(__name__)

NAMES = {"network": "network edges", "snp": "SNP edges", "cis": "cis edges"}
_MOST_FITS = 40
_LOWEST = 0.005  # of the penalty that empties the model; below it, nothing is sparse any more
_FAIR = 0.5  # counts this near their targets are worth converged fits
_NEAR = 0.15  # and this near, a scan of Θ for a better working set
_FEW_SNPS = 10_000  # up to here, a scan of Θ costs less than an iteration, so none is spared
_HARD = 150  # iterations; a fit that needs more has too little penalty for its sample


@dataclass
class Outcome:
    solution: Solution
    trials: list[dict[str, Any]]
    warnings: list[str] = field(default_factory=list)


class Search:
    """`record` is called with the trials so far and the newest fit, after every fit."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        pool: Pool,
        record: Callable[[list[dict[str, Any]], Solution], None] | None = None,
        label: str = "",
    ) -> None:
        self._label = f"{label}, fit" if label else "Fit"
        self._problem, self._options, self._record = problem, options, record
        self._solver = (
            Joint(problem, options)
            if options.method == "joint"
            else Alternating(problem, options, pool)
        )
        self.trials: list[dict[str, Any]] = []
        self._curves: dict[str, tuple[Array, Array]] = {}
        self._history: list[dict[str, Any]] = []
        self._start: Solution | None = None

    def start_from(self, solution: Solution) -> None:
        self._start = solution

    def _guess(self, kind: str, edges: float) -> tuple[float, float]:
        """A penalty for about this many edges, and the slope of log edges on log penalty there."""
        if not self._curves:
            network, snp = (_curve(*found) for found in self._solver.largest_gradients())
            self._curves = {"network": network, "snp": snp, "cis": snp}
        sizes, counts = self._curves[kind]
        if edges == 0:
            return 1.05 * sizes[0], -5.0
        edges = min(0.4 * edges, counts[-1] / 2)  # a fit that is too dense costs far more
        here, sparser = np.interp([edges, edges / 2], counts, sizes)
        slope = np.log(2) / min(np.log(here / sparser), -0.01)
        return 0.999 * float(here), float(np.clip(slope, -15, -3))

    def run(self, fixed: dict[str, float], targets: dict[str, int], tolerance: float) -> Outcome:
        """Fit with the `fixed` penalties, and the others set to meet their `targets`."""
        kinds = list(targets)
        goal = np.array([self._within_reach(kind, targets[kind]) for kind in kinds], float)
        guesses = np.reshape(list(map(self._guess, kinds, goal)), (-1, 2))
        lowest = np.log([_LOWEST * self._curves[kind][0][0] for kind in kinds])
        stepper = Broyden(np.log(guesses[:, 0]), guesses[:, 1], lowest)
        if self._start is not None:
            self._solver.restart(self._start.precision, self._start.theta)
            earlier = np.log([getattr(self._start.penalties, kind) for kind in kinds])
            stepper.point, self._start = earlier, None
        elif self.trials:
            stepper.point = np.log([self.trials[-1][f"lambda_{kind}"] for kind in kinds])

        def fit(effort: Effort) -> tuple[Solution, Array]:
            chosen = {**fixed, **dict(zip(kinds, np.exp(stepper.point).tolist(), strict=True))}
            penalties = Penalties(
                chosen["network"], chosen["snp"], chosen.get("cis", chosen["snp"])
            )
            solution = self._fit(penalties, effort)
            return solution, np.array([solution.count(kind, self._problem.cis) for kind in kinds])

        solution, counts = self._converge(fit, stepper, goal, tolerance) if kinds else fit(FULL)
        warnings = [
            self._explain(kind, targets[kind], int(count), bool(low))
            for kind, count, low in zip(
                kinds, counts, stepper.point <= stepper.lowest + 1e-9, strict=True
            )
            if abs(count - targets[kind]) > tolerance * targets[kind]
        ]
        if not solution.converged:
            warnings.append(failure(solution, self._options))
        return Outcome(replace(solution, history=list(self._history)), self.trials, warnings)

    def _converge(
        self,
        fit: Callable[[Effort], tuple[Solution, Array]],
        stepper: Broyden,
        goal: Array,
        tolerance: float,
    ) -> tuple[Solution, Array]:
        options = self._options
        quick = self._problem.inputs.count <= _FEW_SNPS
        rough = Effort(
            max(0.1 / options.tol, 0.5 / (options.max_violation or 0.5)), quick, 2, _HARD
        )
        careful = Effort(max(options.search_slack, 0.002 / options.tol), quick, 2, _HARD)
        effort, renewed = rough, False
        best: tuple[float, Array, Solution] | None = None
        for _ in range(_MOST_FITS):
            solution, counts = fit(effort)
            miss = np.abs(counts - goal) / np.maximum(goal, 1)
            short = np.where(counts < goal, miss, 0)
            if self._too_hard(solution, effort) and short.max() > tolerance:
                stepper.retreat()
                continue
            open_ = ~((counts < goal) & (stepper.point <= stepper.lowest + 1e-9))
            off = miss[open_].max(initial=0)
            if isinstance(self._solver, Alternating) and not quick and not renewed:
                renewed = off <= _NEAR
                if renewed or self._solver.scanner.cramped(solution.penalties):
                    self._solver.renew_effects(solution.penalties)
            if effort is careful and off <= tolerance:
                if not (quick and careful.slack <= 1 and solution.converged):
                    solution, counts = fit(FULL)
                miss = np.abs(counts - goal) / np.maximum(goal, 1)
                if miss[open_].max(initial=0) <= tolerance:
                    return solution, counts
            if best is None or miss.sum() <= best[0]:
                best = miss.sum(), stepper.point, solution
            error = np.log((counts + 0.5) / (goal + 0.5))
            moved = stepper.step(error, open_ & (miss > tolerance / 4))
            near = off <= _FAIR or np.abs(counts - goal)[open_].max() <= 3
            if effort is rough and (near or not moved):
                effort = careful
                stepper.forget()
            elif not moved:
                break
        if best is not None:
            stepper.point = best[1]
            self._solver.restart(best[2].precision, best[2].theta)
        return fit(FULL)

    def _too_hard(self, solution: Solution, effort: Effort) -> bool:
        """Whether it fell short of even what the user asked, or of a rough fit's less."""
        last, options, slack = solution.history[-1], self._options, max(effort.slack, 1)
        return bool(
            max(
                last["criterion"] / options.tol,
                last["violation"] / (options.max_violation or np.inf),
            )
            > slack
        )

    def _fit(self, penalties: Penalties, effort: Effort) -> Solution:
        began = time.perf_counter()
        solution = self._solver.solve(penalties, effort)
        kinds = self._problem.kinds
        trial: dict[str, Any] = {"step": len(self.trials) + 1}
        trial |= {f"lambda_{kind}": getattr(penalties, kind) for kind in kinds}
        trial |= {f"{kind}_edges": solution.count(kind, self._problem.cis) for kind in kinds}
        trial |= {
            "iterations": len(solution.history),
            "certified": effort.certify and effort.slack <= 1 and solution.converged,
            "seconds": round(time.perf_counter() - began, 3),
        }
        self.trials.append(trial)
        self._history += solution.history
        found = (
            f"{trial[f'{k}_edges']:,} {NAMES[k]} at {getattr(penalties, k):.4g}" for k in kinds
        )
        log.info(
            "%s %d: %s (%.1f s)", self._label, trial["step"], ", ".join(found), trial["seconds"]
        )
        if self._record:
            self._record(self.trials, solution)
        return solution

    def _most(self, kind: str) -> int:
        """A lasso gives no gene more SNPs than there are samples."""
        n, q = self._problem.outputs.shape
        if kind == "network":
            return q * (q - 1) // 2
        return int(np.minimum(self._problem.candidates(kind), n - 1).sum())

    def _within_reach(self, kind: str, target: int) -> int:
        """The densest model takes hours on a large study, so an impossible target stops short."""
        most, enough = self._most(kind), max(10 * self._problem.outputs.shape[1], 20_000)
        return target if target <= most else min(most, enough)

    def _explain(self, kind: str, target: int, count: int, at_lowest: bool) -> str:
        if target > self._most(kind):
            why = f"these data allow at most {self._most(kind):,}. Ask for fewer"
        elif at_lowest and count < target:
            why = "a smaller penalty no longer gives a sparse, stable fit. Ask for fewer"
        else:
            why = "no penalty tried came nearer, as edges can enter in groups. Raise the tolerance"
        return (
            f"The target of {target:,} {NAMES[kind]} was not reached; this model has {count:,}: "
            f"{why}."
        )


def _curve(genes: Array, sizes: Array) -> tuple[Array, Array]:
    """Penalties, falling, and a rough edge count at each.

    A gene's second and later candidates often repeat its first, so they count for less.
    """
    genes, sizes = genes[sizes > 0], sizes[sizes > 0].astype(float)
    if not len(sizes):
        return np.ones(1), np.ones(1)
    order = np.lexsort((-sizes, genes))
    rank = np.arange(len(order)) - np.searchsorted(genes[order], genes[order])
    falling = np.argsort(-sizes[order], kind="stable")
    return sizes[order][falling], np.cumsum((rank[falling] + 1.0) ** -0.5)
