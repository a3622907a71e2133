"""Modules as nodes: the small overview network, and the module loci in the credible network."""

import numpy as np
import pandas as pd

from cggm.export.cytoscape.elements import (
    Attributes,
    Elements,
    attributes,
    edges_of,
    snp_nodes,
    unique_ids,
)
from cggm.export.layers import Layers
from cggm.export.overview import labelled_modules, make_overview
from cggm.tables.findings import Findings

# In the layout's unit.
_COLUMN_SPACING = 6
_ROW_SPACING = 0.9
_SNP_COLUMNS = ["chrom", "position", "effect_allele", "other_allele"]


def overview_elements(layers: Layers) -> Elements:
    """The network of the overview's picture. A locus is a node of its surest SNP."""
    shown = make_overview(layers)
    taken: set[str] = set()
    loci, modules = shown.loci, shown.modules
    locus_id = pd.Series(unique_ids(loci.snp, "snp:", taken), loci.index, object)
    module_id, module_nodes = _module_nodes(modules, taken)
    trait_names = shown.traits.label
    trait_id = pd.Series(unique_ids(trait_names, "trait:", taken), shown.traits.index, object)
    nodes = [
        *attributes(loci, [*_SNP_COLUMNS, "gwas"], name=loci.snp, type="snp", label=loci.label),
        *module_nodes,
        *attributes(shown.traits, [], name=trait_names, type="trait", label=trait_names),
    ]

    links = shown.locus_links
    alleles = links.locus.map(loci.effect_allele)
    links = links.assign(slope=links.aligned_slope, effect_allele=alleles)
    edges = {
        "snp-module": edges_of(
            links, "snp-module", locus_id.loc[links.locus], module_id.loc[links.module]
        )
    }
    kinds = np.where(shown.trait_links.gwas.isna(), "module-trait", "colocalisation")
    for interaction, links in shown.trait_links.groupby(kinds):
        ends = module_id.loc[links.module], trait_id.loc[links.trait]
        edges[interaction] = edges_of(links.astype({"locus": "Int64"}), interaction, *ends)

    columns = loci, modules, shown.traits
    height = _ROW_SPACING * max(map(len, columns))
    return Elements(
        nodes=dict(zip([*locus_id, *module_id, *trait_id], nodes, strict=True)),
        edges=edges,
        positions=[[_COLUMN_SPACING * k, -height * y] for k, c in enumerate(columns) for y in c.y],
        modules=len(layers.genes.modules),
    )


def with_module_loci(
    credible: Elements, findings: Findings, known_ids: pd.Series, taken: set[str]
) -> Elements:
    """Add each module that has a credible locus, with an edge from that SNP, left of the rest.

    `known_ids` has the node ID of each of the `named_snps`, by its `i`. IDs in use are `taken`.
    """
    links = findings.credible_module_loci.sort_values("module", kind="stable")
    module_id, module_nodes = _module_nodes(
        labelled_modules(findings).loc[links.module.unique()], taken
    )

    snps = links.drop_duplicates("i")
    new = snps[~snps.i.isin(known_ids.index)]
    snp_id = known_ids.to_dict() | dict(zip(new.i, unique_ids(new.snp, "snp:", taken), strict=True))
    plain = attributes(snps, _SNP_COLUMNS, name=snps.snp, type="snp", label=snps.snp)
    named = findings.named_snps[findings.named_snps.i.isin(snps.i)]
    described = dict(zip(named.i, snp_nodes(named), strict=True))
    added = {
        snp_id[i]: described.get(i, node) | {"evidence": "credible"}
        for i, node in zip(snps.i, plain, strict=True)
        if snp_id[i] not in credible.nodes
    }

    xy = np.array(credible.positions or [[0, 0]], float)
    left, top = float(xy[:, 0].min()), float(xy[:, 1].max())

    def column(steps_left: int, count: int) -> list[list[float]]:
        return [[left - _COLUMN_SPACING * steps_left, top - _ROW_SPACING * k] for k in range(count)]

    edges = edges_of(links, "snp-module", links.i.map(snp_id), module_id.loc[links.module])
    return Elements(
        nodes=credible.nodes | added | dict(zip(module_id, module_nodes, strict=True)),
        edges=credible.edges | {"snp-module": edges},
        positions=credible.positions + column(2, len(added)) + column(1, len(module_nodes)),
        modules=credible.modules,
    )


def _module_nodes(modules: pd.DataFrame, taken: set[str]) -> tuple[pd.Series, list[Attributes]]:
    """The ID of each of these modules by its number, and the attributes of their nodes."""
    names = pd.Series([f"module {k}" for k in modules.index], modules.index, object)
    nodes = attributes(
        modules,
        ["genes", "hubs"],
        name=names,
        type="module",
        label=[f"{k}: {label}" for k, label in modules.label.items()],
        module=modules.index,
    )
    return pd.Series(unique_ids(names, "module:", taken), modules.index, object), nodes
