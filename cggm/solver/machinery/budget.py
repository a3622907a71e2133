"""How `memory_mb` is shared out."""

import copy
import ctypes
import math
from contextlib import suppress

import psutil

from cggm.errors import InputError
from cggm.solver.machinery.memory_limits import allowed_bytes
from cggm.solver.machinery.simd import padded

MB = 1e6
_MAX_COVARIANCE_SHARE = 0.8  # of dual ascent's spare memory, that Σ may take
_DUAL_PAIR_BYTES = 300  # what dual ascent needs for each candidate pair of genes


def machine_memory_mb(limited: bool = True) -> float:
    """Most of what this machine has or, if `limited`, of what our container or job allows."""
    return 0.6 * min(psutil.virtual_memory().total, allowed_bytes() if limited else math.inf) / MB


class BudgetError(InputError):
    """A budget is too small. It keeps the figures, for callers who were given it in other terms.

    `what` is the thing that did not fit, and `remedy` any other way out, as in ", or use …".
    """

    def __init__(self, memory_mb: float, needed_mb: float, what: str, remedy: str = "") -> None:
        super().__init__(memory_mb, needed_mb, what, remedy)
        self.memory_mb, self.needed_mb, self.what, self.remedy = memory_mb, needed_mb, what, remedy

    def __str__(self) -> str:
        return (
            f"memory_mb is {self.memory_mb:g}, too little for {self.what}. "
            f"Raise it to at least {math.ceil(self.needed_mb)}{self.remedy}."
        )


class Budget:
    """How many bytes each part of the solver may use.

    The problem's size fixes some of the memory, and the rest is shared out. `held` is what the
    inputs take. Making one raises BudgetError if the budget is too small for any fit.
    """

    def __init__(
        self,
        memory_mb: float | None,
        n: int,
        p: int,
        q: int,
        itemsize: int,
        threads: int,
        held: int,
    ) -> None:
        self.memory_mb = memory_mb or machine_memory_mb()
        row = padded(n)
        # Y, XΘ, XΘΣ and its trial in float64; residuals and scan copies in working precision.
        # For each SNP: its mean, a few masks, and its name in the model.
        self._fixed = q * (row * (4 * 8 + 4 * itemsize) + 1000) + 110 * p + held
        least = max(q * 2000, 4 * min(p, 4 * q) * row * itemsize, 0.5 * MB)
        self._spare = self.memory_mb * MB - self._fixed
        if self._spare < least:
            raise self._refusal(least, f"{n:,} samples, {p:,} SNPs and {q:,} genes")
        self._threads, self._rows_held = threads, 0
        self._share_out(self._spare)
        # Dual ascent holds Y in float64, five such arrays in working precision, and Σ.
        self._dual_spare = self._spare + q * (row * (3 * 8 - itemsize) + 500)
        self.covariance_genes = min(
            q, math.isqrt(int(_MAX_COVARIANCE_SHARE * self._dual_spare / itemsize))
        )
        self._covariance_row = self.covariance_genes * itemsize

    def _share_out(self, spare: float) -> None:
        self.candidates = 0.25 * spare  # genotypes of the SNPs in the working set
        self.lists = 0.15 * spare  # the two active sets
        self.factor = 0.15 * spare
        self.kept = 0.1 * spare  # blocks of Σ kept from one step to the next
        # Blocks in progress or scan tiles, which never coexist. The rest is the allocator's slack.
        self.scratch = 0.2 * spare / self._threads
        self.alone = self.kept + self.scratch * self._threads  # for a block that needs all of both

    def for_dual_ascent(self) -> "Budget":
        """A copy that is shared out for that engine."""
        budget = copy.copy(self)
        budget.hold_covariance(0)
        return budget

    def hold_covariance(self, genes: int) -> None:
        """Share out what these rows of Σ leave. There is no sparse factor, and no block to keep."""
        self._rows_held = max(self._rows_held, genes)
        self._share_out(self._dual_spare - self._rows_held * self._covariance_row)
        self.lists, self.candidates = self.lists + self.factor, self.candidates + self.kept
        if self.is_tight:  # the allocator's own slack then counts
            self.scratch /= 2

    @property
    def is_tight(self) -> bool:
        """Whether Σ leaves dual ascent little room for temporaries."""
        return self._rows_held * self._covariance_row > self.memory_mb * MB / 3

    def make_room(self) -> None:
        """Return freed memory to the system, if the budget is tight."""
        if self.is_tight:
            with suppress(AttributeError, OSError):  # only glibc keeps it, and has this function
                ctypes.CDLL(None).malloc_trim(0)

    def room_for_pairs(self, genes: int) -> int:
        """How many new pairs each gene may bring to dual ascent."""
        return max(2, int(self.lists / _DUAL_PAIR_BYTES / genes))

    def require_pairs(self, count: int) -> None:
        """Refuse if dual ascent has no room for this many candidate pairs."""
        self.require(count * _DUAL_PAIR_BYTES / 2, 2 * self.lists, f"{count:,} candidate edges")

    def require(self, needed: float, allowed: float, what: str, remedy: str = "") -> None:
        """Refuse if a part outgrows its share. The budget that it asks for allows for growth."""
        if needed > allowed:
            raise self._refusal(1.5 * self._spare * needed / allowed, what, remedy)

    def _refusal(self, spare: float, what: str, remedy: str = "") -> BudgetError:
        return BudgetError(self.memory_mb, (self._fixed + spare) / MB, what, remedy)
