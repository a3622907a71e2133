"""Gene modules: Louvain communities of the network, with their hubs and their hotspots."""

from itertools import compress
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.thresholds import DOUBTFUL

# The most that are listed for one module.
_MAX_HUBS = 5
_MAX_LOCI = 5
_MIN_LOCUS_GENES = 2  # of a module, that a hotspot must act on to be listed
_MIN_MODULARITY_GAIN = 1e-4  # below which Louvain stops


class _Row(NamedTuple):
    """A row of the module table."""

    module: int
    genes: int
    hubs: list[str]
    loci: list[str]  # the lead SNPs of its hotspots, first the one with most targets in the module
    loci_genes: list[str]  # how many of its genes each of those acts on
    driver: str  # the first of the loci that is credible, or ""
    driver_genes: int


def assign_modules(gene_count: int, network: pd.DataFrame, seed: int) -> Array:
    """Each gene's module, numbered from 1, largest first. Genes without an edge have module 0.

    The edges are weighted by their absolute partial correlations.
    """
    edges = network.sort_values(["a", "b"])
    weights = edges.partial_correlation.abs().tolist()
    graph: Any = nx.Graph()
    graph.add_weighted_edges_from(zip(edges.a.tolist(), edges.b.tolist(), weights, strict=True))
    modules = np.zeros(gene_count, int)
    if len(graph):
        communities = nx.community.louvain_communities(
            graph, seed=seed, threshold=_MIN_MODULARITY_GAIN
        )
        largest_first = sorted(communities, key=lambda members: (-len(members), min(members)))
        for number, members in enumerate(largest_first, 1):
            modules[list(members)] = number
    return modules


def mark_hubs(genes: pd.DataFrame) -> pd.Series:
    """Whether each gene is among the best connected of its module, with several neighbours."""
    rank = genes.degree.groupby(genes.module).rank(method="first", ascending=False)
    return (rank <= _MAX_HUBS) & (genes.degree > 1)


def describe_modules(
    genes: pd.DataFrame, snp_edges: pd.DataFrame, hotspots: pd.DataFrame, hotspot_of_snp: pd.Series
) -> pd.DataFrame:
    """The module table: a `_Row` for each module, with its hubs and the hotspots that act on it.

    A hotspot is left out if even its best edge is doubtful.
    """
    doubtful = hotspots.hotspot[hotspots.q_value > DOUBTFUL]
    counts = _count_targets(genes, snp_edges, hotspot_of_snp[~hotspot_of_snp.isin(doubtful)])
    loci_of_module = {number: group.head(_MAX_LOCI) for number, group in counts.groupby("module")}
    accepted = hotspots.hotspot[hotspots.credible]
    rows = []
    for number, members in genes[genes.module > 0].groupby("module"):
        hubs = members[members.hub].sort_values("degree", ascending=False, kind="stable").gene
        loci = loci_of_module.get(number, counts[:0])
        leads = hotspots.lead_snp.to_numpy()[loci.hotspot.to_numpy(int) - 1]
        drivers = compress(zip(leads, loci.targets, strict=True), loci.hotspot.isin(accepted))
        driver, driver_genes = next(drivers, ("", 0))
        rows.append(
            _Row(
                module=number,
                genes=len(members),
                hubs=list(hubs),
                loci=list(leads),
                loci_genes=list(map(str, loci.targets)),
                driver=driver,
                driver_genes=driver_genes,
            )
        )
    return pd.DataFrame(rows, columns=list(_Row._fields))


def _count_targets(
    genes: pd.DataFrame, snp_edges: pd.DataFrame, hotspot_of_snp: pd.Series
) -> pd.DataFrame:
    """The number of `targets` of each `hotspot` in each `module` with several, largest first."""
    targets = pd.DataFrame(
        {
            "module": genes.module.to_numpy()[snp_edges.j],
            "hotspot": snp_edges.i.map(hotspot_of_snp),
            "targets": snp_edges.j,
        }
    )
    counts = targets.dropna().groupby(["module", "hotspot"], as_index=False).targets.nunique()
    counts = counts[counts.targets >= _MIN_LOCUS_GENES]
    return counts.sort_values("targets", ascending=False, kind="stable")
