"""The search for the SNP penalties that give stated false-discovery rates.

Each round fits the data, and then each permutation at the same penalties. An edge's size tells at
about what penalty it would vanish, its *exit*, so one round predicts the rate at every larger
penalty. Only a real fit that meets the rate ends the search.

A rate must hold for all the edges under its penalty, and for the trans edges among them alone:
otherwise the true cis edges of genes without a position would dilute it, and hide false trans ones.
Edges that only cancel others would dilute it too, so they do not count.
"""

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.special import ndtri

from cggm._util.arrays import Array
from cggm._util.progress import portion
from cggm.solver.problem import Problem, Solution, is_cis
from cggm.stats.fdr import count_at_least, permutation_fdr
from cggm.tuning.edge_count.search import Outcome
from cggm.tuning.edge_count.targets import EDGE_NAMES

log = logging.getLogger(__name__)

_MAX_FREE_ROUNDS = 10  # after these, penalties only rise, until their rates hold
# Shares of the time that remains, for the progress bar.
_FIRST_ROUND_SHARE = 0.6
_LATER_ROUND_SHARE = 0.4
_MIN_SHARE_OF_RATE = 0.8  # a rate this near the stated one will do; that is never exceeded
_SAME_MODEL_RATIO = 1.015  # penalties within this ratio give much the same model
_MAX_TRUSTED_INCREASE = 1.1  # a smaller ratio, once a fit confirms it, is not bisected
_MIN_INCREASE = 0.002  # in log penalty; it doubles each time that it proves too little
_MAX_DECREASES = 8  # while no penalty has yet proved too low

IsTrans = Callable[[Array, Array], Array] | None  # of (SNP, gene) pairs; None without positions
Cancels = Callable[[sp.coo_matrix, float], Array] | None  # of Θ's entries, at its penalty


class _Exits(NamedTuple):
    """The penalties, sorted, at which some observed edges and their null edges would vanish."""

    observed: Array
    nulls: Array  # of all the permutations
    permutations: int

    def fdr(self, penalty: Any) -> Any:
        """The predicted rate at this penalty, or at each of an array of them."""
        observed = count_at_least(self.observed, penalty)
        nulls = count_at_least(self.nulls, penalty)
        return permutation_fdr(observed, nulls, self.permutations)


class _PenaltyControl:
    """Moves one `penalty` towards its `target` rate.

    `steepness` is about how fast the log of the null edges falls with the log penalty.
    """

    def __init__(self, target: float, penalty: float, steepness: float) -> None:
        self.target, self.penalty, self._steepness = target, penalty, steepness
        self._too_low = 0.0  # the last penalty at which the rate was too high
        self._passed = np.inf  # the lowest at which it held
        self._decreases, self._min_increase = 0, _MIN_INCREASE
        self._settled = False  # whether to accept the next fit that meets the rate

    def update(self, groups: list[_Exits], out_of_rounds: bool) -> bool:
        """Take the edges at the present penalty. True if it will do; if not, it has moved.

        The rate must hold in each of the `groups`, of which the first has all the edges.
        """
        worst = max(groups, key=lambda group: group.fdr(self.penalty))
        fdr = float(worst.fdr(self.penalty))
        has_lower_bound = self._too_low > 0
        may_decrease = (
            not has_lower_bound and self._decreases < _MAX_DECREASES and not out_of_rounds
        )
        if fdr > self.target:
            # Without a null edge, only more observed edges can lower the estimate.
            if may_decrease and not len(worst.nulls) and not self._settled:
                self._lower(worst)
            else:
                self._raise(groups, out_of_rounds)
            return False

        self._passed = min(self._passed, self.penalty)
        self._settled |= out_of_rounds or fdr >= _MIN_SHARE_OF_RATE * self.target
        bracket_is_narrow = self.penalty < _SAME_MODEL_RATIO * self._too_low
        self._settled |= bracket_is_narrow or not (may_decrease or has_lower_bound)
        if self._settled:
            return True
        if may_decrease:
            self._lower(worst)
        else:
            self.penalty = float(np.sqrt(self._too_low * self.penalty))
        return False

    def _lower(self, group: _Exits) -> None:
        """Extrapolate along the null edges' tail. The rate is not capped at 1 here."""
        fdr = (len(group.nulls) + 1) / group.permutations / max(len(group.observed), 1)
        step = abs(np.log(fdr / self.target)) / self._steepness
        self.penalty *= float(np.exp(-np.clip(step, 0.01 if len(group.nulls) else 0.05, 0.25)))
        self._decreases += 1

    def _raise(self, groups: list[_Exits], out_of_rounds: bool) -> None:
        """Go to the lowest penalty at which the exits predict that the rate holds."""
        aim = max(self._lowest_passing(groups), self.penalty * np.exp(self._min_increase))
        self._too_low = self.penalty
        self._min_increase = min(2 * self._min_increase, 0.1 if out_of_rounds else 0.01)
        if self.penalty < self._passed < _SAME_MODEL_RATIO * aim:
            aim, self._settled = self._passed, True
        self._settled |= aim < _MAX_TRUSTED_INCREASE * self.penalty
        self.penalty = float(aim)

    def _lowest_passing(self, groups: list[_Exits]) -> float:
        """The lowest penalty that is predicted to meet the rate in every group.

        It is the present one, or midway between two exits, or just above the last.
        """
        whole = groups[0]
        exits = np.unique(np.concatenate([[self.penalty], whole.observed, whole.nulls]))
        between = np.concatenate([exits[:1], (exits[:-1] + exits[1:]) / 2, [exits[-1] * 1.01]])
        passes = np.all([group.fdr(between) <= self.target for group in groups], axis=0)
        return float(between[passes.argmax()])


def search_fdr(
    problem: Problem,
    targets: dict[str, float],
    dof: int,
    fit: Callable[[dict[str, float]], Outcome],
    permute: Callable[[Solution], list[Solution]],
    is_trans: IsTrans = None,
    edge_names: Mapping[str, str] = EDGE_NAMES,
    cancels: Cancels = None,
) -> Outcome:
    """The fit at which each kind of edge meets its rate.

    `targets` maps "snp" or "cis" to a rate. `fit` is given a round's trial penalties for those.
    `permute` gives the null fits at a solution's penalties.
    """
    controls = {kind: _first_control(problem, kind, fdr, dof) for kind, fdr in targets.items()}
    for round_ in count():
        with portion(_LATER_ROUND_SHARE if round_ else _FIRST_ROUND_SHARE):
            with portion(0.6):
                outcome = fit({kind: control.penalty for kind, control in controls.items()})
            nulls = permute(outcome.solution)
        met, discoveries = [], _without(cancels, outcome.solution)
        for kind, control in controls.items():
            groups = _exits(problem, kind, is_trans, discoveries, nulls)
            name, penalty = edge_names[kind], control.penalty
            worst = max(group.fdr(penalty) for group in groups)
            log.info("False-discovery rate of %s at %.4g: %.3f", name, penalty, worst)
            met.append(control.update(groups, out_of_rounds=round_ >= _MAX_FREE_ROUNDS))
        if all(met):
            break
    for kind, fdr in targets.items():
        if not outcome.solution.count(kind, problem.cis):
            beyond = " beyond cis_window" if kind == "snp" and problem.cis is not None else ""
            outcome.warnings.append(
                f"No penalty gave {edge_names[kind]}{beyond} at a false-discovery rate of {fdr:g}. "
                "Allow a higher rate, or use more permutations if only a few edges are real."
            )
    return outcome


def _without(cancels: Cancels, solution: Solution) -> Solution:
    if cancels is None:
        return solution
    theta = solution.theta.tocoo()
    kept = ~cancels(theta, solution.penalties.snp)
    entries = theta.data[kept], (theta.row[kept], theta.col[kept])
    return replace(solution, theta=sp.csc_matrix(entries, theta.shape))


def _first_control(problem: Problem, kind: str, fdr: float, dof: int) -> _PenaltyControl:
    """Start where each gene would have `fdr` null edges. They fall off like a normal tail."""
    q = problem.outputs.shape[1]
    pairs = max(problem.candidates(kind).sum(), 1)
    null_edges = max(fdr * q, 1)
    p_value = min(null_edges / pairs, 1)
    z = max(-ndtri(p_value / 2), 2)
    scale = np.median(problem.outputs.std(0)) * problem.inputs.largest_norm
    return _PenaltyControl(fdr, penalty=float(2 * z * scale / np.sqrt(dof)), steepness=z * z)


def _exits(
    problem: Problem, kind: str, is_trans: IsTrans, observed: Solution, nulls: list[Solution]
) -> list[_Exits]:
    """Two groups: all the edges under this kind's penalty, and the trans ones among them."""
    curvature = 2 * problem.outputs.var(0) * problem.inputs.largest_norm**2  # about 2 Σⱼⱼ (Sxx)ᵢᵢ

    def exits(solution: Solution) -> tuple[Array, Array]:
        theta = solution.theta.tocoo()
        leaves_at = getattr(solution.penalties, kind) + curvature[theta.col] * np.abs(theta.data)
        governed = is_cis(problem.cis, theta.row, theta.col) == (kind == "cis")
        trans = governed & is_trans(theta.row, theta.col) if is_trans else governed
        return leaves_at[governed], leaves_at[trans]

    pooled = [np.concatenate(parts) for parts in zip(*map(exits, nulls), strict=True)]
    return [
        _Exits(observed=np.sort(real), nulls=np.sort(null), permutations=len(nulls))
        for real, null in zip(exits(observed), pooled, strict=True)
    ]
