"""Find the SNP penalties that give stated false-discovery rates."""

import logging
from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from cggm.solver.problem import Problem, Solution
from cggm.tuning.rates import false_discovery_rate
from cggm.tuning.search import NAMES, Outcome

log = logging.getLogger(__name__)

_MOST_ROUNDS = 20
_NEAR_ENOUGH = 0.8  # of the stated rate, which is never exceeded


class _Axis:
    """One penalty. Null edges fall off like a normal tail, which gives the start and the steps."""

    def __init__(self, problem: Problem, kind: str, rate: float, freedom: int) -> None:
        self.rate = rate
        q = problem.outputs.shape[1]
        pairs = max(problem.candidates(kind).sum(), 1)
        z = max(-ndtri(min(max(rate * q, 1) / pairs, 1) / 2), 2)
        scale = np.median(problem.outputs.std(0)) * problem.inputs.largest_norm
        self.penalty = float(2 * z * scale / np.sqrt(freedom))
        self._slope = z * z
        self._low, self._high = 0.0, np.inf  # too many null edges; room for more
        self._best: tuple[int, float] | None = None
        self._settled = False

    def update(self, edges: int, nulls: int, shuffles: int) -> bool:
        """Take the counts at the present penalty. True if it will do; if not, it has moved."""
        rate = float(false_discovery_rate(edges, nulls, shuffles))
        passes = rate <= self.rate
        if passes and (self._settled or rate >= _NEAR_ENOUGH * self.rate):
            self._settled = True
            return True
        if self._settled:
            self.penalty *= 1.01 if self._best else 1.15
            return False
        if passes and edges and (self._best is None or edges > self._best[0]):
            self._best = edges, self.penalty
        # Without a null edge, only more observed edges can lower the estimate.
        lower = passes or nulls == 0
        self._low, self._high = (self._low, self.penalty) if lower else (self.penalty, self._high)
        if self._high < 1.01 * self._low:
            self._settled = True
            self.penalty = self._best[1] if self._best else 1.1 * self._high
            return False
        ratio = (nulls + 1) / shuffles / max(edges, 1) / (0.9 * self.rate)
        step = np.clip(abs(np.log(ratio)) / self._slope, 0.004 if nulls else 0.05, 0.25)
        aim = self.penalty * np.exp(-step if lower else step)
        inside = self._low * 1.002 < aim < self._high / 1.002
        self.penalty = float(
            aim
            if inside or not 0 < self._low * self._high < np.inf
            else np.sqrt(self._low * self._high)
        )
        return False

    def settle(self) -> None:
        """Stop looking for better."""
        if not self._settled:
            self._settled, self.penalty = True, self._best[1] if self._best else self.penalty


def search_rates(
    problem: Problem,
    rates: dict[str, float],
    freedom: int,
    fit: Callable[[dict[str, float]], Outcome],
    shuffle: Callable[[Solution], list[Solution]],
    start: Solution | None,
) -> Outcome:
    """`fit` takes the penalties being sought, and `shuffle` gives the null fits at a solution's."""
    axes = {kind: _Axis(problem, kind, rate, freedom) for kind, rate in rates.items()}
    for kind, axis in axes.items():
        axis.penalty = getattr(start.penalties, kind) if start else axis.penalty
    for round_ in range(_MOST_ROUNDS):
        if round_ == _MOST_ROUNDS // 2:
            for axis in axes.values():
                axis.settle()
        outcome = fit({kind: axis.penalty for kind, axis in axes.items()})
        nulls, met = shuffle(outcome.solution), []
        for kind, axis in axes.items():
            edges = outcome.solution.count(kind, problem.cis)
            false = sum(null.count(kind, problem.cis) for null in nulls)
            rate = false_discovery_rate(edges, false, len(nulls))
            log.info("False-discovery rate of %s at %.4g: %.3f", NAMES[kind], axis.penalty, rate)
            met.append(axis.update(edges, false, len(nulls)))
        if all(met):
            break
    for kind, done in zip(axes, met, strict=True):
        if not done or not outcome.solution.count(kind, problem.cis):
            outcome.warnings.append(
                f"No penalty gave {NAMES[kind]} at a false-discovery rate of {rates[kind]:g}. "
                "Allow a higher rate, or use more permutations if only a few edges are real."
            )
    return outcome
