"""The whole network: every gene, every SNP with an edge, and any fitted traits."""

import numpy as np

from cggm._util.arrays import Array
from cggm.export.cytoscape.elements import Edge, Elements, Nodes, edges_of
from cggm.findings.layout import lay_out_traits
from cggm.tables.findings import Findings
from cggm.tables.traits import TraitFindings

NODE_SPACING = 70  # pixels in the layout's unit


def whole_elements(findings: Findings, traits: TraitFindings | None) -> Elements:
    nodes, network, snp_edges = Nodes(), findings.network_edges, findings.snp_edges
    gene_id, snp_id = nodes.add_genes(findings.genes).to_numpy(), nodes.add_snps(findings.snps)
    is_turned = network.s == network.b  # an arrow starts at the upstream gene
    starts, ends = network.a.mask(is_turned, network.b), network.b.mask(is_turned, network.a)
    network = network.assign(upstream=network.source)  # Cytoscape has its own use for "source"
    tables = {
        "gene-gene": (network, gene_id[starts], gene_id[ends]),
        "snp-gene": (snp_edges, snp_id.loc[snp_edges.i], gene_id[snp_edges.j]),
    }
    if traits:
        fitted = traits.traits[traits.traits.skipped == ""]
        ids = nodes.add(fitted, "trait", fitted.trait, "samples explained", degree=fitted.genes)
        links, pairs = traits.trait_edges, traits.trait_network.assign(q_value=np.nan)
        tables["gene-trait"] = links, gene_id[links.j], ids.iloc[links.t]
        tables["trait-trait"] = pairs, ids.iloc[pairs.a], ids.iloc[pairs.b]
    edges = {kind: edges_of(rows, kind, a, b, nodes) for kind, (rows, a, b) in tables.items()}
    xy = np.vstack([findings.genes[["x", "y"]], findings.snps[["x", "y"]]])
    return Elements(
        name="Every edge",
        description="A gene network, and the SNPs that perturb it. Grey edges are not credible.",
        nodes=nodes,
        edges=edges,
        positions=with_trait_positions(xy, nodes, edges),
    )


def with_trait_positions(
    xy: Array, nodes: Nodes, edges: dict[str, list[Edge]]
) -> list[list[float]]:
    """The positions of all the nodes in pixels, given the layout of the genes and SNPs."""
    row = {name: k for k, name in enumerate(nodes)}
    trait_genes: list[list[int]] = [[] for _ in range(len(nodes) - len(xy))]
    for gene, trait, _ in edges.get("gene-trait", []):
        trait_genes[row[trait] - len(xy)].append(row[gene])
    return (NODE_SPACING * np.vstack([xy, lay_out_traits(xy, trait_genes)])).tolist()
