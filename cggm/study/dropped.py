"""The record of the samples, genes and SNPs that were left out, and why (dropped.tsv)."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cggm._util.arrow import batches, write_parquet
from cggm._util.progress import NOTICE
from cggm.tables.findings import DROPPED

log = logging.getLogger(__name__)

DROPPED_SCHEMA = pa.schema([(name, pa.string()) for name in DROPPED.kinds])
_EXAMPLE_COUNT = 3


class _Group(NamedTuple):
    """Items of one kind that were dropped for the same reason."""

    kind: str
    names: pa.ChunkedArray
    reason: str
    suffixes: pa.ChunkedArray | None


class Dropped:
    """Collects what is dropped while a study is prepared. A kind is "sample", "gene" or "snp"."""

    def __init__(self) -> None:
        self._groups: list[_Group] = []

    def add(
        self, kind: str, names: Iterable[str], reason: str, suffixes: pa.ChunkedArray | None = None
    ) -> None:
        """Record that these items were dropped for `reason`.

        A reason may end in a detail after a colon, which is ignored when reasons are counted.
        `suffixes` has a text for each name, which is appended to that detail.
        """
        in_arrow = isinstance(names, pa.ChunkedArray)
        ids = names if in_arrow else pa.chunked_array([list(names)], pa.string())
        group = _Group(kind, ids, reason, suffixes)
        if len(group.names):
            self._groups.append(group)

    def names(self, kind: str, reason: str | None = None) -> list[str]:
        """Return the IDs of this kind that were dropped: for exactly this reason, or for any."""
        groups = [g for g in self._groups if g.kind == kind and reason in (None, g.reason)]
        return [name for group in groups for name in group.names.to_pylist()]

    def reasons(self, kind: str) -> dict[str, str]:
        """Return the first reason for each ID of this kind."""
        groups = [group for group in reversed(self._groups) if group.kind == kind]
        return {name: group.reason for group in groups for name in group.names.to_pylist()}

    def explain(self, kind: str) -> str:
        """Return the counts by reason, commonest first, such as "12 constant; 3 no ID"."""
        counts: Counter[str] = Counter()
        for group in self._groups:
            if group.kind == kind:
                counts[group.reason.split(":")[0]] += len(group.names)
        return "; ".join(f"{count:,} {reason}" for reason, count in counts.most_common())

    def report(self, kind: str, kept: int, noun: str) -> None:
        """Log how many items of this kind were kept, and why the others were dropped."""
        reasons = self.explain(kind)
        log.log(
            NOTICE, "Kept %s %s%s", f"{kept:,}", noun, f" (dropped: {reasons})" if reasons else ""
        )

    def save(self, path: Path) -> None:
        """Write a Parquet file with a row for each dropped item."""
        write_parquet(self._tables(), DROPPED_SCHEMA, path)

    def _tables(self) -> Iterator[pa.Table]:
        for kind, names, reason, suffixes in self._groups:
            for span in batches(len(names)):
                ids = names[span]
                reasons = pa.repeat(reason, len(ids))
                if suffixes is not None:
                    reasons = pc.binary_join_element_wise(reasons, suffixes[span], "")
                yield pa.table([pa.repeat(kind, len(ids)), ids, reasons], schema=DROPPED_SCHEMA)


def ids_dropped_for(dropped: Iterable[pa.RecordBatch], kind: str, reason: str) -> list[str]:
    """Return the IDs, in a saved record, of this kind and with exactly this reason."""
    names = []
    for batch in dropped:
        chosen = pc.and_(pc.equal(batch["kind"], kind), pc.equal(batch["reason"], reason))
        names += batch["id"].filter(chosen).to_pylist()
    return names


def count_reasons(dropped: Iterable[pa.RecordBatch]) -> list[tuple[str, str, int, list[str]]]:
    """Summarise a saved record as rows of (kind, reason, count, the first few IDs).

    The detail after a reason's colon is ignored.
    """
    counts: Counter[str] = Counter()
    examples: dict[str, list[str]] = {}
    for batch in dropped:
        reasons = pc.list_element(pc.split_pattern(batch["reason"], ":", max_splits=1), 0)
        parts = (column.cast(pa.string()) for column in (batch["kind"], reasons))
        labels = pc.binary_join_element_wise(*parts, ":").dictionary_encode()
        for code, label in enumerate(labels.dictionary.to_pylist()):
            rows = np.flatnonzero(labels.indices.to_numpy() == code)
            counts[label] += len(rows)
            examples.setdefault(label, []).extend(
                batch["id"].take(rows[:_EXAMPLE_COUNT]).to_pylist()
            )
    summary = []
    for label, count in counts.items():
        kind, reason = label.split(":")
        summary.append((kind, reason, count, examples[label][:_EXAMPLE_COUNT]))
    return summary
