"""The record of everything left out, and why."""

import logging
from collections import Counter
from collections.abc import Iterable

import pandas as pd

from cggm.progress import NOTICE

log = logging.getLogger(__name__)


class Dropped:
    def __init__(self) -> None:
        self._rows: list[tuple[str, str, str]] = []

    def add(self, kind: str, names: Iterable[str], reason: str) -> None:
        """A reason may end in a detail after a colon; the part before it is counted."""
        self._rows += [(kind, name, reason) for name in names]

    def explain(self, kind: str) -> str:
        counts = Counter(reason.split(":")[0] for k, _, reason in self._rows if k == kind)
        return "; ".join(f"{count:,} {reason}" for reason, count in counts.most_common())

    def report(self, kind: str, kept: int, noun: str) -> None:
        reasons = self.explain(kind)
        log.log(
            NOTICE, "Kept %s %s%s", f"{kept:,}", noun, f" (dropped: {reasons})" if reasons else ""
        )

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows, columns=["kind", "id", "reason"])
