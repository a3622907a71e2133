"""Fitting the trait layer with only some of its gene → trait edges allowed."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm._util.index_sets import IndexSets
from cggm.solver.inputs import Inputs
from cggm.solver.problem import Problem, Solution

_PROHIBITIVE_PENALTY = 1e3  # no gradient of standardised data comes near it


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
    problem: Problem, allowed: sp.csc_matrix, fit: Callable[[Problem, float], Solution]
) -> Solution:
    """Return the optimum among models that have no input edges but the `allowed` ones.

    The solver has no mask for edges, but it has a second penalty for a "cis" range of inputs for
    each output. So each output gets a copy of its own inputs as that range.
    `fit(restricted, outside_penalty)` must fit with the usual penalty inside those ranges, and
    with the given one, which allows no edge, outside them.
    """
    # The extra input, which is in no output's range, keeps the problem from being empty.
    columns = np.append(allowed.indices, 0).astype(np.int64)
    ranges = np.column_stack([allowed.indptr[:-1], allowed.indptr[1:]]).astype(np.int64)
    restricted = Problem(
        inputs=_SelectedInputs(problem.inputs, columns),
        outputs=problem.outputs,
        cis=IndexSets.of_ranges(ranges),
    )
    refitted = fit(restricted, _PROHIBITIVE_PENALTY)
    entries = refitted.theta.tocoo()
    return replace(
        refitted,
        theta=sp.csc_matrix((entries.data, (columns[entries.row], entries.col)), allowed.shape),
        penalties=refitted.penalties._replace(snp=refitted.penalties.cis),
    )
