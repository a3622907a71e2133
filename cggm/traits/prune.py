"""Backward elimination of a trait's redundant genes, and the refit on those that remain.

The penalty leaves part of a true gene's effect unexplained, and genes that are correlated with it
take that part up. Permuted traits have no true genes, so the FDR estimate cannot count such edges.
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

_PROHIBITIVE_PENALTY = 1e3  # no gradient of standardised data comes near it


def prune_edges(problem: Problem, solution: Solution, dof: int) -> Solution:
    """Return the solution without the edges that backward elimination drops.

    The solver's inputs are the genes here, and its outputs the traits. Each output is regressed on
    its inputs without a penalty; `dof` is what the covariates leave. The remaining edges keep their
    values, until `refit_on_edges`.
    """
    theta, samples = solution.theta.tocsc(copy=True), len(problem.outputs)
    for output in np.flatnonzero(np.diff(theta.indptr)):
        entries = np.arange(theta.indptr[output], theta.indptr[output + 1])
        entries = entries[np.argsort(-np.abs(theta.data[entries]), kind="stable")]
        x = np.zeros((len(entries), samples))
        problem.inputs.fill(x, theta.indices[entries].astype(np.int64))
        kept = backward_elimination(x, problem.outputs[:, output], dof, ELIMINATION_LEVEL)
        theta.data[np.delete(entries, kept)] = 0
    theta.eliminate_zeros()
    return replace(solution, theta=theta)


class _SelectedInputs:
    """Some columns of other inputs, as the solver's `Inputs`. A column may be repeated."""

    twins: Array | None = None  # no column stands for other, identical ones
    held_bytes = 0  # it takes none of the memory budget

    def __init__(self, inputs: Inputs, columns: Array) -> None:
        self._inputs, self._columns = inputs, columns
        self.count, self.largest_norm = len(columns), inputs.largest_norm

    def fill(self, out: Array, columns: Array) -> None:
        self._inputs.fill(out, self._columns[columns])

    def for_scan(self, residual: Array) -> tuple[Array, Callable[[Array, Array], None]]:
        return residual, self.fill


def refit_on_edges(
    problem: Problem, pruned: Solution, fit: Callable[[Problem, float], Solution]
) -> Solution:
    """Return the optimum among models that have no input edges but those of `pruned`.

    The solver has no mask for edges, but it has a second penalty for a "cis" range of inputs for
    each output. So each output gets a copy of its own inputs as that range.
    `fit(restricted, outside_penalty)` must fit with the usual penalty inside those ranges, and
    with the given one, which allows no edge, outside them.
    """
    theta = pruned.theta
    # The extra input, which is in no output's range, keeps the problem from being empty.
    columns = np.append(theta.indices, 0).astype(np.int64)
    ranges = np.column_stack([theta.indptr[:-1], theta.indptr[1:]]).astype(np.int64)
    restricted = Problem(
        inputs=_SelectedInputs(problem.inputs, columns), outputs=problem.outputs, cis=ranges
    )
    refitted = fit(restricted, _PROHIBITIVE_PENALTY)
    entries = refitted.theta.tocoo()
    return replace(
        refitted,
        theta=sp.csc_matrix((entries.data, (columns[entries.row], entries.col)), theta.shape),
        penalties=pruned.penalties._replace(network=refitted.penalties.network),
    )
