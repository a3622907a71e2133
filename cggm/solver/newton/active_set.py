"""Λ on its active set, and when to look for more pairs for it."""

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.solver.problem import Entries, Optimality
from cggm.solver.scans.network import Columns, Pairs, PairScan, SigmaPanel, scan_pairs
from cggm.solver.scans.shortlist import Nonzeros
from cggm.solver.sigma.inverse import Inverse, invert
from cggm.solver.sigma.pattern import Pattern
from cggm.solver.sigma.sweep import Sigma
from cggm.solver.workspace import Workspace

_ENTRY_BYTES = 300  # of lists and their temporaries, for each active entry
_NEW_PAIRS_PER_GENE = 2  # that a scan may add, beyond the mean degree; idle ones cause fill
# Scan again once the subgradient has fallen to this share of its value at the last scan.
_RESCAN_SUBGRADIENT_SHARE = 0.3


def pattern_of(space: Workspace, first: Array, second: Array) -> Pattern:
    """The order and fill of a Λ with entries at these genes, within the factor's budget."""
    return Pattern(len(space.y), first, second, space.options.seed, space.budget.factor)


class ActiveSet:
    """Λ's diagonal and active pairs, each once, in the order of the `pattern`'s entries.

    `first` and `second` are each entry's genes. `copies` is how often it stands in Λ, once or
    twice, and `covariance` is Syy there. `sigma` gives Σ at the present `values`.
    """

    def __init__(self, space: Workspace, pattern: Pattern, values: Array) -> None:
        self._space = space
        self.replace(pattern, values)

    def replace(self, pattern: Pattern, values: Array) -> None:
        """Hold other entries. `values` come in the order in which `pattern` was given them."""
        space, budget = self._space, self._space.budget
        what = f"{len(values) - len(space.y):,} candidate network edges"
        budget.require(_ENTRY_BYTES * len(values), 2 * budget.lists, what, ", or fit fewer edges")
        self.pattern, self.sigma = pattern, Sigma(space, pattern)  # this frees the old factor
        self.first, self.second = pattern.order[pattern.owner], pattern.order[pattern.partner]
        self.diagonal = self.first == self.second
        self.copies = np.where(self.diagonal, 1.0, 2.0)
        self.covariance = space.covariances(self.first, self.second)
        values = values[pattern.source]
        self.accept(values, self.invert(values))

    def invert(self, values: Array) -> Inverse:
        """Factor a Λ with these values at the same entries."""
        return invert(self.pattern, values, self._space.pool)

    def accept(self, values: Array, inverse: Inverse) -> None:
        """Move to these values, whose factor is `inverse`."""
        self.values = values
        self.sigma.move_to(inverse)

    def penalty(self, lambda_network: float) -> Array:
        """Each entry's own penalty."""
        on_diagonal = lambda_network if self._space.options.penalize_diagonal else 0.0
        return np.where(self.diagonal, on_diagonal, lambda_network)

    def optimality(self, gradient: Array, penalty: Array, among: Array | bool = True) -> Optimality:
        """How far from optimal the entries are, or those in the mask `among`."""
        return Optimality.of(self.values, gradient, penalty, self.copies * among)

    def edges(self) -> int:
        return int(np.count_nonzero(self.values)) - len(self._space.y)

    def matrix(self) -> sp.csr_matrix:
        """A copy of Λ, with both triangles."""
        q = len(self._space.y)
        half = sp.csr_matrix((self.values * self.copies / 2, (self.first, self.second)), (q, q))
        return (half + half.T).tocsr().sorted_indices()

    def entries_with(self, pairs: Pairs) -> Entries:
        """The next active set: Λ's non-zeros, and these pairs at zero."""
        kept = self.values != 0
        values = np.concatenate([self.values[kept], np.zeros(len(pairs.first))])
        first = np.concatenate([self.first[kept], pairs.first])
        second = np.concatenate([self.second[kept], pairs.second])
        _, once = np.unique(first * len(self._space.y) + second, return_index=True)
        return Entries(first[once], second[once], values[once])

    def scan(self, sigma_x_theta: Array, penalty: float, length: int, floor: float) -> PairScan:
        """`scan_pairs`, with the columns of Σ solved from the factor."""
        space, pattern, inverse = self._space, self.pattern, self.sigma.inverse

        def panel(part: slice) -> SigmaPanel:
            stop = pattern.component_stop[part.stop - 1]
            values = inverse.columns(
                np.arange(part.start, part.stop), part.start, stop, space.dtype
            )
            return SigmaPanel(values, rows=np.arange(len(values)), left=0)

        columns = Columns(pattern.order, panel, tallest=int(np.bincount(pattern.component).max()))
        nonzeros = Nonzeros(pattern.starts, pattern.partner, self.values)
        return scan_pairs(space, columns, nonzeros, sigma_x_theta, penalty, length, floor)


class PairScanner:
    """Decides when to scan Λ, and holds the pairs found until the active set takes them.

    Throughout, `inside` is the l1 norm of the subgradient on the active set.
    """

    def __init__(self, space: Workspace) -> None:
        self._space = space
        self._found: Pairs | None = None
        self._outside = self._total = 0.0  # the subgradient at the last scan: of zeros, and of all

    def scan(
        self, network: ActiveSet, sigma_x_theta: Array, penalty: float, inside: float
    ) -> Optimality:
        """Find violators, and return how far from optimal the zero entries are."""
        length = min(
            _NEW_PAIRS_PER_GENE + 2 * network.edges() // len(self._space.y), self.room(network)
        )
        found = network.scan(sigma_x_theta, penalty, length, floor=1.0)
        self._found = found.pairs
        self._outside, self._total = found.zeros.total, inside + found.zeros.total
        return found.zeros

    def is_due(self, inside: float) -> bool:
        """Whether more is to be gained outside the active set than inside it."""
        return self._found is None and inside < max(
            self._outside, _RESCAN_SUBGRADIENT_SHARE * self._total
        )

    def take(self) -> Pairs | None:
        """The pairs that are waiting, if any."""
        found, self._found = self._found, None
        return found if found is not None and len(found.first) else None

    def room(self, network: ActiveSet) -> int:
        """How many more pairs each gene may bring into the active set, within the budget."""
        free = 2 * self._space.budget.lists / _ENTRY_BYTES - network.edges()
        return max(1, int(free // len(self._space.y)) - 1)
