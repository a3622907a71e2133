"""The findings as nodes and edges with the attributes that a reviewer filters and colours by."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_string_dtype

from cggm._util.text import printable
from cggm.findings.frames import Findings
from cggm.findings.layout import lay_out, row_above
from cggm.thresholds import CREDIBLE
from cggm.traits.frames import TraitFindings

Attributes = dict[str, Any]
Edge = tuple[str, str, Attributes]  # source ID, target ID, attributes

_COLUMNS = {
    "gene": "chrom start end variance degree snps module hub module_loci module_label",
    "snp": "chrom position effect_allele other_allele frequency targets reached hotspot proxies"
    " hotspot_label",
    # An edge's weight comes first.
    "gene-gene": "partial_correlation precision stability p_value q_value",
    "snp-gene": "effect theta effect_allele kind distance total q_value stability slope slope_se"
    " p_value",
    "gene-trait": "effect slope slope_se p_value q_value",
    "trait-trait": "partial_correlation",
}


@dataclass
class Elements:
    """Nodes are keyed by a unique ID. Edges are listed by their interaction."""

    nodes: dict[str, Attributes]
    edges: dict[str, list[Edge]]
    positions: list[list[float]]  # of the nodes, in order
    modules: int

    def of_type(self, kind: str) -> dict[str, Attributes]:
        return {name: data for name, data in self.nodes.items() if data["type"] == kind}

    def all_edges(self) -> list[Edge]:
        return [edge for listed in self.edges.values() for edge in listed]


def elements(findings: Findings, traits: TraitFindings | None) -> Elements:
    genes, snps = findings.genes, findings.snps
    taken: set[str] = set()
    gene_ids, snp_ids = _unique(genes.gene, "gene:", taken), _unique(snps.snp, "snp:", taken)
    gene_nodes = _records(
        genes,
        _COLUMNS["gene"].split(),
        name=genes.gene,
        type="gene",
        label=genes.symbol.where(genes.symbol != "", genes.gene),
        symbol=genes.symbol,
        position=genes.start,
        tooltip=genes.module_label,
    )
    snp_nodes = _records(
        snps,
        _COLUMNS["snp"].split(),
        name=snps.snp,
        type="snp",
        label=snps.snp,
        degree=snps.targets,
        tooltip=snps.hotspot_label,
        evidence=_evidence(snps.q_value, "doubtful"),
    )
    network, effects = findings.network_edges, findings.snp_edges
    gene_id, snp_id = np.array(gene_ids, object), pd.Series(snp_ids, snps.i, object)
    edges = {
        "gene-gene": _edges(network, "gene-gene", gene_id[network.a], gene_id[network.b]),
        "snp-gene": _edges(effects, "snp-gene", snp_id.loc[effects.i], gene_id[effects.j]),
    }
    nodes = dict(zip(gene_ids + snp_ids, gene_nodes + snp_nodes, strict=True))
    if traits:
        fitted = traits.traits[traits.traits.skipped == ""]
        links, pairs = traits.trait_edges, traits.trait_network.assign(q_value=np.nan)
        trait_id = np.array(_unique(fitted.trait, "trait:", taken), object)
        about = {"name": fitted.trait, "type": "trait", "label": fitted.trait}
        records = _records(fitted, ["samples", "explained"], **about, degree=fitted.genes)
        nodes |= dict(zip(trait_id, records, strict=True))
        edges["gene-trait"] = _edges(links, "gene-trait", gene_id[links.j], trait_id[links.t])
        edges["trait-trait"] = _edges(pairs, "trait-trait", trait_id[pairs.a], trait_id[pairs.b])
    places = np.vstack([genes[["x", "y"]], snps[["x", "y"]]])
    return Elements(nodes, edges, _with_traits(places, nodes, edges), int(genes.module.max()))


def _with_traits(
    places: Any, nodes: dict[str, Attributes], edges: dict[str, list[Edge]]
) -> list[list[float]]:
    """`places` are those of all the other nodes, which come first."""
    row = {name: k for k, name in enumerate(nodes)}
    pulls: list[list[int]] = [[] for _ in range(len(nodes) - len(places))]
    for gene, trait, _ in edges.get("gene-trait", []):
        pulls[row[trait] - len(places)].append(row[gene])
    return np.vstack([places, row_above(places, pulls)]).tolist()


def credible_elements(whole: Elements, findings: Findings) -> Elements:
    """The credible edges and their ends, laid out afresh."""
    edges = {
        interaction: [edge for edge in listed if edge[2].get("evidence") == "credible"]
        for interaction, listed in whole.edges.items()
    }
    ends = {end for listed in edges.values() for edge in listed for end in edge[:2]}
    nodes = {name: data for name, data in whole.nodes.items() if name in ends}

    kept = np.array([name in ends for name in whole.of_type("gene")])
    row = np.cumsum(kept) - 1
    network = findings.network_edges.query("q_value <= @CREDIBLE")
    effects = findings.snp_edges.query("q_value <= @CREDIBLE")
    places = lay_out(
        findings.genes[kept].reset_index(drop=True),
        network.assign(a=row[network.a], b=row[network.b]),
        effects.assign(j=row[effects.j]),
        seed=0,
    )
    return Elements(nodes, edges, _with_traits(np.vstack(places), nodes, edges), whole.modules)


def _edges(
    table: pd.DataFrame, interaction: str, sources: Iterable[str], targets: Iterable[str]
) -> list[Edge]:
    columns = _COLUMNS[interaction].split()
    weight = table[columns[0]]
    # A network edge that fails its test is often true; a SNP edge that fails is usually false.
    otherwise = "unproven" if interaction == "gene-gene" else "doubtful"
    records = _records(
        table,
        columns,
        interaction=interaction,
        weight=weight,
        abs_weight=weight.abs(),
        sign=weight.gt(0).map({True: "positive", False: "negative"}),
        # Partial correlations and effects have different units, so each is drawn on its own scale.
        relative_weight=(weight.abs() / weight.abs().quantile(0.95)).clip(upper=1),
        evidence=_evidence(table.q_value, otherwise),
    )
    return list(zip(sources, targets, records, strict=True))


def _evidence(q_value: pd.Series, otherwise: str) -> pd.Series:
    words = np.select(
        [q_value <= CREDIBLE, q_value > CREDIBLE], ["credible", otherwise], "unjudged"
    )
    return pd.Series(words, q_value.index, object)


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
