"""Loci that act on many distant genes, and the modules that they drive."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm.findings.indirect import LINKAGE, join_loci
from cggm.study.prepared import Study
from cggm.summary import CREDIBLE
from cggm.tuning.rates import DOUBTFUL

_NEIGHBOURS = 200  # SNPs with an edge, on each side of a lead, that may join it
_NAMED = 5


class Hotspots(NamedTuple):
    table: pd.DataFrame
    ranks: pd.Series  # of each member SNP
    # A row for each SNP and distant gene: `i`, `j`, `hotspot`, `lead`, `q_value` and `direct`.
    links: pd.DataFrame

    def targets(self) -> pd.DataFrame:
        """The links of the hotspots that stand, or have a credible edge.

        Indirect ones count only where they reach more genes than the direct.
        """
        table, links = self.table, self.links
        plausible = table.hotspot[stands(table) | (table.q_value <= CREDIBLE)]
        mediated = table.hotspot[table.indirect_genes > table.trans_genes]
        return links[links.hotspot.isin(plausible) & (links.direct | links.hotspot.isin(mediated))]


def find_hotspots(
    study: Study, edges: pd.DataFrame, totals: pd.DataFrame, indirect: pd.DataFrame
) -> Hotspots:
    """Loci with two or more distant edges, strongest first; then those with `indirect` targets.

    An edge of unknown kind counts as distant, so that a study without positions has hotspots too.
    """
    distant = edges[edges.kind != "cis"]
    leads = clump(study, distant)
    sizes = distant.j.groupby(distant.i.map(leads).to_numpy()).nunique()
    sizes = sizes[sizes >= 2].sort_values(ascending=False, kind="stable")
    indirect = join_loci(study, indirect, sizes)
    others = indirect[~indirect.lead.isin(sizes.index)]
    reach = others.groupby("lead").j.nunique().sort_values(ascending=False, kind="stable")
    order = np.r_[sizes.index, reach.index].astype(int)
    rank = pd.Series(np.arange(1, len(order) + 1), order)
    leads = pd.concat([leads[leads.isin(sizes.index)], others.groupby("i").lead.first()])
    leads = leads[~leads.index.duplicated()].astype(int)
    ranks = leads.map(rank)

    distant = distant.assign(lead=distant.i.map(leads), direct=True).dropna(subset="lead")
    links = pd.concat([distant, indirect.assign(direct=False)], ignore_index=True)
    links = links.astype({"i": int, "j": int, "lead": int, "direct": bool})
    links["hotspot"] = links.lead.map(rank).astype(int)
    direct = links[links.direct].groupby("hotspot")
    places = study.places.position.iloc[ranks.index.to_numpy(int)].groupby(ranks.to_numpy())
    lead = study.snps_at(order).set_axis(rank)
    trans_genes = direct.j.nunique().reindex(rank, fill_value=0)
    table = {
        "chrom": lead.chrom,
        "start": places.min(),
        "end": places.max(),
        "lead_snp": lead.snp,
        "trans_genes": trans_genes,
        "reached_genes": totals.j.groupby(totals.i.map(ranks).to_numpy()).nunique(),
        "snps": places.size(),
        "hotspot": rank.set_axis(rank),
        "q_value": direct.q_value.min(),
        "indirect_genes": links.groupby("hotspot").j.nunique() - trans_genes,
    }
    return Hotspots(pd.DataFrame(table, rank.to_numpy()).reset_index(drop=True), ranks, links)


def judge_hotspots(study: Study, found: Hotspots, nulls: pd.DataFrame, shuffles: int) -> Hotspots:
    """Add each one's `credible_genes`, the false share among loci with as many, and the verdict.

    The edges' own q-values cannot say that: one large hotspot pays for many small chance ones.
    """
    table, links = found.table, found.links
    credible = links[links.direct & (links.q_value <= CREDIBLE)]
    sizes = credible.groupby("hotspot").j.nunique().reindex(table.hotspot, fill_value=0).to_numpy()
    weakest = nulls.kind.map(credible.groupby("kind").strength.min()).astype(float)
    rivals = []
    for _, edges in nulls[nulls.strength >= weakest].groupby("shuffle"):
        rivals += edges.j.groupby(edges.i.map(clump(study, edges))).nunique().tolist()
    least = np.arange(2, max(sizes.max(initial=0), 2) + 1)
    observed, false = (len(c) - np.searchsorted(np.sort(c), least) for c in (sizes, rivals))
    rates = np.minimum.accumulate(false / max(shuffles, 1) / observed.clip(min=1))
    # A few shuffles can give a share of 0, but a locus is no surer than its best edge.
    q_value = np.fmax(np.r_[1, 1, rates][sizes], table.q_value.to_numpy()).clip(max=1)
    verdict = (q_value <= CREDIBLE) | table.hotspot.isin(links.hotspot[~links.direct]).to_numpy()
    judged = {
        "credible_genes": pd.Series(sizes, dtype="Int64"),
        "size_q_value": pd.Series(q_value),
        "credible": pd.Series(verdict, dtype="boolean"),
    }
    unknown = np.full(len(table), not shuffles)
    return found._replace(table=table.assign(**{k: v.mask(unknown) for k, v in judged.items()}))


def stands(hotspots: pd.DataFrame) -> pd.Series:
    """Credible, or not judged for lack of permutations."""
    return hotspots.credible.fillna(True).astype(bool)


def clump(study: Study, distant: pd.DataFrame) -> pd.Series:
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


def credible_drivers(modules: pd.DataFrame, hotspots: pd.DataFrame) -> dict[int, tuple[str, str]]:
    """For each module that has one, the first of its `loci` that stands, and its gene count."""
    leads, found = set(hotspots.lead_snp[stands(hotspots)]), {}
    for number, loci, counts in zip(modules.module, modules.loci, modules.loci_genes, strict=True):
        pairs = zip(loci.split(";"), counts.split(";"), strict=False)
        if first := next((pair for pair in pairs if pair[0] in leads), None):
            found[number] = first
    return found


def describe_modules(
    genes: pd.DataFrame, edges: pd.DataFrame, hotspots: pd.DataFrame, ranks: pd.Series
) -> pd.DataFrame:
    """Each module's hubs, and the hotspots, if not doubtful, that act on several of its genes."""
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
