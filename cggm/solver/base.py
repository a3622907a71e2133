"""The one face that every engine shows to a search."""

from typing import Protocol

import scipy.sparse as sp

from cggm.solver.hybrid import Hybrid
from cggm.solver.joint import Joint, require_dense_memory
from cggm.solver.machinery.budget import Budget
from cggm.solver.machinery.threads import Pool
from cggm.solver.problem import Gradients, Options, Penalties, Problem, Solution
from cggm.solver.stopping import FULL, Effort


class Solver(Protocol):
    """A solver keeps its state between fits, so that each starts warm from the last."""

    def solve(self, penalties: Penalties, effort: Effort = FULL) -> Solution:
        """Fit at these penalties, from the present point."""

    def restart(self, precision: sp.spmatrix, theta: sp.spmatrix) -> None:
        """Move to this point. Raises InputError unless `precision` is positive definite."""

    def largest_gradients(self) -> dict[str, Gradients]:
        """Each gene's largest gradients at the empty model, for "network" and for "snp"."""

    def renew_working_set(self, penalties: Penalties) -> None:
        """Scan Θ's gradient, so that fits which skip that scan have better candidates."""

    def working_set_is_truncated(self, penalties: Penalties) -> bool:
        """Whether many genes had more violators at the last scan than the working set took."""


def require_memory(n: int, p: int, q: int, options: Options) -> None:
    """Raise `BudgetError` if no solver could even be made for a problem of this size."""
    if options.method == "joint":
        require_dense_memory(n, p, q, options)
    else:
        Budget(options.memory_mb, n=n, p=p, q=q, itemsize=4, threads=1, held=0)


def create_solver(problem: Problem, options: Options, pool: Pool) -> Solver:
    """The solver for `options.method`, standing at the empty model."""
    return Joint(problem, options) if options.method == "joint" else Hybrid(problem, options, pool)
