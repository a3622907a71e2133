"""The report's accounts of loci and of modules. A locus has one card, however it was found."""

from typing import Any, NamedTuple

import pandas as pd

from cggm.export.labels import labelled_modules
from cggm.findings.loci.hotspots import largest_first
from cggm.tables.findings import Findings
from cggm.thresholds import CREDIBLE, SIGNIFICANT

_MAX_ROWS = 20  # in the tables of modules and of rejected hotspots
# The most that are named for each locus.
_MAX_TARGETS = 4
_MAX_MEDIATORS = 3
# An unplaced hotspot may be a cis effect if so many of its targets lie on one chromosome.
_MIN_CLUSTER_GENES = 5
_MIN_CLUSTER_SHARE = 1 / 3


class Card(NamedTuple):
    hotspot: Any  # its row of the hotspots, or None
    modules: list[Any]  # its credible rows of the module loci, surest first
    mediators: list[str]


def loci_section(findings: Findings) -> dict[str, Any]:
    """The variables of hotspots.html. The hotspots' cards come first, from the largest."""
    ranked = largest_first(findings.hotspots)
    targets = findings.targets.assign(gene=findings.genes.gene.to_numpy()[findings.targets.j])
    mediators = findings.mediators[findings.mediators.p_value <= SIGNIFICANT]

    def first_genes(table: pd.DataFrame, count: int) -> dict[int, list[str]]:
        return {k: list(genes.unique()[:count]) for k, genes in table.groupby("hotspot").gene}

    moved = findings.credible_module_loci.drop_duplicates(["locus", "module"])
    of_hotspot = {k: list(rows.itertuples()) for k, rows in moved.groupby("hotspot")}
    named = first_genes(mediators, _MAX_MEDIATORS)
    cards = [
        Card(row, of_hotspot.get(row.hotspot, []), named.get(row.hotspot, []))
        for row in ranked[ranked.credible].itertuples()
    ]
    accepted = len(cards)
    for _, rows in moved[moved.hotspot.isna()].groupby("locus"):
        genes = list(rows.mediators.iloc[0])
        cards.append(Card(None, list(rows.itertuples()), genes[:_MAX_MEDIATORS]))
    located = ranked.dropna(subset="interval_start").itertuples()
    return {
        "cards": cards,
        "accepted": accepted,
        "intervals": {row.hotspot: (row.interval_start, row.interval_end) for row in located},
        "rejected": list(ranked[~ranked.credible].head(_MAX_ROWS).itertuples()),
        "clusters": _target_clusters(findings),
        "targets": first_genes(targets, _MAX_TARGETS),
        "module_names": labelled_modules(findings).label.to_dict(),
        "named_snps": set(findings.named_snps.snp),
    }


def _target_clusters(findings: Findings) -> dict[int, tuple[str, int]]:
    """For each unplaced hotspot, a chromosome that has many of its targets, and how many."""
    unplaced = findings.hotspots.hotspot[findings.hotspots.start == 0]
    clusters = {}
    for number, genes in (
        findings.targets[findings.targets.hotspot.isin(unplaced)].groupby("hotspot").j
    ):
        counts = findings.genes.chrom.iloc[genes].value_counts().drop("", errors="ignore")
        fewest = max(_MIN_CLUSTER_GENES, _MIN_CLUSTER_SHARE * len(genes))
        if len(counts) and counts.iloc[0] >= fewest:
            clusters[number] = counts.index[0], counts.iloc[0]
    return clusters


def module_rows(findings: Findings) -> list[dict[str, Any]]:
    """The rows of the module table: those with a locus or a label come first."""
    best_sets = findings.enrichment.query("group == 'module'").drop_duplicates("number")
    best = {row.number: row for row in best_sets.itertuples()}
    hubs = findings.genes[findings.genes.hub].sort_values("degree", ascending=False, kind="stable")
    loci, modules = findings.credible_module_loci, findings.modules
    is_plain = (modules.label == "") & ~modules.module.isin(loci.module)
    return [
        {
            "number": module.module,
            "genes": module.genes,
            "credible": module.q_value <= CREDIBLE,
            "best": module.label and best[module.module],
            "hubs": list(hubs.gene[hubs.module == module.module]),
            "loci": list(loci[loci.module == module.module].itertuples()),
            "driver": module.driver,
            "driver_genes": module.driver_genes,
        }
        for module in pd.concat([modules[~is_plain], modules[is_plain]])
        .head(_MAX_ROWS)
        .itertuples()
    ]
