"""Judging a run on real expression against the truth that was planted in it."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.summary import Summary
from cggm.thresholds import CREDIBLE, SIGNIFICANT
from tests.support.stages import result_table, run_stages
from tests.validation.measures.planting import PlantedStudy

_LINKED_R2 = 0.1
# The source of the genotypes, that of the expression, and whether it follows ancestry.
STUDIES = {
    "Yeast": ("yeast", "yeast", False),
    "GEUVADIS": ("europeans", "geuvadis_chr22", False),
    "Liver": ("europeans", "mouse_liver", True),
}


def _linked(study: PlantedStudy, snp: int, causes: list[int]) -> Array:
    """Whether the SNP shares a chromosome with each cause, and is correlated with it."""
    r2 = (study.x[causes] @ study.x[snp] / len(study.samples)) ** 2
    return (r2 >= _LINKED_R2) & (study.snps.chrom.to_numpy()[causes] == study.snps.chrom[snp])


def judge_snp_edges(study: PlantedStudy, out: Path) -> Counter[str]:
    """An edge is false unless its SNP is linked to a variant that moves its gene."""
    edges, causes = result_table(out, "snp_edges"), pd.DataFrame(study.causes, columns=["i", "j"])
    of_gene = causes.groupby("j").i.agg(list)
    pairs = zip(
        pd.Index(study.snps.snp).get_indexer(edges.snp),
        study.genes.get_indexer(edges.gene),
        strict=True,
    )
    false = np.array([not _linked(study, i, of_gene.get(j, [])).any() for i, j in pairs], bool)
    estimated = round(len(edges) * (Summary.load(out / "summary.json").snp_fdr or 0))
    counts = Counter(
        {"SNP edges": len(edges), "false SNP edges": false.sum(), "estimated": estimated}
    )
    for kind in ("cis", "trans"):
        credible = (edges.kind == kind) & (edges.q_value <= CREDIBLE)
        counts.update({kind: credible.sum(), f"false {kind}": (credible & false).sum()})
    return counts


def judge_hotspots(study: PlantedStudy, out: Path) -> Counter[str]:
    """Each planted locus counts for the largest credible hotspot that is linked to it.

    Another hotspot is false, unless it is linked to causes of two of the single trans effects.
    """
    hotspots = result_table(out, "hotspots").query("credible")
    named = result_table(out, "mediators").query(f"p_value <= {SIGNIFICANT}")
    counts = Counter({"hotspots": len(hotspots), "planted hotspots": len(study.hotspots)})
    unseen, causes = dict(study.hotspots), pd.DataFrame(study.causes, columns=["i", "j"])
    single = causes.i[~causes.i.isin(list(unseen)) & (causes.i != study.homes[causes.j])].tolist()
    for hotspot in hotspots.itertuples():
        lead = pd.Index(study.snps.snp).get_loc(hotspot.lead_snp)
        cause = next(iter(np.compress(_linked(study, lead, list(unseen)), list(unseen))), None)
        if cause is None:
            counts["false hotspots"] += _linked(study, lead, single).sum() < 2
            continue
        mediator, genes = unseen.pop(cause), set(named.gene[named.hotspot == hotspot.hotspot])
        counts["found hotspots"] += 1
        counts["covered"] += (
            hotspot.interval_start <= study.snps.position[cause] <= hotspot.interval_end
        )
        if mediator is None:
            counts.update({"direct": 1, "given": bool(genes)})
        else:
            counts.update({"mediated": 1, "named": genes == {study.genes[mediator]}})
    return counts


def judge_module_loci(study: PlantedStudy, out: Path) -> Counter[str]:
    """A locus is false unless it is linked to a distant cause of two of its module's genes."""
    loci = result_table(out, "module_loci").query(f"q_value <= {CREDIBLE}")
    causes = pd.DataFrame(study.causes, columns=["i", "j"])
    causes = causes[causes.i != study.homes[causes.j]]
    modules = result_table(out, "genes").set_index("gene").module[study.genes[causes.j]].to_numpy()
    leads = pd.Index(study.snps.snp).get_indexer(loci.snp)
    false = sum(
        _linked(study, lead, causes.i[modules == module].tolist()).sum() < 2
        for lead, module in zip(leads, loci.module, strict=True)
    )
    return Counter({"module loci": len(loci), "false module loci": false})


def judge_signals(study: PlantedStudy, out: Path) -> Counter[str]:
    """A signal is false unless its lead is linked to a cause, or its set holds one."""
    signals, members = result_table(out, "signals"), result_table(out, "signal_variants")
    snp_index, causes = pd.Index(study.snps.snp), pd.DataFrame(study.causes, columns=["i", "j"])
    pairs = zip(
        snp_index.get_indexer(members.snp), study.genes.get_indexer(members.gene), strict=True
    )
    covers = (
        pd.Series([pair in study.causes for pair in pairs]).groupby(members.signal).any().to_numpy()
    )
    of_gene = causes.groupby("j").i.agg(list)
    leads = zip(
        snp_index.get_indexer(signals.lead_snp), study.genes.get_indexer(signals.gene), strict=True
    )
    true = covers | [_linked(study, i, of_gene.get(j, [])).any() for i, j in leads]
    counts = Counter({"sets": true.sum(), "covering sets": covers.sum()})
    for kind in ("cis", "trans"):
        of_kind = signals.kind == kind
        counts.update(
            {f"{kind} signals": of_kind.sum(), f"false {kind} signals": (of_kind & ~true).sum()}
        )
    return counts


def judge_traits(study: PlantedStudy, out: Path) -> Counter[str]:
    edges = result_table(out, "trait_edges").query(f"q_value <= {CREDIBLE}")
    true = len(study.trait_causes & set(zip(edges.gene, edges.trait, strict=True)))
    counts = {"trait edges": len(edges), "trait causes": len(study.trait_causes)}
    return Counter(counts | {"true trait edges": true, "false trait edges": len(edges) - true})


def judge_network(study: PlantedStudy, out: Path) -> Counter[str]:
    """Edges between the halves are false. They are doubled, as half of all pairs lie there."""
    edges = result_table(out, "network_edges").query(f"q_value <= {CREDIBLE}")
    a, b = (study.genes.get_indexer(edges[end]) for end in ("gene_a", "gene_b"))
    return Counter({"network edges": len(edges), "false network edges": 2 * ((a + b) % 2).sum()})


def measure(
    genotypes: str, expression: str, seed: int, ancestry: bool, folder: Path
) -> Counter[str]:
    """The counts of one run with everything planted, and of one on separated halves."""
    study = PlantedStudy.of(genotypes, expression, seed)
    study.plant_eqtls()
    if ancestry:
        study.plant_ancestry()
    study.plant_traits()
    out = run_stages(study.write(folder) | {"seed": seed}, folder / "out", 1)
    counts = judge_snp_edges(study, out) + judge_hotspots(study, out) + judge_traits(study, out)
    counts += judge_module_loci(study, out) + judge_signals(study, out)

    study = PlantedStudy.of(genotypes, expression, seed)
    study.separate_halves()
    settings = study.write(folder) | {"seed": seed, "confidence": {"permutations": 0}}
    return counts + judge_network(study, run_stages(settings, folder / "out", 1))
