"""Where a search starts, going by the gradients at the empty model."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from cggm._util.arrays import Array
from cggm.solver.base import Solver
from cggm.solver.problem import Problem
from cggm.tuning.edge_count.broyden import Broyden, Guide

_MIN_PENALTY_SHARE = 0.005  # of the penalty that empties the model; below it, no fit is sparse
_MIN_LOG_COUNT_CHANGE = 0.1  # a curve's slope is measured over at least this change
_MIN_EDGES_FOR_SLOPE = 50  # where a curve predicts fewer, it gives no slope


class _Curve(NamedTuple):
    """A rough number of edges at each of some penalties."""

    penalties: Array  # falling
    counts: Array

    def slope(self, log_penalty: float, error: float) -> float | None:
        """The slope of log count on log penalty, over a change of −error in the log count.

        None if the curve has too few entries there, or does not reach so far.
        """
        change = -np.copysign(max(abs(error), _MIN_LOG_COUNT_CHANGE), error)
        here = np.interp(-np.exp(log_penalty), -self.penalties, self.counts)
        there = here * np.exp(change)
        if min(here, there) < _MIN_EDGES_FOR_SLOPE or max(here, there) > self.counts[-1] / 2:
            return None
        step = np.log(np.interp(there, self.counts, self.penalties)) - log_penalty
        return float(np.clip(change / step, -40, -1)) if change * step < 0 else None


class FirstGuess:
    """It scans the gradients once, and only if a penalty is sought."""

    def __init__(self, solver: Solver, problem: Problem) -> None:
        self._solver, self._problem = solver, problem
        self._curves: dict[str, _Curve] = {}

    def stepper(self, kinds: list[str], goal: Array) -> Broyden:
        """A stepper that starts on the sparse side of the `goal` for each kind of edge."""
        penalties, slopes = np.reshape(list(map(self._guess, kinds, goal)), (-1, 2)).T
        lowest = np.log([_MIN_PENALTY_SHARE * self._curves[kind].penalties[0] for kind in kinds])
        # SNP edges are first the true ones, and then, far more steeply, chance ones.
        guides: dict[int, Guide] = {
            k: self._curves[kind].slope for k, kind in enumerate(kinds) if kind == "snp"
        }
        by_chance = [
            _log_penalty_by_chance(self._problem, edges) if kind == "snp" else np.inf
            for kind, edges in zip(kinds, goal, strict=True)
        ]
        return Broyden(np.log(penalties), slopes, lowest, np.array(by_chance), guides)

    def _guess(self, kind: str, edges: float) -> tuple[float, float]:
        """A penalty for about this many edges, and the slope of log edges on log penalty there."""
        if not self._curves:
            gradients = self._solver.largest_gradients()
            self._curves = {kind: _curve(*found) for kind, found in gradients.items()}
            self._curves["cis"] = self._curves["snp"]
        sizes, counts = self._curves[kind]
        if edges == 0:
            return 1.05 * sizes[0], -5.0
        edges = min(0.4 * edges, counts[-1] / 2)  # a fit that is too dense costs far more
        here, sparser = np.interp([edges, edges / 2], counts, sizes)
        slope = np.log(2) / min(np.log(here / sparser), -0.01)
        return 0.999 * float(here), float(np.clip(slope, -15, -3))


def _curve(genes: Array, sizes: Array) -> _Curve:
    """An entry becomes an edge at about the penalty that equals its gradient.

    A gene's second and later candidates often repeat its first, so they count for less.
    """
    genes, sizes = genes[sizes > 0], sizes[sizes > 0].astype(float)
    if not len(sizes):
        return _Curve(np.ones(1), np.ones(1))
    order = np.lexsort((-sizes, genes))
    rank = np.arange(len(order)) - np.searchsorted(genes[order], genes[order])
    falling = np.argsort(-sizes[order], kind="stable")
    return _Curve(sizes[order][falling], np.cumsum((rank[falling] + 1.0) ** -0.5))


def _log_penalty_by_chance(problem: Problem, edges: float) -> float:
    """Where this many of Θ's gradients would pass, were SNPs and genes independent."""
    n, pairs = len(problem.outputs), problem.candidates("snp")
    sd = 2 * problem.outputs.std(0) * problem.inputs.largest_norm / np.sqrt(n)  # of a gradient
    sd, pairs = sd[sd > 0], pairs[sd > 0]

    def excess(penalty: float) -> float:
        return float(pairs @ (2 * ndtr(-penalty / sd))) - edges

    if not 0 < edges < pairs.sum():
        return np.inf
    return float(np.log(brentq(excess, 0, 10 * sd.max())))
