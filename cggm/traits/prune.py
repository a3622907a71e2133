"""Dropping the genes that only stand in for others.

The penalty leaves part of a true gene's effect unexplained, and genes that move with it take that
up. Shuffles have no true genes, so they cannot count such edges.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.solver.inputs import Inputs
from cggm.solver.problem import Problem, Solution
from cggm.stats.backward_elimination import backward_elimination
from cggm.thresholds import ELIMINATION_LEVEL

_BARRED = 1e3  # a penalty that no gradient of standardised data comes near


def prune_edges(problem: Problem, solution: Solution, dof: int) -> Solution:
    """By backward elimination in each output's plain regression. The rest is not refitted."""
    theta = solution.theta.tocsc(copy=True)
    for output in np.flatnonzero(np.diff(theta.indptr)):
        entries = np.arange(theta.indptr[output], theta.indptr[output + 1])
        entries = entries[np.argsort(-np.abs(theta.data[entries]), kind="stable")]
        x = np.zeros((len(entries), len(problem.outputs)))
        problem.inputs.fill(x, theta.indices[entries].astype(np.int64))
        kept = backward_elimination(x, problem.outputs[:, output], dof, ELIMINATION_LEVEL)
        theta.data[np.delete(entries, kept)] = 0
    theta.eliminate_zeros()
    return replace(solution, theta=theta)


class _Chosen:
    """Some columns of other inputs, which may repeat."""

    twins: Array | None = None
    held_bytes = 0

    def __init__(self, whole: Inputs, columns: Array) -> None:
        self._whole, self._columns = whole, columns
        self.count, self.largest_norm = len(columns), whole.largest_norm

    def fill(self, out: Array, columns: Array) -> None:
        self._whole.fill(out, self._columns[columns])

    def for_scan(self, residual: Array) -> tuple[Array, Callable[[Array, Array], None]]:
        return residual, self.fill


def refit_on_edges(
    problem: Problem, kept: Solution, fit: Callable[[Problem, dict[str, float]], Solution]
) -> Solution:
    """The optimum among models with no other input edges. `fit` is given the inputs' penalties.

    Each output gets its own copy of its inputs as its cis range, and is barred from the rest.
    """
    theta = kept.theta
    columns = np.append(theta.indices, 0).astype(np.int64)  # the last is no output's: never empty
    ranges = np.column_stack([theta.indptr[:-1], theta.indptr[1:]]).astype(np.int64)
    restricted = Problem(_Chosen(problem.inputs, columns), problem.outputs, ranges)
    found = fit(restricted, {"snp": _BARRED, "cis": kept.penalties.snp})
    listed = found.theta.tocoo()
    return replace(
        found,
        theta=sp.csc_matrix((listed.data, (columns[listed.row], listed.col)), theta.shape),
        penalties=kept.penalties._replace(network=found.penalties.network),
    )
