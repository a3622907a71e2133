"""The top of the report: a figure for each kind of finding, and then the study's main one."""

from typing import Any, NamedTuple

import pandas as pd

from cggm.export.chains import chains
from cggm.export.layers import Layers
from cggm.summary import Summary

_MAX_ROWS = 8
_WORRYING_FLAGS = "mixup", "outlier", "sex"


class Tile(NamedTuple):
    label: str
    number: int
    section: str  # that explains it
    is_worrying: bool = False


def tiles(summary: Summary, samples: pd.DataFrame) -> list[Tile]:
    """Each counts what is credible."""
    found = summary.signals
    shown = [Tile("Cis genes", found.cis_genes, "genes")] if found.cis_tested else []
    if summary.gwas:
        hits = sum(counts.hits for counts in summary.gwas.values())
        shown.append(Tile("Colocalised hits", hits, "gwas"))
    shown += [
        Tile("Signals", found.signals, "genes"),
        Tile("Hotspots", summary.credible_hotspots, "hotspots"),
        Tile("Module loci", summary.module_loci.loci, "hotspots"),
        Tile("Credible modules", summary.credible_modules, "modules"),
        Tile("Credible network edges", summary.credible_network_edges, "belief"),
    ]
    if summary.traits:
        shown.append(Tile("Credible trait edges", summary.traits.credible_edges, "traits"))
    if summary.replication:
        tallies = summary.replication.credible.items()
        replicated = sum(tally.replicated for kind, tally in tallies if kind.endswith("signals"))
        shown.append(Tile("Replicated signals", replicated, "replication"))
    if summary.interactions and summary.interactions.covariates:
        varying = sum(counts.credible for counts in summary.interactions.covariates.values())
        shown.append(Tile("Interactions", varying, "interactions"))
    if summary.interactions and (scan := summary.interactions.conditions):
        shown.append(Tile("Genes whose slopes change", scan.genes, "interactions"))
    flagged = sum(len(flags) > 0 for flags in samples["flags"])
    return [*shown, Tile("Flagged samples", flagged, "samples", has_worrying_flags(summary))]


def has_worrying_flags(summary: Summary) -> bool:
    return any(summary.flagged.get(flag) for flag in _WORRYING_FLAGS)


def leads_with_loci(summary: Summary) -> bool:
    """Whether the hotspots and module loci are the main finding, as in a cross.

    Otherwise it is the single genes: those that colocalise with a GWAS, or have a cis effect.
    """
    has_loci = summary.credible_hotspots or summary.module_loci.loci
    has_hits = any(counts.hits for counts in (summary.gwas or {}).values())
    return (
        bool(has_loci) and not has_hits and 2 * summary.signals.distant >= summary.signals.signals
    )


def genes_section(layers: Layers) -> dict[str, Any]:
    """The variables of genes.html: the first `hits`, the `strongest` signals, and one to draw."""
    signals = layers.genes.signals
    cis = signals[signals.kind == "cis"]
    strongest = (
        (cis if len(cis) else signals).sort_values("p_value", kind="stable").drop_duplicates("j")
    )
    hits = chains(layers.gwas) if layers.gwas else []
    candidates = [row.signal for hit in hits for row in (*hit.cis, *hit.distant)]
    return {
        "hits": hits[:_MAX_ROWS],
        "strongest": list(strongest.head(_MAX_ROWS).itertuples()),
        "pictured": [*candidates, *strongest.signal[:1], None][0],
    }
