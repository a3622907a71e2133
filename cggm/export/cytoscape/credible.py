"""The credible network: the edges that pass their tests, every signal, and the module loci."""

import numpy as np
import pandas as pd

from cggm.export.cytoscape.elements import SNP_COLUMNS, Elements, Nodes, edges_of
from cggm.export.cytoscape.whole import NODE_SPACING, with_trait_positions
from cggm.export.labels import labelled_modules
from cggm.findings.layout import lay_out
from cggm.tables.findings import Findings
from cggm.thresholds import CREDIBLE

_COLUMN_SPACING = 6 * NODE_SPACING


def credible_elements(whole: Elements, findings: Findings) -> Elements:
    """It is laid out afresh. A signal gets an edge unless a credible SNP edge stands for it."""
    network = findings.network_edges[findings.network_edges.q_value <= CREDIBLE]
    snp_edges = findings.snp_edges[findings.snp_edges.q_value <= CREDIBLE]
    signals = findings.signals[~findings.signals.signal.isin(snp_edges.signal.dropna())]
    moved = findings.credible_module_loci.sort_values("module", kind="stable")

    # A SNP here is credible, whatever its edges are in the whole network.
    pool, gene_id = Nodes(whole.nodes), np.array(list(whole.nodes.of_type("gene")), object)
    snp_id = dict(zip(findings.snps.i, whole.nodes.of_type("snp"), strict=True))
    snp_id |= pool.add_snps(findings.other_leads).to_dict()
    others = moved[~moved.i.isin(snp_id)].drop_duplicates("i").set_index("i")
    snp_id |= pool.add(others, "snp", others.snp, SNP_COLUMNS).to_dict()
    pool |= {
        name: pool[name] | {"evidence": "credible", "colour_key": "snp"} for name in snp_id.values()
    }
    module_id = pool.add_modules(labelled_modules(findings).loc[moved.module.unique()])

    edges = {
        interaction: [edge for edge in listed if edge.data["evidence"] == "credible"]
        for interaction, listed in whole.edges.items()
    }
    edges["signal"] = edges_of(signals, "signal", signals.i.map(snp_id), gene_id[signals.j], pool)
    ends = {end for listed in edges.values() for edge in listed for end in edge[:2]}
    kept = np.array([name in ends for name in gene_id])
    row = np.cumsum(kept) - 1  # each gene's index among those kept
    effects = pd.DataFrame({name: np.r_[snp_edges[name], signals[name]] for name in "ij"})
    gene_xy, snp_xy = lay_out(
        findings.genes[kept].reset_index(drop=True),
        network.assign(a=row[network.a], b=row[network.b]),
        effects.assign(j=row[effects.j]),
        seed=0,
    )
    traits = [name for name in pool.of_type("trait") if name in ends]
    laid_out = [*gene_id[kept], *(snp_id[i] for i in np.unique(effects.i)), *traits]
    nodes = Nodes({name: pool[name] for name in laid_out})
    positions = with_trait_positions(np.vstack([gene_xy, snp_xy]), nodes, edges)

    # The modules stand in a column left of the rest, and then any of their SNPs that are new.
    starts = moved.i.map(snp_id)
    edges["snp-module"] = edges_of(moved, "snp-module", starts, module_id.loc[moved.module], pool)
    xy = np.array(positions or [[0, 0]], float)
    left, top = float(xy[:, 0].min()), float(xy[:, 1].max())
    for steps, column in enumerate([module_id, starts[~starts.isin(nodes)].unique()], 1):
        nodes |= {name: pool[name] for name in column}
        x = left - _COLUMN_SPACING * steps
        positions += [[x, top - NODE_SPACING * k] for k in range(len(column))]
    return Elements(
        name="Credible edges",
        description=f"Every signal, and the edges whose q-value is {CREDIBLE} or less.",
        nodes=nodes,
        edges=edges,
        positions=positions,
    )
