"""The records that pass between a solver and its caller: the problem, options and solution."""

from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm._util.index_sets import IndexSets
from cggm.errors import InputError
from cggm.solver.inputs import Inputs
from cggm.solver.machinery.jit import subgradient

METHODS = ("block", "alternating", "joint")
INDEFINITE_START = "init: its precision matrix is not positive definite."


@dataclass(frozen=True)
class Problem:
    """The data of a fit."""

    inputs: Inputs
    outputs: Array  # samples × q
    cis: IndexSets | None = None  # for each output, the inputs that take the cis penalty

    @property
    def kinds(self) -> tuple[str, ...]:
        """The names of the penalties that this problem uses."""
        return Penalties._fields[: 2 if self.cis is None else 3]

    def candidates(self, kind: str) -> Array:
        """For each output, how many inputs the "snp" or the "cis" penalty governs."""
        near = np.zeros(self.outputs.shape[1], int) if self.cis is None else self.cis.sizes()
        return near if kind == "cis" else self.inputs.count - near

    def centred_outputs(self, allow_constant: bool) -> Array:
        """Y, centred and divided by √n. Unpenalised, a constant output has no finite precision."""
        constant = np.flatnonzero(self.outputs.max(0) == self.outputs.min(0))
        if len(constant) and not allow_constant:
            raise InputError(
                f"Y, column {constant[0]}: every value is the same. Remove the column."
            )
        y = self.outputs - self.outputs.mean(0, dtype=float)
        y /= np.sqrt(len(y))
        return y


class Penalties(NamedTuple):
    """The l1 penalties. A *kind* of edge is the name of the field that governs it."""

    network: float
    snp: float
    cis: float  # has no effect where the problem has no cis SNPs


@dataclass(frozen=True)
class Options:
    """How to fit. `cggm.fit` explains the first six."""

    method: str = "block"
    tol: float = 0.01
    max_violation: float | None = 0.05
    penalize_diagonal: bool = False
    memory_mb: float | None = None
    seed: int = 0
    block_genes: int = 192  # genes that a block aims to own; its matrices then stay in cache
    search_slack: float = 1  # below 1, a search converges further than asked before it counts edges

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"method is {self.method!r}. Use one of: {', '.join(METHODS)}.")
        require_positive("tol", self.tol)
        for name in ("max_violation", "memory_mb"):
            if getattr(self, name) is not None:
                require_positive(name, getattr(self, name))
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"seed is {self.seed!r}. Use a whole number, 0 or more.")

    def shortfall(self, criterion: float, violation: float) -> float:
        """How many times too large these two measures are for the stopping rule."""
        return max(criterion / self.tol, violation / (self.max_violation or np.inf))


def require_positive(name: str, value: Any) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < np.inf):
        raise InputError(f"{name} is {value!r}. Use a number above 0.")


class Entries(NamedTuple):
    """A sparse matrix as three lists, in the types that the kernels take."""

    rows: Array
    columns: Array
    values: Array

    @classmethod
    def of(cls, matrix: sp.spmatrix) -> "Entries":
        listed = sp.coo_matrix(matrix)
        rows, columns = listed.row.astype(np.int64), listed.col.astype(np.int64)
        return cls(rows, columns, listed.data.astype(float))


class Gradients(NamedTuple):
    """The absolute values of some entries of a gradient, and the gene that each belongs to."""

    genes: Array
    sizes: Array


class Optimality(NamedTuple):
    """Distance from the optimum, by the minimum-norm subgradient."""

    total: float  # its l1 norm
    violation: float  # its largest penalised entry, as a fraction of that entry's penalty

    @classmethod
    def of(
        cls, values: Array, gradient: Array, penalty: Array, copies: Array | float = 1
    ) -> "Optimality":
        """Over these entries, each counted `copies` times."""
        excess = subgradient(values, gradient, penalty)
        worst = np.max(
            excess / np.where(penalty > 0, penalty, np.inf), where=np.greater(copies, 0), initial=0
        )
        return cls(float((excess * copies).sum()), float(worst))

    @classmethod
    def of_theta(
        cls, values: Array, gradient: Array, penalty: Array, twins: Array | None
    ) -> "Optimality":
        """The same for entries of Θ. `twins` counts the identical inputs that each stands for.

        Those stay at zero but have the same gradient, so they count in the paper's rule too.
        """
        own = cls.of(values, gradient, penalty)
        return own if twins is None else own.plus(cls.of(0 * values, gradient, penalty, twins))

    def plus(self, other: "Optimality") -> "Optimality":
        """Over both sets of entries together."""
        return Optimality(self.total + other.total, max(self.violation, other.violation))


@dataclass
class Solution:
    """The result of one fit. `history` has a record for each iteration."""

    precision: sp.csr_matrix
    theta: sp.csc_matrix
    penalties: Penalties
    objective: float
    converged: bool
    history: list[dict[str, Any]] = field(default_factory=list)
    exact: bool = True  # if not, the stopping rule was only estimated, and Λ may not be definite

    def count(self, kind: str, cis: IndexSets | None) -> int:
        """The edges that the penalty of this name governs."""
        if kind == "network":
            return (self.precision.nnz - self.precision.shape[0]) // 2
        listed = self.theta.tocoo()
        return int((is_cis(cis, listed.row, listed.col) == (kind == "cis")).sum())


def is_cis(cis: IndexSets | None, snps: Array, genes: Array) -> Array:
    """For each (SNP, gene) pair, whether the SNP is cis to the gene."""
    return np.zeros(len(snps), bool) if cis is None else cis.contains(genes, snps)
