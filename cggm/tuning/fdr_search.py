"""One penalty's steps towards a false-discovery rate.

An edge's size tells at about what penalty it would vanish, so one round of fits foretells the rate
at every larger penalty. Only a real fit that meets the rate ends the search.
"""

import logging
from collections.abc import Callable
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from cggm._util.arrays import Array
from cggm.solver.problem import Problem, Solution, is_cis
from cggm.stats.fdr import permutation_fdr
from cggm.tuning.edge_count.search import Outcome
from cggm.tuning.edge_count.targets import NAMES

_NEAR_ENOUGH = 0.8  # of the stated rate, which is never exceeded
_NARROW = 1.015  # penalties within this ratio give much the same model
_FORESEEABLE = 1.1  # up to this ratio of penalties, what is foretold is not looked into further
_LEAST_RISE = 0.002  # in log penalty; it doubles each time that it proves too little
_MOST_FALLS = 8


class Group(NamedTuple):
    """The penalties, sorted, at which some observed edges and their null rivals would vanish."""

    observed: Array
    nulls: Array  # of all the shuffles
    shuffles: int

    def counts(self, penalty: Any) -> tuple[Any, Any]:
        real, false = (len(exits) - np.searchsorted(exits, penalty) for exits in self[:2])
        return real, false

    def rate(self, penalty: Any) -> Any:
        return permutation_fdr(*self.counts(penalty), self.shuffles)


class Axis:
    """`steepness` is about how fast log null edges fall with log penalty."""

    def __init__(self, rate: float, penalty: float, steepness: float) -> None:
        self.rate, self.penalty, self._steepness = rate, penalty, steepness
        self._too_low, self._passed = 0.0, np.inf
        self._falls, self._rise, self._settled = 0, _LEAST_RISE, False

    def update(self, groups: list[Group], hurry: bool) -> bool:
        """Take the edges at the present penalty. True if it will do; if not, it has moved."""
        worst = max(groups, key=lambda group: group.rate(self.penalty))
        rate = float(worst.rate(self.penalty))
        # Without a null edge, only more observed edges can lower an estimate.
        room_below = not self._too_low and self._falls < _MOST_FALLS and not hurry
        if rate > self.rate:
            if room_below and not len(worst.nulls) and not self._settled:
                self._fall(worst)
            else:
                self._climb(groups, hurry)
            return False

        self._passed = min(self._passed, self.penalty)
        self._settled |= hurry or rate >= _NEAR_ENOUGH * self.rate
        self._settled |= self.penalty < _NARROW * self._too_low or not (room_below or self._too_low)
        if self._settled:
            return True
        if room_below:
            self._fall(worst)
        else:
            self.penalty = float(np.sqrt(self._too_low * self.penalty))
        return False

    def _fall(self, group: Group) -> None:
        false = (len(group.nulls) + 1) / group.shuffles / max(len(group.observed), 1)
        step = abs(np.log(false / self.rate)) / self._steepness
        self.penalty *= float(np.exp(-np.clip(step, 0.01 if len(group.nulls) else 0.05, 0.25)))
        self._falls += 1

    def _climb(self, groups: list[Group], hurry: bool) -> None:
        aim = max(self._lowest_passing(groups), self.penalty * np.exp(self._rise))
        self._too_low, self._rise = self.penalty, min(2 * self._rise, 0.1 if hurry else 0.01)
        if self.penalty < self._passed < _NARROW * aim:
            aim, self._settled = self._passed, True
        self._settled |= aim < _FORESEEABLE * self.penalty
        self.penalty = float(aim)

    def _lowest_passing(self, groups: list[Group]) -> float:
        """Midway between two exits, since each is known only roughly."""
        exits = np.unique(np.concatenate([[self.penalty], groups[0].observed, groups[0].nulls]))
        between = np.concatenate([exits[:1], (exits[:-1] + exits[1:]) / 2, [exits[-1] * 1.01]])
        passes = np.all([group.rate(between) <= self.rate for group in groups], axis=0)
        return float(between[passes.argmax()])


log = logging.getLogger(__name__)

_ROUNDS = 10  # after these, penalties only rise, until their rates hold

IsTrans = Callable[[Array, Array], Array] | None  # None where inputs have no positions at all


def search_fdr(
    problem: Problem,
    rates: dict[str, float],
    dof: int,
    is_trans: IsTrans,
    fit: Callable[[dict[str, float]], Outcome],
    shuffle: Callable[[Solution], list[Solution]],
    start: Solution | None,
) -> Outcome:
    """`fit` takes the penalties being sought, and `shuffle` gives the null fits at a solution's."""
    axes = {kind: _first_axis(problem, kind, rate, dof) for kind, rate in rates.items()}
    for kind, axis in axes.items():
        axis.penalty = getattr(start.penalties, kind) if start else axis.penalty
    for round_ in count():
        outcome = fit({kind: axis.penalty for kind, axis in axes.items()})
        nulls, met = shuffle(outcome.solution), []
        for kind, axis in axes.items():
            groups = _groups(problem, kind, is_trans, outcome.solution, nulls)
            worst = max(group.rate(axis.penalty) for group in groups)
            log.info("False-discovery rate of %s at %.4g: %.3f", NAMES[kind], axis.penalty, worst)
            met.append(axis.update(groups, hurry=round_ >= _ROUNDS))
        if all(met):
            break
    for kind, axis in axes.items():
        outcome.warnings += _regrets(problem, kind, axis, outcome.solution)
    return outcome


def _first_axis(problem: Problem, kind: str, rate: float, dof: int) -> Axis:
    """Null edges fall off like a normal tail. Start where they would be `rate` for each gene."""
    q = problem.outputs.shape[1]
    pairs = max(problem.candidates(kind).sum(), 1)
    z = max(-ndtri(min(max(rate * q, 1) / pairs, 1) / 2), 2)
    scale = np.median(problem.outputs.std(0)) * problem.inputs.largest_norm
    return Axis(rate, float(2 * z * scale / np.sqrt(dof)), z * z)


def _groups(
    problem: Problem, kind: str, is_trans: IsTrans, observed: Solution, nulls: list[Solution]
) -> list[Group]:
    """All the edges under this penalty, and the trans ones."""
    curvature = 2 * problem.outputs.var(0) * problem.inputs.largest_norm**2  # about 2 Σⱼⱼ (Sxx)ᵢᵢ

    def exits(solution: Solution) -> tuple[Array, Array]:
        theta = solution.theta.tocoo()
        leaves_at = getattr(solution.penalties, kind) + curvature[theta.col] * np.abs(theta.data)
        governed = is_cis(problem.cis, theta.row, theta.col) == (kind == "cis")
        trans = governed & is_trans(theta.row, theta.col) if is_trans else governed
        return leaves_at[governed], leaves_at[trans]

    pooled = [np.concatenate(parts) for parts in zip(*map(exits, nulls), strict=True)]
    return [
        Group(np.sort(real), np.sort(false), len(nulls))
        for real, false in zip(exits(observed), pooled, strict=True)
    ]


def _regrets(problem: Problem, kind: str, axis: Axis, solution: Solution) -> list[str]:
    if not solution.count(kind, problem.cis):
        which = "SNP edges beyond cis_window" if kind == "snp" and problem.cis is not None else ""
        return [
            f"No penalty gave {which or NAMES[kind]} at a false-discovery rate of {axis.rate:g}. "
            "Allow a higher rate, or use more permutations if only a few edges are real."
        ]
    return []
