"""Loci that act on many distant genes, and the modules that they drive."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm.study.prepared import Study
from cggm.tuning.rates import DOUBTFUL

LINKAGE = 0.5  # r² with the lead SNP
_NEIGHBOURS = 200  # SNPs with an edge, on each side of a lead, that may join it
_NAMED = 5


def find_hotspots(
    study: Study, edges: pd.DataFrame, totals: pd.DataFrame
) -> tuple[pd.DataFrame, pd.Series]:
    """Loci with two or more distant targets, strongest first; and each member SNP's rank.

    An edge of unknown kind counts as distant, so that a study without positions has hotspots too.
    """
    distant = edges[edges.kind != "cis"]
    leads = _clump(study, distant)
    sizes = distant.j.groupby(distant.i.map(leads).to_numpy()).nunique()
    sizes = sizes[sizes >= 2].sort_values(ascending=False, kind="stable")
    ranks = leads.map(pd.Series(np.arange(1, len(sizes) + 1), sizes.index)).dropna().astype(int)
    places = study.places.position.iloc[ranks.index.to_numpy(int)].groupby(ranks.to_numpy())
    reached = totals.j.groupby(totals.i.map(ranks).to_numpy()).nunique()
    lead = study.snps_at(sizes.index.to_numpy(int))
    table = pd.DataFrame(
        {
            "chrom": lead.chrom.to_numpy(),
            "start": places.min().to_numpy(),
            "end": places.max().to_numpy(),
            "lead_snp": lead.snp.to_numpy(),
            "trans_genes": sizes.to_numpy(),
            "reached_genes": reached.to_numpy(),
            "snps": places.size().to_numpy(),
            "hotspot": np.arange(1, len(sizes) + 1),
            "q_value": distant.q_value.groupby(distant.i.map(ranks).to_numpy()).min().to_numpy(),
        }
    )
    return table, ranks


def _clump(study: Study, distant: pd.DataFrame) -> pd.Series:
    """Each SNP's lead: those with most targets lead first, and take the SNPs linked to them."""
    counts = distant.groupby("i").strength.agg(["size", "sum"])
    snps: NDArray[Any] = counts.index.to_numpy(int)
    places = study.places.iloc[snps]
    contig = np.where(places.unplaced, -1 - snps, places.contig)
    directions = np.empty((len(snps), study.about.samples), np.float32)
    for top in range(0, len(snps), 4096):
        directions[top : top + 4096] = study.store.directions(snps[top : top + 4096])
    leads = np.full(len(snps), -1)
    for k in np.lexsort((-counts["sum"], -counts["size"])):
        if leads[k] < 0:
            near = slice(max(k - _NEIGHBOURS, 0), k + _NEIGHBOURS + 1)
            linked = (directions[near] @ directions[k]) ** 2 >= LINKAGE
            leads[near][linked & (contig[near] == contig[k]) & (leads[near] < 0)] = snps[k]
    return pd.Series(leads, snps)


def describe_modules(
    genes: pd.DataFrame, edges: pd.DataFrame, hotspots: pd.DataFrame, ranks: pd.Series
) -> pd.DataFrame:
    """Each module's hubs, and the credible hotspots that act on two or more of its genes."""
    ranks = ranks[~ranks.isin(hotspots.hotspot[hotspots.q_value > DOUBTFUL])]
    links = pd.DataFrame(
        {"module": genes.module.to_numpy()[edges.j], "hotspot": edges.i.map(ranks), "j": edges.j}
    )
    driven = links.dropna().groupby(["module", "hotspot"], as_index=False).j.nunique()
    driven = driven[driven.j >= 2].sort_values("j", ascending=False, kind="stable")
    drivers = {number: group.head(_NAMED) for number, group in driven.groupby("module")}
    rows = []
    for number, members in genes[genes.module > 0].groupby("module"):
        hubs = members[members.hub].sort_values("degree", ascending=False, kind="stable").gene
        loci = drivers.get(number, driven[:0])
        leads = hotspots.lead_snp.to_numpy()[loci.hotspot.to_numpy(int) - 1]
        rows.append(
            (number, len(members), ";".join(hubs), ";".join(leads), ";".join(map(str, loci.j)))
        )
    return pd.DataFrame(rows, columns=["module", "genes", "hubs", "loci", "loci_genes"])


def mark_hubs(genes: pd.DataFrame) -> pd.Series:
    """The best-connected genes of each module, if they have more than one neighbour."""
    rank = genes.degree.groupby(genes.module).rank(method="first", ascending=False)
    return (rank <= _NAMED) & (genes.degree > 1)
