"""Building every result table of the gene layer, from the fitted model and its refits."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from cggm._util.frames import joined_by, look_up_text
from cggm.findings import edges
from cggm.findings.enrichment import enrich, labels
from cggm.findings.frames import Findings
from cggm.findings.hidden_factors import find_hidden_factors
from cggm.findings.layout import lay_out
from cggm.findings.loci.hotspots import assess_hotspots, find_hotspots, locate_hotspots
from cggm.findings.loci.indirect import indirect_targets
from cggm.findings.loci.mediators import find_mediators
from cggm.findings.modules.communities import assign_modules, describe_modules, mark_hubs
from cggm.findings.modules.eigengenes import find_eigengenes, score_table
from cggm.findings.modules.loci import find_module_loci
from cggm.findings.modules.shared_loci import join_loci
from cggm.findings.modules.significance import module_q_values
from cggm.findings.network_edge_p_values import assess_network_edges
from cggm.findings.signals import find_signals
from cggm.findings.slopes import UnitVectors, snp_slopes
from cggm.findings.snp_edge_fdr import null_snp_edges, snp_edge_q_values
from cggm.findings.stability import stability
from cggm.findings.total_effects import total_effects
from cggm.model import Model, indexed_network_edges
from cggm.readers.chromosomes import sort_key
from cggm.settings.definitions import Settings
from cggm.study.prepared_study import Study
from cggm.thresholds import CREDIBLE
from cggm.tuning.null_edges import NullEdges


def collect_findings(
    study: Study,
    model: Model,
    trials: list[dict[str, Any]],
    nulls: NullEdges,
    subsample_models: Iterable[Model],
    gene_sets: pd.DataFrame | None,
    settings: Settings,
    threads: int,
) -> Findings:
    """Compute all the result tables of a fitted model.

    `trials` has the rows of search.tsv. `subsample_models` is read once, so those refits need not
    all be in memory. `gene_sets` has a row for each `gene_set` and member gene `j`.
    """
    window, permutations = study.cis_window(settings), nulls.permutations

    # The edges, and the evidence for each.
    network = indexed_network_edges(model)
    snp_edges = edges.snp_edges(model, study, window)
    null_edges = null_snp_edges(nulls, study, window)
    network["stability"], snp_edges["stability"] = stability(
        network, snp_edges, subsample_models, study
    )
    data = UnitVectors.of(study)
    slopes = snp_slopes(study, data, snp_edges.i.to_numpy(), snp_edges.j.to_numpy())
    snp_edges = snp_edges.join(slopes)
    snp_edges["q_value"] = snp_edge_q_values(snp_edges, null_edges, permutations, study.info.genes)
    tests = assess_network_edges(data, network, snp_edges, settings.seed, threads)
    network["p_value"], network["q_value"] = tests.p_values, tests.q_values
    factors = find_hidden_factors(data, network, snp_edges, threads)

    signals = find_signals(study, data, snp_edges, window, threads)
    snp_edges["signal"] = signals.of_edge

    # Total effects, hotspots and mediators.
    totals = total_effects(model, study, snp_edges, threads)
    snp_edges = snp_edges.merge(totals[["i", "j", "total"]], how="left")
    indirect = indirect_targets(study, data, snp_edges, totals, window)
    loci = find_hotspots(study, data, snp_edges, totals, indirect)
    loci = assess_hotspots(study, loci, null_edges, permutations)
    loci = locate_hotspots(study, data, loci)
    hotspots, targets = loci.table, loci.plausible_targets()
    mediators = find_mediators(study, data, targets, window)

    # Modules, and the gene sets that label modules and hotspots.
    genes = _gene_table(study, model, network, settings.seed)
    modules = describe_modules(genes, snp_edges, hotspots, loci.hotspot_of_snp)
    enrichment = enrich(genes, targets, gene_sets)
    modules["label"] = labels(enrichment, "module", modules.module)
    hotspots["label"] = labels(enrichment, "hotspot", hotspots.hotspot)

    # The modules as wholes: their scores, and the loci that move those.
    module_of = genes.module.to_numpy()
    eigengenes = find_eigengenes(study, module_of)
    genes["membership"] = eigengenes.membership
    modules["variance_explained"] = eigengenes.variance_explained
    modules["q_value"] = module_q_values(data, network, module_of)
    module_loci = find_module_loci(
        study, data, module_of, eigengenes.scores, window, settings.seed, threads
    )
    module_loci = join_loci(study, data, module_loci, module_of, loci, mediators, window)
    _cross_reference(module_loci, modules, hotspots)

    # What the graph files and plots need to know of each node.
    snps = _snp_table(study, snp_edges, totals, loci.hotspot_of_snp)
    for column in ("loci", "label"):
        genes[f"module_{column}"] = look_up_text(genes.module, modules.module, modules[column])
    snps["hotspot_label"] = look_up_text(snps.hotspot.fillna(0), hotspots.hotspot, hotspots.label)
    genes[["x", "y"]], snps[["x", "y"]] = lay_out(genes, network, snp_edges, settings.seed)
    return Findings(
        network_edges=network,
        snp_edges=snp_edges,
        genes=genes,
        snps=snps,
        total_effects=totals,
        hotspots=hotspots,
        modules=modules,
        module_scores=score_table(study, eigengenes.scores),
        module_loci=module_loci,
        signals=signals.table,
        signal_variants=signals.variants,
        targets=targets[["hotspot", "j"]].drop_duplicates(),
        enrichment=enrichment,
        mediators=mediators,
        network_test=pd.DataFrame([{"inflation": tests.inflation, **factors._asdict()}]),
        null_edges=null_edges,
        search=pd.DataFrame(trials),
        history=pd.DataFrame(model.history),
        chromosomes=_chromosome_spans(study),
        variances=pd.DataFrame({"variance": study.array("variances")}),
        samples=study.frame("samples"),
        kinships=study.frame("kinships"),
    )


def _cross_reference(
    module_loci: pd.DataFrame, modules: pd.DataFrame, hotspots: pd.DataFrame
) -> None:
    """Add to each table what the others say of its rows."""
    module_loci["label"] = look_up_text(module_loci.module, modules.module, modules.label)
    credible = module_loci[module_loci.q_value <= CREDIBLE]
    modules["score_loci"] = joined_by(modules.module, credible.module, credible.snp)
    hotspots["modules"] = joined_by(hotspots.hotspot, credible.hotspot.fillna(0), credible.module)


def _gene_table(study: Study, model: Model, network: pd.DataFrame, seed: int) -> pd.DataFrame:
    """The study's genes, with their `degree`, number of `snps`, `module` and whether a `hub`."""
    genes = study.genes.astype({"start": "Int64", "end": "Int64"}).assign(
        degree=model.precision.getnnz(axis=0) - 1,
        snps=model.theta.getnnz(axis=0),
        module=assign_modules(len(model.genes), network, seed),
    )
    return genes.assign(hub=mark_hubs(genes))


def _snp_table(
    study: Study, snp_edges: pd.DataFrame, totals: pd.DataFrame, hotspot_of_snp: pd.Series
) -> pd.DataFrame:
    """The study's SNPs that have an edge, in order of `i`.

    It adds the numbers of direct `targets` and of genes `reached` in all, the SNP's `hotspot`, and
    the `q_value` of its best edge.
    """
    snps = np.unique(snp_edges.i).astype(int)
    return (
        study.snps_at(snps)
        .set_axis(snps)
        .assign(
            i=snps,
            targets=snp_edges.groupby("i").size(),
            reached=totals.groupby("i").size(),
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
