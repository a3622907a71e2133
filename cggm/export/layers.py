"""All that a run found, as the jobs that draw it read it."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cggm.study.files import STUDY
from cggm.study.prepared_study import Study
from cggm.summary import Summary
from cggm.tables.findings import Findings
from cggm.tables.gwas import GwasFindings
from cggm.tables.interactions import InteractionFindings
from cggm.tables.replication import ReplicationFindings
from cggm.tables.traits import TraitFindings

VERDICTS = "replicated", "difference_q_value"  # the columns that a second study adds to an edge


class Layers(NamedTuple):
    """The study, the gene layer's findings, and those of each other stage that the run has."""

    study: Study
    genes: Findings
    traits: TraitFindings | None = None
    replication: ReplicationFindings | None = None
    gwas: GwasFindings | None = None
    interactions: InteractionFindings | None = None

    @classmethod
    def load(cls, outdir: Path, summary: Summary) -> "Layers":
        return cls(
            study=Study(outdir / STUDY),
            genes=Findings.load(outdir),
            traits=TraitFindings.load(outdir) if summary.traits else None,
            replication=ReplicationFindings.load(outdir) if summary.replication else None,
            gwas=GwasFindings.load(outdir) if summary.gwas else None,
            interactions=InteractionFindings.load(outdir) if summary.interactions else None,
        )


def with_verdicts(findings: Findings, second: ReplicationFindings | None) -> Findings:
    """The findings, with what the second study says of each edge that it could test."""
    if second is None:
        return findings
    tables = {}
    for name in ("network_edges", "snp_edges", "signals", "module_loci"):
        tested = (
            getattr(second, f"replication_{name}")
            .set_index("row")
            .astype({"replicated": "boolean"})
        )
        tables[name] = getattr(findings, name).join(tested.filter(VERDICTS))
    return replace(findings, **tables)
