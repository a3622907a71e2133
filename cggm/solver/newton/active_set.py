"""Λ on its active set."""

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.solver.sigma.inverse import Inverse, invert
from cggm.solver.sigma.pattern import Pattern
from cggm.solver.sigma.sweep import Sigma
from cggm.solver.workspace import Workspace

ENTRY_BYTES = 300  # of lists and their temporaries, for each active entry


def pattern_of(space: Workspace, first: Array, second: Array) -> Pattern:
    return Pattern(len(space.y), first, second, space.options.seed, space.budget.factor)


class ActiveSet:
    """Λ's diagonal and active pairs, each once. `values` come in the order that `pattern` got."""

    def __init__(self, space: Workspace, pattern: Pattern, values: Array) -> None:
        self._space, self.pattern = space, pattern
        budget = space.budget
        what = f"{len(values) - len(space.y):,} candidate network edges"
        budget.require(ENTRY_BYTES * len(values), 2 * budget.lists, what, ", or fit fewer edges")
        self.first, self.second = pattern.order[pattern.owner], pattern.order[pattern.partner]
        self.diagonal = self.first == self.second
        self.copies = np.where(self.diagonal, 1.0, 2.0)  # how often each entry stands in Λ
        self.covariance = space.dots(space.y, self.first, space.y, self.second)  # Syy
        self.sigma = Sigma(space, pattern)
        values = values[pattern.source]
        self.accept(values, self.invert(values))

    def invert(self, values: Array) -> Inverse:
        return invert(self.pattern, values, self._space.pool)

    def accept(self, values: Array, inverse: Inverse) -> None:
        self.values = values
        self.sigma.move_to(inverse)

    def penalty(self, lambda_network: float) -> Array:
        on_diagonal = lambda_network if self._space.options.penalize_diagonal else 0.0
        return np.where(self.diagonal, on_diagonal, lambda_network)

    def edges(self) -> int:
        return int(np.count_nonzero(self.values)) - len(self._space.y)

    def matrix(self) -> sp.csr_matrix:
        q = len(self._space.y)
        half = sp.csr_matrix((self.values * self.copies / 2, (self.first, self.second)), (q, q))
        return (half + half.T).tocsr().sorted_indices()

    def entries_with(self, first: Array, second: Array) -> tuple[Array, Array, Array]:
        """The next active set: Λ's non-zeros, and these pairs at zero."""
        kept = self.values != 0
        values = np.concatenate([self.values[kept], np.zeros(len(first))])
        first = np.concatenate([self.first[kept], first])
        second = np.concatenate([self.second[kept], second])
        _, once = np.unique(first * len(self._space.y) + second, return_index=True)
        return first[once], second[once], values[once]
