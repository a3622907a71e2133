"""The record of everything left out, and why."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cggm._util.arrow import batches, save_tables
from cggm._util.progress import NOTICE

log = logging.getLogger(__name__)

SCHEMA = pa.schema([(name, pa.string()) for name in ("kind", "id", "reason")])
_EXAMPLES = 3


class _Group(NamedTuple):
    kind: str
    names: pa.ChunkedArray
    reason: str
    endings: pa.ChunkedArray | None


class Dropped:
    def __init__(self) -> None:
        self._groups: list[_Group] = []

    def add(
        self, kind: str, names: Iterable[str], reason: str, endings: pa.ChunkedArray | None = None
    ) -> None:
        """A reason may end in a detail after a colon; the part before it is counted.

        `endings` completes that detail for each name.
        """
        in_arrow = isinstance(names, pa.ChunkedArray)
        listed = names if in_arrow else pa.chunked_array([list(names)], pa.string())
        group = _Group(kind, listed, reason, endings)
        if len(group.names):
            self._groups.append(group)

    def explain(self, kind: str) -> str:
        counts: Counter[str] = Counter()
        for group in self._groups:
            if group.kind == kind:
                counts[group.reason.split(":")[0]] += len(group.names)
        return "; ".join(f"{count:,} {reason}" for reason, count in counts.most_common())

    def report(self, kind: str, kept: int, noun: str) -> None:
        reasons = self.explain(kind)
        log.log(
            NOTICE, "Kept %s %s%s", f"{kept:,}", noun, f" (dropped: {reasons})" if reasons else ""
        )

    def save(self, path: Path) -> None:
        save_tables(self._tables(), SCHEMA, path)

    def _tables(self) -> Iterator[pa.Table]:
        for kind, names, reason, endings in self._groups:
            for span in batches(len(names)):
                ids = names[span]
                reasons = pa.repeat(reason, len(ids))
                if endings is not None:
                    reasons = pc.binary_join_element_wise(reasons, endings[span], "")
                yield pa.table([pa.repeat(kind, len(ids)), ids, reasons], schema=SCHEMA)


def dropped_for(dropped: Iterable[pa.RecordBatch], kind: str, reason: str) -> list[str]:
    names = []
    for batch in dropped:
        chosen = pc.and_(pc.equal(batch["kind"], kind), pc.equal(batch["reason"], reason))
        names += batch["id"].filter(chosen).to_pylist()
    return names


def count_reasons(dropped: Iterable[pa.RecordBatch]) -> list[tuple[str, str, int, list[str]]]:
    """Each kind and reason, less its detail, with a count and the first few IDs."""
    counts: Counter[str] = Counter()
    examples: dict[str, list[str]] = {}
    for batch in dropped:
        reasons = pc.list_element(pc.split_pattern(batch["reason"], ":", max_splits=1), 0)
        parts = (column.cast(pa.string()) for column in (batch["kind"], reasons))
        labels = pc.binary_join_element_wise(*parts, ":").dictionary_encode()
        for code, label in enumerate(labels.dictionary.to_pylist()):
            rows = np.flatnonzero(labels.indices.to_numpy() == code)
            counts[label] += len(rows)
            examples.setdefault(label, []).extend(batch["id"].take(rows[:_EXAMPLES]).to_pylist())
    found = []
    for label, count in counts.items():
        kind, reason = label.split(":")
        found.append((kind, reason, count, examples[label][:_EXAMPLES]))
    return found
