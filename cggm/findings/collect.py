"""Building the gene layer's tables from the fitted model and the signals."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm._util.frames import listed_by
from cggm._util.processes import meanwhile
from cggm._util.stretches import Stretch
from cggm.findings import edges
from cggm.findings.genome_scan import GenomeScan
from cggm.findings.hidden_factors import find_hidden_factors
from cggm.findings.loci.hotspot_test import assess_hotspots
from cggm.findings.loci.hotspots import (
    Hotspots,
    distances_to_intervals,
    find_hotspots,
    locate_hotspots,
)
from cggm.findings.loci.mediators import find_mediators
from cggm.findings.modules.communities import assign_modules, describe_modules, mark_hubs
from cggm.findings.modules.eigengenes import Eigengenes, find_eigengenes, score_table
from cggm.findings.modules.loci import ModuleTests, find_module_loci
from cggm.findings.modules.shared_loci import join_loci
from cggm.findings.modules.significance import module_adjusted_p_values
from cggm.findings.network_edge_p_values import assess_network_edges
from cggm.findings.paths.arrows import find_arrows
from cggm.findings.paths.effects import edge_paths, signal_paths
from cggm.findings.paths.mediation import MediationTest
from cggm.findings.signals.collect import distant_chance
from cggm.findings.signals.describe import signals_of_edges
from cggm.findings.slopes import UnitVectors, snp_slopes
from cggm.findings.snp_edge_fdr import null_snp_edges, scan_q_values, snp_edge_q_values
from cggm.findings.total_effects import assess_total_effects, total_effects
from cggm.model import Model
from cggm.solver.machinery.threads import thread_pool
from cggm.study.prepared_study import Study
from cggm.tables.edges import EdgeTables
from cggm.tables.loci import LocusTables
from cggm.tables.scans import ModuleCandidates
from cggm.tables.signals import SignalTables
from cggm.thresholds import CREDIBLE
from cggm.tuning.null_edges import NullEdges


class _Modules(NamedTuple):
    of_gene: Array
    eigengenes: Eigengenes
    loci: pd.DataFrame
    q_values: Array


class _Effects(NamedTuple):
    hotspots: Hotspots
    mediators: pd.DataFrame
    paths: pd.DataFrame  # of the signals
    arrows: pd.DataFrame


def make_findings(
    study: Study,
    model: Model,
    nulls: NullEdges,
    found: SignalTables,
    window: int,
    seed: int,
    threads: int,
    scans: Sequence[ModuleCandidates] = (),
) -> tuple[EdgeTables, LocusTables]:
    """Find the modules and their loci beside the edges' tests, and then follow the effects.

    Other jobs may have made the modules' `scans`.
    """
    data, network = UnitVectors.of(study), edges.network_edges(model, study)
    signals, for_modules = found.signals, max(threads // 2, 1)
    without_cis, own = _without_cis(study, data, signals), max(threads - for_modules, 1)

    def find_modules() -> _Modules:
        module_of = assign_modules(study.info.genes, network, seed)
        eigengenes = find_eigengenes(study, module_of)
        with _module_tests(
            study, data, without_cis, module_of, eigengenes, window, for_modules
        ) as tests:
            loci = find_module_loci(tests, seed, scans)
        q_values = module_adjusted_p_values(data, network, module_of)
        return _Modules(module_of, eigengenes, loci, q_values)

    with meanwhile(find_modules, threads) as modules:
        assessed = _assess_edges(study, data, model, network, nulls, found, window, seed, own)
        mediation = MediationTest(study, data, signals, window, own)
        arrows = find_arrows(study, data, mediation, assessed.network_edges, signals, window)
        hotspots = _hotspots(study, data, without_cis, assessed, found)
        found_modules = modules()
    mediation.threads = threads
    effects = _Effects(
        hotspots=hotspots,
        mediators=find_mediators(study, data, mediation, hotspots.credible_targets(), window),
        paths=signal_paths(study, mediation, signals, window),
        arrows=arrows,
    )
    return assessed, _join(
        study, data, mediation, assessed, signals, effects, found_modules, window
    )


def scan_modules(
    study: Study,
    model: Model,
    signals: pd.DataFrame,
    window: int,
    seed: int,
    threads: int,
    stretch: Stretch,
) -> ModuleCandidates:
    """One job's part of the scan for the modules' loci."""
    data = UnitVectors.of(study)
    module_of = assign_modules(study.info.genes, edges.network_edges(model, study), seed)
    eigengenes = find_eigengenes(study, module_of)
    genes = _without_cis(study, data, signals)
    with _module_tests(study, data, genes, module_of, eigengenes, window, threads) as tests:
        return tests.candidates(stretch)


@contextmanager
def _module_tests(
    study: Study,
    data: UnitVectors,
    genes: Array,
    module_of: Array,
    eigengenes: Eigengenes,
    window: int,
    threads: int,
) -> Iterator[ModuleTests]:
    with thread_pool(threads) as pool:
        scan = GenomeScan(study, pool)
        yield ModuleTests(study, data, scan, genes, module_of, eigengenes.scores, window)


def _without_cis(study: Study, data: UnitVectors, signals: pd.DataFrame) -> Array:
    """The genes as the scan for distant effects had them."""
    cis = signals[signals.kind == "cis"]
    with thread_pool(1) as pool:
        remainders = data.genes_given(cis.i.to_numpy(), cis.j.to_numpy())
        return GenomeScan(study, pool).testable(remainders)


def _assess_edges(
    study: Study,
    data: UnitVectors,
    model: Model,
    network: pd.DataFrame,
    nulls: NullEdges,
    found: SignalTables,
    window: int,
    seed: int,
    threads: int,
) -> EdgeTables:
    """The model's edges, the evidence for each, and the SNPs' total effects."""
    snp_edges = edges.snp_edges(model, study, window)
    null_edges = null_snp_edges(nulls, study, window)
    slopes = snp_slopes(study, data, snp_edges.i.to_numpy(), snp_edges.j.to_numpy())
    snp_edges = snp_edges.join([slopes, signals_of_edges(study, data, found.signals, snp_edges)])
    snp_edges["cancels"] &= snp_edges.signal.isna()  # with a signal, the gene does follow the SNP
    snp_edges["scan_q_value"] = scan_q_values(
        snp_edges, found.signals, distant_chance(found), data.dof
    )
    snp_edges["q_value"] = snp_edge_q_values(snp_edges, null_edges, nulls.permutations, nulls.share)
    tests = assess_network_edges(data, network, snp_edges, seed, threads)
    network["p_value"], network["q_value"] = tests.p_values, tests.q_values
    factors = find_hidden_factors(data, network, snp_edges, threads)
    totals = total_effects(model, study, snp_edges, threads)
    totals = assess_total_effects(study, data, totals, snp_edges, window)
    return EdgeTables(
        network_edges=network,
        snp_edges=snp_edges.merge(totals[["i", "j", "total"]], how="left"),
        total_effects=totals,
        network_test=pd.DataFrame([{"inflation": tests.inflation, **factors._asdict()}]),
        null_edges=null_edges,
    )


def _reached(assessed: EdgeTables) -> pd.DataFrame:
    """The total effects that count."""
    return assessed.total_effects[assessed.total_effects.q_value <= CREDIBLE]


def _hotspots(
    study: Study, data: UnitVectors, without_cis: Array, assessed: EdgeTables, found: SignalTables
) -> Hotspots:
    loci = find_hotspots(study, data, found.signals, assessed.snp_edges, _reached(assessed))
    loci = assess_hotspots(study, data, without_cis, loci, found.signals, distant_chance(found))
    return locate_hotspots(study, data, loci)


def _join(
    study: Study,
    data: UnitVectors,
    mediation: MediationTest,
    assessed: EdgeTables,
    signals: pd.DataFrame,
    effects: _Effects,
    found: _Modules,
    window: int,
) -> LocusTables:
    """Relate the modules to the hotspots, and describe the genes and SNPs."""
    (loci, mediators, paths, arrows), snp_edges = effects, assessed.snp_edges
    module_of, eigengenes, module_loci, module_q_values = found
    genes, hotspots = _gene_table(study, assessed.network_edges, snp_edges, module_of), loci.table
    modules = describe_modules(genes, snp_edges, hotspots, loci.hotspot_of_snp)
    genes["membership"] = eigengenes.membership
    modules["variance_explained"] = eigengenes.variance_explained
    modules["q_value"] = module_q_values
    module_loci = join_loci(study, data, mediation, module_loci, module_of, loci, mediators, window)

    credible = module_loci[module_loci.q_value <= CREDIBLE]
    modules["score_loci"] = listed_by(modules.module, credible.module, credible.snp)
    hotspots["modules"] = listed_by(hotspots.hotspot, credible.hotspot.fillna(0), credible.module)
    snps = _snp_table(study, snp_edges, signals, _reached(assessed), loci.hotspot_of_snp)
    return LocusTables(
        hotspots=hotspots,
        mediators=mediators.assign(
            interval_distance=distances_to_intervals(study, loci, mediators)
        ),
        modules=modules,
        module_scores=score_table(study, eigengenes.scores),
        module_loci=module_loci,
        genes=genes,
        snps=snps[snps.targets > 0].reset_index(drop=True),
        other_leads=snps[snps.targets == 0],
        signal_paths=paths,
        edge_paths=edge_paths(snp_edges, signals.join(paths)),
        arrows=arrows,
        targets=loci.credible_targets()[["hotspot", "j"]].drop_duplicates(),
    )


def _gene_table(
    study: Study, network: pd.DataFrame, snp_edges: pd.DataFrame, modules: Array
) -> pd.DataFrame:
    """The study's genes, with their `degree`, number of `snps`, `module` and whether a `hub`."""
    count = study.info.genes
    genes = study.genes.astype({"start": "Int64", "end": "Int64"}).assign(
        degree=np.bincount(np.r_[network.a, network.b], minlength=count),
        snps=np.bincount(snp_edges.j, minlength=count),
        module=modules,
    )
    return genes.assign(hub=mark_hubs(genes))


def _snp_table(
    study: Study,
    snp_edges: pd.DataFrame,
    signals: pd.DataFrame,
    totals: pd.DataFrame,
    hotspot_of_snp: pd.Series,
) -> pd.DataFrame:
    """The study's SNPs that have an edge or lead a signal, in order of `i`.

    It adds the numbers of `targets` of its edges and of genes `reached`, the SNP's `proxies` and
    `hotspot`, and the `q_value` of its best edge.
    """
    snps = np.union1d(snp_edges.i, signals.i).astype(int)
    proxies = study.proxies_of(snps)
    return (
        study.snps_at(snps)
        .set_axis(snps)
        .assign(
            i=snps,
            proxies=listed_by(pd.Series(snps), proxies.i, proxies.snp),
            targets=snp_edges.groupby("i").size().reindex(snps, fill_value=0),
            reached=totals.groupby("i").size().reindex(snps, fill_value=0),
            hotspot=hotspot_of_snp.reindex(snps).astype("Int64"),
            q_value=snp_edges.groupby("i").q_value.min(),
        )
        .reset_index(drop=True)
    )
