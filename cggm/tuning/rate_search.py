"""Find the SNP penalties that give stated false-discovery rates.

A rate must hold for all the edges under its penalty, and for the trans edges among them alone:
otherwise edges without a position, which are often cis and true, would pay for false trans ones.
"""

import logging
from collections.abc import Callable
from itertools import count

import numpy as np
from scipy.special import ndtri

from cggm.solver.machinery.jit import Array
from cggm.solver.problem import Problem, Solution, is_cis
from cggm.tuning.rate_axis import Axis, Group
from cggm.tuning.search import Outcome
from cggm.tuning.targets import NAMES

log = logging.getLogger(__name__)

_ROUNDS = 10  # after these, penalties only rise, until their rates hold

IsTrans = Callable[[Array, Array], Array] | None  # None where inputs have no positions at all


def search_rates(
    problem: Problem,
    rates: dict[str, float],
    freedom: int,
    is_trans: IsTrans,
    fit: Callable[[dict[str, float]], Outcome],
    shuffle: Callable[[Solution], list[Solution]],
    start: Solution | None,
) -> Outcome:
    """`fit` takes the penalties being sought, and `shuffle` gives the null fits at a solution's."""
    axes = {kind: _first_axis(problem, kind, rate, freedom) for kind, rate in rates.items()}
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


def _first_axis(problem: Problem, kind: str, rate: float, freedom: int) -> Axis:
    """Null edges fall off like a normal tail. Start where they would be `rate` for each gene."""
    q = problem.outputs.shape[1]
    pairs = max(problem.candidates(kind).sum(), 1)
    z = max(-ndtri(min(max(rate * q, 1) / pairs, 1) / 2), 2)
    scale = np.median(problem.outputs.std(0)) * problem.inputs.largest_norm
    return Axis(rate, float(2 * z * scale / np.sqrt(freedom)), z * z)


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
