"""The credible network: the edges that pass their tests, and every signal."""

import numpy as np
import pandas as pd

from cggm.export.cytoscape.elements import (
    Elements,
    edges_of,
    snp_nodes,
    unique_ids,
    with_trait_positions,
)
from cggm.export.cytoscape.module_graphs import with_module_loci
from cggm.findings.layout import lay_out
from cggm.tables.findings import Findings
from cggm.thresholds import CREDIBLE


def credible_elements(whole: Elements, findings: Findings) -> Elements:
    """It is laid out afresh. A signal gets an edge unless a credible SNP edge stands for it."""
    network = findings.network_edges[findings.network_edges.q_value <= CREDIBLE]
    snp_edges = findings.snp_edges[findings.snp_edges.q_value <= CREDIBLE]
    signals = findings.signals[~findings.signals.signal.isin(snp_edges.signal.dropna())]
    gene_id, taken = np.array(list(whole.of_type("gene")), object), set(whole.nodes)
    snps = findings.named_snps
    ids = [*whole.of_type("snp"), *unique_ids(findings.other_leads.snp, "snp:", taken)]
    snp_id = pd.Series(ids, snps.i, object)

    edges = {
        interaction: [edge for edge in listed if edge[2].get("evidence") == "credible"]
        for interaction, listed in whole.edges.items()
    }
    edges["signal"] = edges_of(signals, "signal", snp_id.loc[signals.i], gene_id[signals.j])
    ends = {end for listed in edges.values() for edge in listed for end in edge[:2]}
    # The layout has the genes, then the SNPs in order of `i`, and then the traits.
    linked = snps[snp_id.isin(ends).to_numpy()].sort_values("i").assign(q_value=0.0)
    nodes = {name: data for name, data in whole.of_type("gene").items() if name in ends}
    nodes |= dict(zip(snp_id.loc[linked.i], snp_nodes(linked), strict=True))
    nodes |= {name: data for name, data in whole.of_type("trait").items() if name in ends}

    kept = np.array([name in ends for name in gene_id])
    row = np.cumsum(kept) - 1  # each gene's index among those kept
    effects = pd.DataFrame({name: np.r_[snp_edges[name], signals[name]] for name in "ij"})
    gene_xy, snp_xy = lay_out(
        findings.genes[kept].reset_index(drop=True),
        network.assign(a=row[network.a], b=row[network.b]),
        effects.assign(j=row[effects.j]),
        seed=0,
    )
    positions = with_trait_positions(np.vstack([gene_xy, snp_xy]), nodes, edges)
    credible = Elements(nodes=nodes, edges=edges, positions=positions, modules=whole.modules)
    return with_module_loci(credible, findings, snp_id, taken)
