"""Testing every result of the first study in the second, and counting what holds."""

import logging

import numpy as np
import pandas as pd

from cggm.model import Model
from cggm.replication.differences import usual_ratio
from cggm.replication.doubts import MIN_EFFECTS, warn_of_doubts
from cggm.replication.effects import (
    Tested,
    replicate_module_loci,
    replicate_signals,
    replicate_snp_edges,
)
from cggm.replication.network import replicate_network_edges
from cggm.replication.preservation import preserved_modules
from cggm.replication.studies import TwoStudies
from cggm.study.prepared_study import Study
from cggm.summary import ReplicationSummary, Tally
from cggm.tables.findings import GeneLayer
from cggm.tables.replication import ReplicationFindings
from cggm.thresholds import CREDIBLE

log = logging.getLogger(__name__)


def replicate(
    first: Study,
    second: Study,
    model: Model,
    findings: GeneLayer,
    window: int,
    seed: int,
    threads: int,
) -> tuple[ReplicationFindings, ReplicationSummary]:
    """Return the tables and the counts. The warnings are logged."""
    if first.info.settings.covariates and not second.info.settings.covariates:
        log.warning(
            "It has no covariates, though the first study has. Set replication.covariates, to the "
            "same file if that serves both."
        )
    edges, loci, network = findings.snp_edges, findings.module_loci, findings.network_edges
    signals = findings.signals
    studies = TwoStudies(first, second, np.union1d(findings.named_snps.i, loci.i))
    of_signals = replicate_signals(studies, findings)
    of_edges = replicate_snp_edges(studies, findings, model)
    effects = _outcomes(signals, of_signals).assign(snp=signals.lead_snp, is_sure=True)
    if len(signals) < MIN_EFFECTS:
        effects = pd.concat(
            [effects, _outcomes(edges, of_edges).assign(snp=edges.snp, is_sure=False)]
        )
    warn_of_doubts(effects, studies.same_genotypes)
    ratio = usual_ratio(of_edges.table)
    of_loci = replicate_module_loci(studies, findings, window, ratio)
    of_network = replicate_network_edges(studies, findings, seed, threads)
    of_modules = preserved_modules(studies, findings, seed)

    modules = findings.modules.module.astype(str)
    untested = [
        _untested("snp_edge", of_edges, edges.snp, edges.gene),
        _untested("module_locus", of_loci, loci.snp, loci.module.astype(str)),
        _untested("network_edge", of_network, network.gene_a, network.gene_b),
        _untested("module", of_modules, modules, modules.str[:0]),
        _untested("signal", of_signals, signals.lead_snp, signals.gene),
    ]
    matched = np.flatnonzero(studies.gene_problems == "")
    tables = ReplicationFindings(
        replication_signals=_with_rows(of_signals),
        replication_snp_edges=_with_rows(of_edges),
        replication_module_loci=_with_rows(of_loci),
        replication_network_edges=_with_rows(of_network),
        replication_modules=_with_rows(of_modules),
        replication_untested=pd.concat(untested, ignore_index=True),
        shared_samples=studies.pairing.samples(),
        matched_genes=pd.DataFrame(
            {"j": matched, "second_j": studies.matched_genes[studies.gene_row[matched]]}
        ),
    )
    tallies = {f"{k}_signals": _tally(rows, of_signals) for k, rows in signals.groupby("kind")}
    tallies |= {f"{kind}_edges": _tally(rows, of_edges) for kind, rows in edges.groupby("kind")}
    tallies |= {"module_loci": _tally(loci, of_loci), "network_edges": _tally(network, of_network)}
    preserved = of_modules.table.preserved[of_modules.table.first_q_value <= CREDIBLE]
    shared = studies.pairing.individuals
    return tables, ReplicationSummary(
        samples=second.info.samples,
        genes=len(matched),
        shared_individuals=shared,
        heritability=second.info.heritability,
        credible=tallies,
        slope_ratio=ratio,
        modules=len(preserved),
        preserved_modules=int(preserved.sum()),
        caveat=f"{shared:,} individuals are in both studies, so this is no independent replication"
        if shared
        else None,
    )


def _outcomes(results: pd.DataFrame, tested: Tested) -> pd.DataFrame:
    """Each result's `problem`, `z` and `is_far_off`."""
    rows = results.index
    outcomes = {
        "problem": tested.problems.reindex(rows, fill_value=""),
        "z": tested.table.z.reindex(rows),
        "is_far_off": tested.table.is_far_off.reindex(rows, fill_value=False),
    }
    return pd.DataFrame(outcomes)


def _with_rows(tested: Tested) -> pd.DataFrame:
    return tested.table.rename_axis("row").reset_index()


def _untested(kind: str, tested: Tested, sources: pd.Series, targets: pd.Series) -> pd.DataFrame:
    rows = tested.problems.index
    columns = {"source": sources.loc[rows], "target": targets.loc[rows], "reason": tested.problems}
    return pd.DataFrame(columns, dtype=object).assign(kind=kind)


def _tally(results: pd.DataFrame, tested: Tested) -> Tally:
    """Count the credible `results`; without permutations, that is all the SNP edges."""
    credible = results.index[~(results.q_value > CREDIBLE)]
    table = tested.table[tested.table.index.isin(credible)]
    differences = table.get("difference_q_value")
    return Tally(
        tested=len(table),
        untested=len(credible) - len(table),
        replicated=int(table.replicated.sum()),
        different=None if differences is None else int((differences <= CREDIBLE).sum()),
    )
