"""Which edge targets can be met, and what to tell the user when one is not."""

import numpy as np

from cggm.solver.problem import Problem
from cggm.tuning.edge_count.bracket import Obstacle

NAMES = {"network": "network edges", "snp": "SNP edges", "cis": "cis edges"}
_WHY: dict[Obstacle | None, str] = {
    "groups": "edges enter in groups there, and one passes over it. Raise the tolerance",
    "too dense": "a smaller penalty no longer gives a sparse, stable fit. Ask for fewer",
    "no more edges": "even a penalty near 0 gives too few. Ask for fewer",
    None: "meeting each target kept upsetting another. Raise the tolerance",
}


def _most(problem: Problem, kind: str) -> int:
    """A lasso gives no gene more SNPs than there are samples."""
    n, q = problem.outputs.shape
    if kind == "network":
        return q * (q - 1) // 2
    return int(np.minimum(problem.candidates(kind), n - 1).sum())


def within_reach(problem: Problem, kind: str, target: int) -> int:
    """The densest model takes hours on a large study, so an impossible target stops short."""
    most, enough = _most(problem, kind), max(10 * problem.outputs.shape[1], 20_000)
    return target if target <= most else min(most, enough)


def explain_miss(
    problem: Problem, kind: str, target: int, count: int, obstacle: Obstacle | None
) -> str:
    why = _WHY[obstacle]
    if target > _most(problem, kind):
        why = f"these data allow at most {_most(problem, kind):,}. Ask for fewer"
    return (
        f"The target of {target:,} {NAMES[kind]} was not reached; this model has {count:,}: {why}."
    )
