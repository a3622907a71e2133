"""Completing the gene layer's tables with what needs the gene sets or the subsamples."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from cggm._util.frames import list_column, look_up_text
from cggm.findings.enrichment import enrich, labels
from cggm.findings.layout import lay_out
from cggm.findings.stability import stability
from cggm.model import Model
from cggm.readers.chromosomes import sort_key
from cggm.study.prepared_study import Study
from cggm.tables.findings import Findings, GeneLayer


def complete_findings(
    study: Study,
    model: Model,
    layer: GeneLayer,
    trials: list[dict[str, Any]],
    subsample_models: Iterable[Model],
    gene_sets: pd.DataFrame | None,
    seed: int,
    threads: int,
) -> Findings:
    """Add paths, arrows, stability, labels, symbols and a layout to the `layer`'s frames.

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
    layer.genes[["x", "y"]], layer.snps[["x", "y"]] = lay_out(
        layer.genes, network, snp_edges, seed, threads
    )
    findings = Findings(
        **vars(layer),
        enrichment=enrichment,
        samples=study.frame("samples"),
        search=pd.DataFrame(trials),
        history=pd.DataFrame(model.history),
        chromosomes=_chromosome_spans(study),
        variances=pd.DataFrame({"variance": study.array("variances")}),
        kinships=study.frame("kinships"),
    )
    findings.add_symbols(study.genes)
    return findings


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
