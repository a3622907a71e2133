"""How `memory_mb` is shared out."""

import math

import psutil

from cggm.errors import InputError
from cggm.solver.machinery.lanes import padded
from cggm.solver.machinery.limits import allowed_bytes

MB = 1e6


def machine_memory_mb(limited: bool = True) -> float:
    """Most of what this machine has or, if `limited`, of what our container or job allows."""
    return 0.6 * min(psutil.virtual_memory().total, allowed_bytes() if limited else math.inf) / MB


class Budget:
    """Bytes for each of the solver's elastic parts, after what the problem's size fixes."""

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
        self.candidates = 0.25 * self._spare  # genotypes of the SNPs in the working set
        self.lists = 0.15 * self._spare  # the two active sets
        self.factor = 0.15 * self._spare
        self.kept = 0.1 * self._spare  # blocks of Σ kept from one step to the next
        # Blocks in progress or scan tiles, which never coexist. The rest is the allocator's slack.
        self.scratch = 0.2 * self._spare / threads
        self.alone = self.kept + self.scratch * threads  # for a block that needs all of both

    def require(self, needed: float, allowed: float, what: str, remedy: str = "") -> None:
        """Refuse if a part outgrows its share. It may grow yet, so ask for some to spare."""
        if needed > allowed:
            raise self._refusal(1.5 * self._spare * needed / allowed, what, remedy)

    def _refusal(self, spare: float, what: str, remedy: str = "") -> InputError:
        needed = math.ceil((self._fixed + spare) / MB)
        return InputError(
            f"memory_mb is {self.memory_mb:g}, too little for {what}. "
            f"Raise it to at least {needed}{remedy}."
        )
