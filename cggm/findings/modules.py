"""Groups of genes that are more connected to each other than to the rest."""

from itertools import compress
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.findings.loci.hotspots import not_rejected
from cggm.thresholds import DOUBTFUL

_NAMED = 5  # hubs, and loci


def assign_modules(genes: int, edges: pd.DataFrame, seed: int) -> Array:
    """Louvain communities, numbered from 1 by size. Genes without an edge have module 0."""
    graph: Any = nx.Graph()
    ordered = edges.sort_values(["a", "b"])
    graph.add_weighted_edges_from(
        zip(
            ordered.a.tolist(),
            ordered.b.tolist(),
            ordered.partial_correlation.abs().tolist(),
            strict=True,
        )
    )
    modules = np.zeros(genes, int)
    if len(graph):
        communities = nx.community.louvain_communities(graph, seed=seed, threshold=1e-4)
        for number, members in enumerate(sorted(communities, key=lambda c: (-len(c), min(c))), 1):
            modules[list(members)] = number
    return modules


def describe_modules(
    genes: pd.DataFrame, edges: pd.DataFrame, hotspots: pd.DataFrame, ranks: pd.Series
) -> pd.DataFrame:
    """Each module's hubs, and the hotspots, if not doubtful, that act on several of its genes.

    `driver` is the first of those that stands.
    """
    ranks = ranks[~ranks.isin(hotspots.hotspot[hotspots.q_value > DOUBTFUL])]
    links = pd.DataFrame(
        {"module": genes.module.to_numpy()[edges.j], "hotspot": edges.i.map(ranks), "j": edges.j}
    )
    driven = links.dropna().groupby(["module", "hotspot"], as_index=False).j.nunique()
    driven = driven[driven.j >= 2].sort_values("j", ascending=False, kind="stable")
    drivers = {number: group.head(_NAMED) for number, group in driven.groupby("module")}
    rows, standing = [], hotspots.hotspot[not_rejected(hotspots)]
    for number, members in genes[genes.module > 0].groupby("module"):
        hubs = members[members.hub].sort_values("degree", ascending=False, kind="stable").gene
        loci = drivers.get(number, driven[:0])
        leads = hotspots.lead_snp.to_numpy()[loci.hotspot.to_numpy(int) - 1]
        listed = ";".join(hubs), ";".join(leads), ";".join(map(str, loci.j))
        sound = compress(zip(leads, loci.j, strict=True), loci.hotspot.isin(standing))
        rows.append((number, len(members), *listed, *next(sound, ("", 0))))
    columns = "module", "genes", "hubs", "loci", "loci_genes", "driver", "driver_genes"
    return pd.DataFrame(rows, columns=list(columns))


def mark_hubs(genes: pd.DataFrame) -> pd.Series:
    """The best-connected genes of each module, if they have more than one neighbour."""
    rank = genes.degree.groupby(genes.module).rank(method="first", ascending=False)
    return (rank <= _NAMED) & (genes.degree > 1)
