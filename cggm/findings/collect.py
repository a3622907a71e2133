"""Gathering all of the gene layer's findings."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from cggm._util.frames import look_up_text
from cggm.findings import edges
from cggm.findings.enrichment import enrich, labels
from cggm.findings.frames import Findings
from cggm.findings.layout import lay_out
from cggm.findings.loci.hotspots import assess_hotspots, find_hotspots
from cggm.findings.loci.indirect import indirect_targets
from cggm.findings.loci.mediators import find_mediators
from cggm.findings.modules import assign_modules, describe_modules, mark_hubs
from cggm.findings.network_edge_test import assess_network_edges
from cggm.findings.slopes import UnitVectors, snp_slopes
from cggm.findings.snp_edge_fdr import edge_q_values, null_edges
from cggm.findings.stability import stability
from cggm.findings.total_effects import total_effects
from cggm.model import Model
from cggm.readers.chromosomes import sort_key
from cggm.settings.definitions import Settings
from cggm.study.prepared import Study


def collect(
    study: Study,
    model: Model,
    trials: list[dict[str, Any]],
    shuffled: Iterable[Model],
    halves: Iterable[Model],
    gene_sets: pd.DataFrame | None,
    settings: Settings,
) -> Findings:
    """The refits are gone through once, one at a time."""
    network = edges.network_edges(model)
    effects = edges.snp_edges(model, study, settings.cis_window)
    nulls = null_edges(shuffled, study, settings.cis_window)
    effects["q_value"] = edge_q_values(effects, nulls, settings.confidence.permutations)
    network["stability"], effects["stability"] = stability(network, effects, halves, study)
    data = UnitVectors.of(study)
    effects = effects.join(snp_slopes(study, data, effects.i.to_numpy(), effects.j.to_numpy()))
    tests = assess_network_edges(data, network, effects, settings.seed)
    network["p_value"], network["q_value"] = tests.p_values, tests.q_values

    totals = total_effects(model, study, effects)
    effects = effects.merge(totals[["i", "j", "total"]], how="left")
    indirect = indirect_targets(study, data, effects, totals, settings.cis_window)
    loci = find_hotspots(study, effects, totals, indirect)
    loci = assess_hotspots(study, loci, nulls, settings.confidence.permutations)
    hotspots, ranks, targets = loci.table, loci.ranks, loci.targets()
    mediators = find_mediators(study, data, targets, settings.cis_window)

    genes = _genes(study, model, network, settings.seed)
    modules = describe_modules(genes, effects, hotspots, ranks)
    enrichment = enrich(genes, targets, gene_sets)
    modules["label"] = labels(enrichment, "module", modules.module)
    hotspots["label"] = labels(enrichment, "hotspot", hotspots.hotspot)

    snps = _snps(study, effects, totals, ranks)
    for column in ("loci", "label"):
        genes[f"module_{column}"] = look_up_text(genes.module, modules.module, modules[column])
    snps["hotspot_label"] = look_up_text(snps.hotspot.fillna(0), hotspots.hotspot, hotspots.label)
    genes[["x", "y"]], snps[["x", "y"]] = lay_out(genes, network, effects, settings.seed)
    return Findings(
        network_edges=network,
        snp_edges=effects,
        genes=genes,
        snps=snps,
        total_effects=totals,
        hotspots=hotspots,
        modules=modules,
        targets=targets[["hotspot", "j"]].drop_duplicates(),
        enrichment=enrichment,
        mediators=mediators,
        network_test=pd.DataFrame({"inflation": [tests.inflation]}),
        null_edges=nulls,
        search=pd.DataFrame(trials),
        history=pd.DataFrame(model.history),
        chromosomes=_chromosomes(study),
        variances=pd.DataFrame({"variance": study.array("variances")}),
        samples=study.frame("samples"),
        kinships=study.frame("kinships"),
    )


def _genes(study: Study, model: Model, network: pd.DataFrame, seed: int) -> pd.DataFrame:
    genes = study.genes.astype({"start": "Int64", "end": "Int64"}).assign(
        degree=model.precision.getnnz(axis=0) - 1,
        snps=model.theta.getnnz(axis=0),
        module=assign_modules(len(model.genes), network, seed),
    )
    return genes.assign(hub=mark_hubs(genes))


def _snps(
    study: Study, effects: pd.DataFrame, totals: pd.DataFrame, ranks: pd.Series
) -> pd.DataFrame:
    """Those with an edge. `q_value` is that of its best."""
    acting = np.unique(effects.i).astype(int)
    return (
        study.snps_at(acting)
        .set_axis(acting)
        .assign(
            i=acting,
            targets=effects.groupby("i").size(),
            reached=totals.groupby("i").size(),
            hotspot=ranks.reindex(acting).astype("Int64"),
            q_value=effects.groupby("i").q_value.min(),
        )
        .reset_index(drop=True)
    )


def _chromosomes(study: Study) -> pd.DataFrame:
    """The span of the SNPs, and that of the genes, on each chromosome."""
    by_name = (
        study.snp_positions.groupby(["unplaced", "key", "chrom"], observed=True)
        .position.agg(["size", "min", "max"])
        .reset_index()
        .astype({"key": str, "chrom": str})
    )
    commonest_first = by_name[~by_name.unplaced].sort_values(
        ["size", "chrom"], ascending=[False, True]
    )
    spans = [
        commonest_first.groupby("key")
        .agg(chrom=("chrom", "first"), start=("min", "min"), end=("max", "max"))
        .assign(of="snps"),
        study.genes[study.genes.key != ""]
        .groupby("key")
        .agg(chrom=("chrom", "first"), start=("start", "min"), end=("start", "max"))
        .assign(of="genes"),
    ]
    table = pd.concat([span.astype({"start": float, "end": float}) for span in spans]).reset_index()
    return table.iloc[sorted(range(len(table)), key=lambda k: sort_key(table.key[k]))]
