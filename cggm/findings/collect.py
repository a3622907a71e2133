"""Building the gene layer's tables from the fitted model and its refits, a job at a time."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from cggm._util.frames import list_column, listed_by, look_up_text
from cggm.findings import edges
from cggm.findings.enrichment import enrich, labels
from cggm.findings.genome_scan import GenomeScan
from cggm.findings.hidden_factors import find_hidden_factors
from cggm.findings.layout import lay_out
from cggm.findings.loci.hotspot_test import assess_hotspots
from cggm.findings.loci.hotspots import find_hotspots, locate_hotspots
from cggm.findings.loci.mediators import find_mediators
from cggm.findings.modules.communities import assign_modules, describe_modules, mark_hubs
from cggm.findings.modules.eigengenes import find_eigengenes, score_table
from cggm.findings.modules.loci import find_module_loci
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
from cggm.findings.stability import stability
from cggm.findings.total_effects import assess_total_effects, total_effects
from cggm.model import Model
from cggm.readers.chromosomes import sort_key
from cggm.solver.machinery.threads import thread_pool
from cggm.study.prepared_study import Study
from cggm.tables.edges import EdgeTables
from cggm.tables.findings import Findings, GeneLayer
from cggm.tables.loci import LocusTables
from cggm.tables.signals import SignalTables
from cggm.thresholds import CREDIBLE
from cggm.tuning.null_edges import NullEdges


def assess_edges(
    study: Study,
    model: Model,
    nulls: NullEdges,
    found: SignalTables,
    window: int,
    seed: int,
    threads: int,
) -> EdgeTables:
    """The model's edges, the evidence for each, and the SNPs' total effects."""
    data, network = UnitVectors.of(study), edges.network_edges(model, study)
    snp_edges = edges.snp_edges(model, study, window)
    null_edges = null_snp_edges(nulls, study, window)
    slopes = snp_slopes(study, data, snp_edges.i.to_numpy(), snp_edges.j.to_numpy())
    snp_edges = snp_edges.join([slopes, signals_of_edges(study, data, found.signals, snp_edges)])
    snp_edges["cancels"] &= snp_edges.signal.isna()  # with a signal, the gene does follow the SNP
    snp_edges["scan_q_value"] = scan_q_values(
        snp_edges, found.signals, distant_chance(found), data.dof
    )
    snp_edges["q_value"] = snp_edge_q_values(snp_edges, null_edges, nulls.permutations)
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


def find_loci(
    study: Study, assessed: EdgeTables, found: SignalTables, window: int, seed: int, threads: int
) -> LocusTables:
    """The hotspots, the modules with the loci that move them, and the paths that effects take."""
    data, network, signals = UnitVectors.of(study), assessed.network_edges, found.signals
    snp_edges, totals = assessed.snp_edges, assessed.total_effects
    totals = totals[totals.q_value <= CREDIBLE]  # only these count as reached

    genes = _gene_table(study, network, snp_edges, seed)
    module_of = genes.module.to_numpy()
    eigengenes = find_eigengenes(study, module_of)
    with thread_pool(threads) as pool:
        scan, cis = GenomeScan(study, pool), signals[signals.kind == "cis"]
        without_cis = scan.testable(data.genes_given(cis.i.to_numpy(), cis.j.to_numpy()))
        module_loci = find_module_loci(
            study, data, scan, without_cis, module_of, eigengenes.scores, window, seed
        )

    loci = find_hotspots(study, data, signals, snp_edges, totals)
    loci = assess_hotspots(study, data, without_cis, loci, signals, distant_chance(found))
    loci = locate_hotspots(study, data, loci)
    hotspots, targets = loci.table, loci.credible_targets()
    mediation = MediationTest(study, data, signals, window)
    mediators = find_mediators(study, data, mediation, targets, window)
    paths = signal_paths(study, mediation, signals, window)

    modules = describe_modules(genes, snp_edges, hotspots, loci.hotspot_of_snp)
    genes["membership"] = eigengenes.membership
    modules["variance_explained"] = eigengenes.variance_explained
    modules["q_value"] = module_adjusted_p_values(data, network, module_of)
    module_loci = join_loci(study, data, mediation, module_loci, module_of, loci, mediators, window)

    credible = module_loci[module_loci.q_value <= CREDIBLE]
    modules["score_loci"] = listed_by(modules.module, credible.module, credible.snp)
    hotspots["modules"] = listed_by(hotspots.hotspot, credible.hotspot.fillna(0), credible.module)
    snps = _snp_table(study, snp_edges, signals, totals, loci.hotspot_of_snp)
    return LocusTables(
        hotspots=hotspots,
        mediators=mediators,
        modules=modules,
        module_scores=score_table(study, eigengenes.scores),
        module_loci=module_loci,
        genes=genes,
        snps=snps[snps.targets > 0].reset_index(drop=True),
        other_leads=snps[snps.targets == 0],
        signal_paths=paths,
        edge_paths=edge_paths(snp_edges, signals.join(paths)),
        arrows=find_arrows(study, data, mediation, network, signals, window),
        targets=targets[["hotspot", "j"]].drop_duplicates(),
    )


def complete_findings(
    study: Study,
    model: Model,
    layer: GeneLayer,
    trials: list[dict[str, Any]],
    subsample_models: Iterable[Model],
    gene_sets: pd.DataFrame | None,
    seed: int,
) -> Findings:
    """Add the paths and arrows, stability, the labels and a layout to the `layer`'s frames.

    `trials` has the rows of search.tsv. `subsample_models` is read once, so those refits need not
    all be in memory. `gene_sets` has a row for each `gene_set` and member gene `j`.
    """
    layer.signals = layer.signals.join(layer.signal_paths)
    layer.snp_edges = snp_edges = layer.snp_edges.join(layer.edge_paths)
    layer.network_edges = network = layer.network_edges.join(layer.arrows)
    network["stability"], snp_edges["stability"] = stability(
        network, snp_edges, subsample_models, study
    )
    enrichment = enrich(layer.genes, layer.targets, gene_sets)
    _add_labels(layer, enrichment)
    layer.genes[["x", "y"]], layer.snps[["x", "y"]] = lay_out(layer.genes, network, snp_edges, seed)
    return Findings(
        **vars(layer),
        enrichment=enrichment,
        samples=study.frame("samples"),
        search=pd.DataFrame(trials),
        history=pd.DataFrame(model.history),
        chromosomes=_chromosome_spans(study),
        variances=pd.DataFrame({"variance": study.array("variances")}),
        kinships=study.frame("kinships"),
    )


def _add_labels(layer: GeneLayer, enrichment: pd.DataFrame) -> None:
    """Label the modules and hotspots, and give their members what the graph files show of them."""
    modules, hotspots, genes = layer.modules, layer.hotspots, layer.genes
    modules["label"] = labels(enrichment, "module", modules.module)
    hotspots["label"] = labels(enrichment, "hotspot", hotspots.hotspot)
    loci = layer.module_loci
    loci["label"] = look_up_text(loci.module, modules.module, modules.label)
    genes["module_label"] = look_up_text(genes.module, modules.module, modules.label)
    loci_of_module = dict(zip(modules.module, modules.loci, strict=True))
    genes["module_loci"] = list_column(loci_of_module.get(number, ()) for number in genes.module)
    for snps in (layer.snps, layer.other_leads):
        numbers = snps.hotspot.fillna(0)
        snps["hotspot_label"] = look_up_text(numbers, hotspots.hotspot, hotspots.label)


def _gene_table(
    study: Study, network: pd.DataFrame, snp_edges: pd.DataFrame, seed: int
) -> pd.DataFrame:
    """The study's genes, with their `degree`, number of `snps`, `module` and whether a `hub`."""
    count = study.info.genes
    genes = study.genes.astype({"start": "Int64", "end": "Int64"}).assign(
        degree=np.bincount(np.r_[network.a, network.b], minlength=count),
        snps=np.bincount(snp_edges.j, minlength=count),
        module=assign_modules(count, network, seed),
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


def _chromosome_spans(study: Study) -> pd.DataFrame:
    """The range of positions that the SNPs, and the genes, cover on each chromosome.

    The columns are `key`, `chrom`, `start`, `end` and `of`, which is "snps" or "genes". Where the
    SNPs spell a chromosome in several ways, `chrom` is the commonest.
    """
    by_spelling = (
        study.snp_positions.groupby(["unplaced", "key", "chrom"], observed=True)
        .position.agg(["size", "min", "max"])
        .reset_index()
        .astype({"key": str, "chrom": str})
    )
    snp_spans = (
        by_spelling[~by_spelling.unplaced]
        .sort_values(["size", "chrom"], ascending=[False, True])
        .groupby("key")
        .agg(chrom=("chrom", "first"), start=("min", "min"), end=("max", "max"))
        .assign(of="snps")
    )
    gene_spans = (
        study.genes[study.genes.key != ""]
        .groupby("key")
        .agg(chrom=("chrom", "first"), start=("start", "min"), end=("start", "max"))
        .assign(of="genes")
    )
    spans = [span.astype({"start": float, "end": float}) for span in (snp_spans, gene_spans)]
    table = pd.concat(spans).reset_index()
    genome_order = sorted(range(len(table)), key=lambda k: sort_key(table.key[k]))
    return table.iloc[genome_order]
