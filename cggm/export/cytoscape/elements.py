"""The findings as nodes and edges, with the attributes to filter and colour by in Cytoscape."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like, is_string_dtype

from cggm._util.arrays import Array
from cggm._util.frames import joined
from cggm._util.text import printable
from cggm.export.layers import VERDICTS
from cggm.findings.layout import lay_out_traits
from cggm.tables.findings import Findings
from cggm.tables.traits import TraitFindings
from cggm.thresholds import CREDIBLE

Attributes = dict[str, Any]
Edge = tuple[str, str, Attributes]  # source ID, target ID, attributes

_FULL_WIDTH_QUANTILE = 0.95  # edges from this quantile of weight up are drawn at full width
# The columns that become attributes, for each type of node and each interaction.
_COLUMNS = {
    "gene": "chrom start end variance degree snps module hub module_loci module_label membership",
    "snp": "chrom position effect_allele other_allele frequency targets reached hotspot proxies"
    " hotspot_label",
    # An edge's weight comes first.
    "gene-gene": "partial_correlation precision stability p_value q_value distance upstream"
    " direction_q_value",
    "snp-gene": "effect theta effect_allele kind distance total q_value stability slope slope_se"
    " p_value signal path mediator",
    "signal": "joint_slope joint_slope_se joint_p_value slope slope_se p_value q_value"
    " effect_allele kind signal variants few_samples path mediator",
    "gene-trait": "effect slope slope_se p_value q_value probability rivals",
    "trait-trait": "partial_correlation",
    "snp-module": "slope slope_se p_value q_value effect_allele locus hotspot mediators test",
    "module-trait": "correlation p_value q_value",
    "colocalisation": "direction pp_shared locus gwas_snp carrier",
}
# What each edge ends in. One to a trait is an association, so it ends in a dot.
_HEADS = {
    "gene-gene": "none",
    "snp-gene": "arrow",
    "signal": "arrow",
    "gene-trait": "dot",
    "trait-trait": "none",
    "snp-module": "arrow",
    "module-trait": "dot",
    "colocalisation": "dot",
}


@dataclass
class Elements:
    """A network that is ready to write."""

    nodes: dict[str, Attributes]  # by unique ID: the genes, then the SNPs, then the traits
    edges: dict[str, list[Edge]]  # by interaction, such as "snp-gene"
    positions: list[list[float]]  # of the nodes, in order
    modules: int  # how many there are

    def of_type(self, kind: str) -> dict[str, Attributes]:
        """The nodes of one type: "gene", "snp" or "trait"."""
        return {name: data for name, data in self.nodes.items() if data["type"] == kind}

    def all_edges(self) -> list[Edge]:
        return [edge for listed in self.edges.values() for edge in listed]


def elements(findings: Findings, traits: TraitFindings | None) -> Elements:
    """The whole network: every gene, every SNP with an edge, and any fitted traits."""
    genes, snps = findings.genes, findings.snps
    taken: set[str] = set()
    gene_ids = unique_ids(genes.gene, "gene:", taken)
    snp_ids = unique_ids(snps.snp, "snp:", taken)
    gene_nodes = attributes(
        genes,
        _COLUMNS["gene"].split(),
        name=genes.gene,
        type="gene",
        label=genes.symbol.where(genes.symbol != "", genes.gene),
        symbol=genes.symbol,
        position=genes.start,
        tooltip=genes.module_label,
    )
    network, snp_edges = findings.network_edges, findings.snp_edges
    is_turned = network.s == network.b  # an arrow starts at the upstream gene
    starts, ends = network.a.mask(is_turned, network.b), network.b.mask(is_turned, network.a)
    network = network.assign(upstream=network.source)  # Cytoscape has its own use for "source"
    gene_id, snp_id = np.array(gene_ids, object), pd.Series(snp_ids, snps.i, object)
    edges = {
        "gene-gene": edges_of(network, "gene-gene", gene_id[starts], gene_id[ends]),
        "snp-gene": edges_of(snp_edges, "snp-gene", snp_id.loc[snp_edges.i], gene_id[snp_edges.j]),
    }
    nodes = dict(zip(gene_ids + snp_ids, gene_nodes + snp_nodes(snps), strict=True))
    if traits:
        fitted = traits.traits[traits.traits.skipped == ""]
        trait_edges, trait_network = traits.trait_edges, traits.trait_network.assign(q_value=np.nan)
        trait_id = np.array(unique_ids(fitted.trait, "trait:", taken), object)
        trait_nodes = attributes(
            fitted,
            ["samples", "explained"],
            name=fitted.trait,
            type="trait",
            label=fitted.trait,
            degree=fitted.genes,
        )
        nodes |= dict(zip(trait_id, trait_nodes, strict=True))
        edges["gene-trait"] = edges_of(
            trait_edges, "gene-trait", gene_id[trait_edges.j], trait_id[trait_edges.t]
        )
        edges["trait-trait"] = edges_of(
            trait_network, "trait-trait", trait_id[trait_network.a], trait_id[trait_network.b]
        )
    xy = np.vstack([genes[["x", "y"]], snps[["x", "y"]]])
    positions = with_trait_positions(xy, nodes, edges)
    return Elements(nodes=nodes, edges=edges, positions=positions, modules=int(genes.module.max()))


def with_trait_positions(
    xy: Array, nodes: dict[str, Attributes], edges: dict[str, list[Edge]]
) -> list[list[float]]:
    """The positions of all the nodes, given the genes' and SNPs' in `xy` (nodes × 2)."""
    row = {name: k for k, name in enumerate(nodes)}
    trait_genes: list[list[int]] = [[] for _ in range(len(nodes) - len(xy))]
    for gene, trait, _ in edges.get("gene-trait", []):
        trait_genes[row[trait] - len(xy)].append(row[gene])
    return np.vstack([xy, lay_out_traits(xy, trait_genes)]).tolist()


def snp_nodes(snps: pd.DataFrame) -> list[Attributes]:
    return attributes(
        snps,
        _COLUMNS["snp"].split(),
        name=snps.snp,
        type="snp",
        label=snps.snp,
        degree=snps.targets,
        tooltip=snps.hotspot_label,
        evidence=_evidence(snps.q_value, "doubtful"),
    )


def edges_of(
    table: pd.DataFrame, interaction: str, sources: Iterable[str], targets: Iterable[str]
) -> list[Edge]:
    """An edge for each row of the table, between the nodes with these IDs."""
    columns = _COLUMNS[interaction].split() + [name for name in VERDICTS if name in table]
    weight = table[columns[0]]
    full_width = weight.abs().quantile(_FULL_WIDTH_QUANTILE)
    # A network edge that fails its test is often true; a SNP edge that fails is usually false.
    failed = "unproven" if interaction == "gene-gene" else "doubtful"
    heads = pd.Series(_HEADS[interaction], table.index, object)
    if "upstream" in table:
        heads[table.upstream != ""] = "arrow"
    records = attributes(
        table,
        columns,
        interaction=interaction,
        weight=weight,
        abs_weight=weight.abs(),
        sign=weight.gt(0).map({True: "positive", False: "negative"}).where(weight.notna()),
        # Partial correlations and effects have different units, so each is drawn on its own scale.
        relative_weight=(weight.abs() / full_width).clip(upper=1),
        evidence=_evidence(table.q_value, failed),
        head=heads,
    )
    return list(zip(sources, targets, records, strict=True))


def _evidence(q_value: pd.Series, failed: str) -> pd.Series:
    """Each q-value as a word: "credible", the word for `failed`, or "unjudged" if it is missing."""
    words = np.select([q_value <= CREDIBLE, q_value > CREDIBLE], ["credible", failed], "unjudged")
    return pd.Series(words, q_value.index, object)


def unique_ids(names: pd.Series, prefix: str, taken: set[str]) -> list[str]:
    """A node ID for each name. The IDs are added to `taken`.

    Cytoscape merges nodes with one ID, so a name that is already in use gets the prefix.
    """
    ids = []
    for name in map(printable, names):
        while name in taken:
            name = prefix + name
        taken.add(name)
        ids.append(name)
    return ids


def attributes(table: pd.DataFrame, columns: list[str], **first: Any) -> list[Attributes]:
    """A dict of plain Python values for each row: those in `first`, and then the `columns`.

    Missing values and empty texts are left out, because Cytoscape cannot parse NaN.
    """
    table = table.assign(**first)[[*first, *columns]]
    values = []
    for name in table:
        column = table[name]
        if len(column) and is_list_like(column.iloc[0]):
            column = joined(column)
        if is_string_dtype(column.dtype):  # object in pandas 2, str in pandas 3
            column = column.map(
                {text: printable(text) or None for text in column.dropna().unique()}
            )
        values.append(column.astype(object).where(column.notna(), None).tolist())
    names = list(table)
    return [
        {k: v for k, v in zip(names, row, strict=True) if v is not None}
        for row in zip(*values, strict=True)
    ]
