"""All that a run found, as the jobs that draw it read it."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cggm.findings.frames import Findings
from cggm.replication.frames import ReplicationFindings
from cggm.traits.frames import TraitFindings

VERDICTS = "replicated", "difference_q_value"  # the columns that a second study adds to an edge


class Layers(NamedTuple):
    """The gene layer's findings, and those of the traits and the second study if there are any."""

    genes: Findings
    traits: TraitFindings | None = None
    replication: ReplicationFindings | None = None

    @classmethod
    def load(cls, genes: Path, traits: Path | None, replication: Path | None) -> "Layers":
        return cls(
            genes=Findings.load(genes),
            traits=TraitFindings.load(traits) if traits else None,
            replication=ReplicationFindings.load(replication) if replication else None,
        )


def with_verdicts(findings: Findings, second: ReplicationFindings | None) -> Findings:
    """The findings, with what the second study says of each edge that it could test."""
    if second is None:
        return findings
    tables = {}
    for name in ("network_edges", "snp_edges", "module_loci"):
        tested = (
            getattr(second, f"replication_{name}")
            .set_index("row")
            .astype({"replicated": "boolean"})
        )
        tables[name] = getattr(findings, name).join(tested.filter(VERDICTS))
    return replace(findings, **tables)
