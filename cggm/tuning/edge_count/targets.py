"""Which edge targets can be met, and what to tell the user when one is not."""

import numpy as np

from cggm.solver.problem import Problem
from cggm.tuning.edge_count.bracket import Obstacle

EDGE_NAMES = {"network": "network edges", "snp": "SNP edges", "cis": "cis edges"}
_MISS_EXPLANATIONS: dict[Obstacle | None, str] = {
    "groups": "edges enter in groups there, and one passes over it. Raise the tolerance",
    "too dense": "a smaller penalty no longer gives a sparse, stable fit. Ask for fewer",
    "no more edges": "even a penalty near 0 gives too few. Ask for fewer",
    None: "meeting each target kept upsetting another. Raise the tolerance",
}


def _most_possible(problem: Problem, kind: str) -> int:
    """The most edges that any model can have. A lasso gives no gene more SNPs than samples."""
    n, q = problem.outputs.shape
    if kind == "network":
        return q * (q - 1) // 2
    return int(np.minimum(problem.candidates(kind), n - 1).sum())


def attainable_target(problem: Problem, kind: str, target: int) -> int:
    """The target, or a moderate one if it is impossible: the densest model would take hours."""
    most, enough = _most_possible(problem, kind), max(10 * problem.outputs.shape[1], 20_000)
    return target if target <= most else min(most, enough)


def explain_miss(
    problem: Problem, kind: str, target: int, count: int, obstacle: Obstacle | None
) -> str:
    """The warning for a target that was missed."""
    why = _MISS_EXPLANATIONS[obstacle]
    if target > (most := _most_possible(problem, kind)):
        why = f"these data allow at most {most:,}. Ask for fewer"
    wanted = f"{target:,} {EDGE_NAMES[kind]}"
    return f"The target of {wanted} was not reached; this model has {count:,}: {why}."
