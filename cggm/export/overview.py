"""The overview: credible loci → modules → traits, in three columns, for the plot and Cytoscape.

A GWAS counts as a trait. It is linked to each module whose locus colocalises with one of its hits.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cggm._util.frames import listed_by
from cggm._util.text import place_name
from cggm.export.chains import chains
from cggm.export.layers import Layers
from cggm.tables.findings import Findings
from cggm.thresholds import CREDIBLE

_MAX_MODULES = 20
_MAX_LOCI = 20
_MAX_TRAITS = 10
_MAX_MODULES_WITH_TRAITS = 14  # lines on both sides take longer to read
_LOCI_PER_MODULE = 3
_TRAITS_PER_MODULE = 2
_ORDERING_ROUNDS = 6
_NAMED_HUBS = 2


class Overview(NamedTuple):
    """Each column is in order from the top, and has `label`, and `y` from 0 at the top to 1."""

    loci: pd.DataFrame  # by `locus`; each is its surest row of the module loci, with any `gwas`
    modules: pd.DataFrame  # indexed by `module`
    traits: pd.DataFrame  # indexed by `trait`
    locus_links: pd.DataFrame  # rows of the module loci
    trait_links: pd.DataFrame  # rows of the module–trait table, or of colocalisation
    credible_links: int  # of both kinds, including those that are left out


def make_overview(layers: Layers) -> Overview:
    """The surest links, as many as can be read at a glance.

    Those of a GWAS's hits come first, and then the modules with both kinds of link.
    """
    findings, hits = layers.genes, _gwas_links(layers)
    all_loci = findings.credible_module_loci.astype({"locus": int})
    is_hit = np.isin(all_loci.locus, hits.locus)
    all_loci = pd.concat([all_loci[is_hit], all_loci[~is_hit]])
    links = [hits.drop_duplicates(["module", "trait"])]
    if layers.traits:
        links.append(layers.traits.module_traits.query(f"q_value <= {CREDIBLE}"))
    all_traits = pd.concat([part for part in links if len(part)] or links, ignore_index=True)
    all_traits = all_traits.reindex(columns=all_traits.columns.union(hits.columns, sort=False))
    ranked = pd.concat([all_loci.module, all_traits.module]).drop_duplicates()
    has_both = ranked.isin(all_loci.module) & ranked.isin(all_traits.module)
    chosen = pd.concat([ranked[has_both], ranked[~has_both]])
    chosen = chosen.head(_MAX_MODULES_WITH_TRAITS if len(all_traits) else _MAX_MODULES)
    distinct_loci = all_loci.drop_duplicates(["module", "locus"])
    locus_links = _surest(distinct_loci, chosen, "locus", _LOCI_PER_MODULE, _MAX_LOCI)
    trait_links = _surest(all_traits, chosen, "trait", _TRAITS_PER_MODULE, _MAX_TRAITS)
    chosen = chosen[chosen.isin(locus_links.module) | chosen.isin(trait_links.module)]

    locus_y, module_y, trait_y = _heights(chosen, locus_links, trait_links)
    loci = all_loci.drop_duplicates("locus").set_index("locus").loc[locus_y.index]
    symbols, numbers = gene_labels(findings), loci.index.to_series()
    loci = loci.assign(
        gwas=listed_by(numbers, hits.locus, hits.gwas),
        carriers=listed_by(
            numbers, hits.locus[hits.carrier != ""], hits.carrier[hits.carrier != ""]
        ),
    )
    return Overview(
        loci=loci.assign(
            y=locus_y, label=[_locus_label(row, symbols) for row in loci.itertuples()]
        ),
        modules=labelled_modules(findings).loc[module_y.index].assign(y=module_y),
        traits=pd.DataFrame({"y": trait_y, "label": trait_y.index}),
        locus_links=locus_links,
        trait_links=trait_links,
        credible_links=len(distinct_loci) + len(all_traits),
    )


def _gwas_links(layers: Layers) -> pd.DataFrame:
    """The module loci that colocalise, each with the likeliest cis gene to be its `carrier`."""
    links = [
        (row.module, row.locus, f"{chain.gwas} (GWAS)", chain.gwas, chain.snp)
        + (row.pp_shared, row.direction, row.q_value, chain.carrier(row))
        for chain in (chains(layers.gwas) if layers.gwas else ())
        for row in chain.modules
    ]
    types = dict.fromkeys(["module", "locus"], "int64")
    types |= dict.fromkeys(["trait", "gwas", "gwas_snp"], "object")
    types |= dict.fromkeys(["pp_shared", "direction", "q_value"], "float64")
    return pd.DataFrame(links, columns=[*types, "carrier"]).astype(types)


def gene_labels(findings: Findings) -> dict[str, str]:
    """Each gene's symbol, or else its ID, by its ID."""
    genes = findings.genes
    return dict(zip(genes.gene, genes.symbol.where(genes.symbol != "", genes.gene), strict=True))


def labelled_modules(findings: Findings) -> pd.DataFrame:
    """The modules by number. One without a gene set for its `label` gets its first hubs."""
    symbols, members = gene_labels(findings), findings.genes[findings.genes.module > 0]
    best_connected = members.sort_values("degree", ascending=False, kind="stable")
    names = {
        number: ", ".join(symbols[gene] for gene in genes.head(_NAMED_HUBS))
        for number, genes in best_connected.groupby("module").gene
    }
    modules = findings.modules.set_index("module")
    return modules.assign(label=[label or names[k] for k, label in modules.label.items()])


def _surest(
    links: pd.DataFrame, modules: pd.Series, other: str, per_module: int, most: int
) -> pd.DataFrame:
    """These modules' first few links, to at most `most` nodes. Each module's best goes first."""
    links = links[links.module.isin(modules)].groupby("module").head(per_module)
    in_turn = links.iloc[np.argsort(links.groupby("module").cumcount().to_numpy(), kind="stable")]
    return links[links[other].isin(in_turn[other].drop_duplicates().head(most))]


def _heights(
    modules: pd.Series, locus_links: pd.DataFrame, trait_links: pd.DataFrame
) -> tuple[pd.Series, pd.Series, pd.Series]:
    """Order each column by the mean height of its neighbours, so that few lines cross."""

    def spread(keys: pd.Series) -> pd.Series:
        order = keys.sort_values(kind="stable").index
        return pd.Series((np.arange(len(order)) + 0.5) / max(len(order), 1), order)

    def beside_modules(links: pd.DataFrame, other: str) -> pd.Series:
        return spread(links.module.map(module_y).groupby(links[other]).mean())

    module_y = spread(pd.Series(np.arange(len(modules)), modules.to_numpy()))
    for _ in range(_ORDERING_ROUNDS):
        locus_y = beside_modules(locus_links, "locus")
        trait_y = beside_modules(trait_links, "trait")
        neighbours = np.r_[locus_y.loc[locus_links.locus], trait_y.loc[trait_links.trait]]
        owners = np.r_[locus_links.module, trait_links.module]
        module_y = spread(pd.Series(neighbours).groupby(owners).mean().loc[module_y.index])
    return beside_modules(locus_links, "locus"), module_y, beside_modules(trait_links, "trait")


def _locus_label(locus: Any, symbols: dict[str, str]) -> str:
    """Its place, or else its SNP; and its best mediator, if one is named."""
    name = place_name(locus.chrom, locus.position) if locus.position > 0 else locus.snp
    candidates = [*locus.carriers, *locus.mediators]
    return f"{name}, {symbols[candidates[0]]}?" if candidates else name
