"""The findings as nodes and edges with the attributes that a reviewer filters and colours by."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from pandas.api.types import is_string_dtype

from cggm.export.text import printable
from cggm.findings.collect import Findings

Attributes = dict[str, Any]

_GENE = ["chrom", "start", "end", "variance", "degree", "snps", "module", "hub", "module_loci"]
_SNP = [
    "chrom",
    "position",
    "effect_allele",
    "other_allele",
    "frequency",
    "targets",
    "reached",
    "hotspot",
    "proxies",
]
_NETWORK_EDGE = ["partial_correlation", "precision", "stability"]
_SNP_EDGE = [
    "effect",
    "theta",
    "effect_allele",
    "kind",
    "distance",
    "total",
    "q_value",
    "stability",
]


@dataclass
class Elements:
    """Nodes are keyed by a unique ID. Each edge is (source ID, target ID, attributes)."""

    genes: dict[str, Attributes]
    snps: dict[str, Attributes]
    network_edges: list[tuple[str, str, Attributes]]
    snp_edges: list[tuple[str, str, Attributes]]
    positions: list[list[float]]  # of the genes, then of the SNPs
    modules: int


def elements(findings: Findings) -> Elements:
    genes, snps = findings.genes, findings.snps
    taken: set[str] = set()
    gene_ids, snp_ids = _unique(genes.gene, "gene:", taken), _unique(snps.snp, "snp:", taken)
    label = genes.symbol.where(genes.symbol != "", genes.gene)
    gene_nodes = _records(
        genes,
        _GENE,
        name=genes.gene,
        type="gene",
        label=label,
        symbol=genes.symbol,
        position=genes.start,
    )
    snp_nodes = _records(snps, _SNP, name=snps.snp, type="snp", label=snps.snp, degree=snps.targets)

    def edges(table: pd.DataFrame, columns: list[str], interaction: str) -> list[Attributes]:
        weight = table[columns[0]]
        sign = weight.gt(0).map({True: "positive", False: "negative"})
        # Partial correlations and effects have different units, so each is drawn on its own scale.
        relative = (weight.abs() / weight.abs().quantile(0.95)).clip(upper=1)
        return _records(
            table,
            columns,
            interaction=interaction,
            weight=weight,
            abs_weight=weight.abs(),
            sign=sign,
            relative_weight=relative,
        )

    network, effects = findings.network_edges, findings.snp_edges
    by_index = dict(zip(snps.i, snp_ids, strict=True))
    return Elements(
        dict(zip(gene_ids, gene_nodes, strict=True)),
        dict(zip(snp_ids, snp_nodes, strict=True)),
        [
            (gene_ids[a], gene_ids[b], data)
            for a, b, data in zip(
                network.a, network.b, edges(network, _NETWORK_EDGE, "gene-gene"), strict=True
            )
        ],
        [
            (by_index[i], gene_ids[j], data)
            for i, j, data in zip(
                effects.i, effects.j, edges(effects, _SNP_EDGE, "snp-gene"), strict=True
            )
        ],
        genes[["x", "y"]].to_numpy().tolist() + snps[["x", "y"]].to_numpy().tolist(),
        int(genes.module.max()),
    )


def _unique(names: pd.Series, prefix: str, taken: set[str]) -> list[str]:
    """Cytoscape merges nodes with one ID, so a name that is already in use gets a prefix."""
    ids = []
    for name in map(printable, names):
        while name in taken:
            name = prefix + name
        taken.add(name)
        ids.append(name)
    return ids


def _records(table: pd.DataFrame, columns: list[str], **first: Any) -> list[Attributes]:
    """Plain Python values, with the unknown ones left out: Cytoscape cannot parse NaN."""
    table = table.assign(**first)[[*first, *columns]]
    values = []
    for name in table:
        column = table[name]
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
