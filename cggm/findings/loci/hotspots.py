"""Loci that act on many distant genes, and the modules that they drive."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cggm.findings.loci.clumping import clump
from cggm.findings.loci.indirect import join_loci
from cggm.stats.fdr import permutation_q_values
from cggm.study.prepared import Study
from cggm.thresholds import CREDIBLE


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
        plausible = table.hotspot[not_rejected(table) | (table.q_value <= CREDIBLE)]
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
    places = study.snp_positions.position.iloc[ranks.index.to_numpy(int)].groupby(ranks.to_numpy())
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


def assess_hotspots(study: Study, found: Hotspots, nulls: pd.DataFrame, shuffles: int) -> Hotspots:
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
    by_size, several = np.ones(len(sizes)), sizes >= 2
    by_size[several] = permutation_q_values(
        sizes[several], np.array(rivals), max(shuffles, 1), pseudocount=0
    )
    # Without a pseudocount the share can be 0, but a locus is no surer than its best edge.
    q_value = np.fmax(by_size, table.q_value.to_numpy()).clip(max=1)
    verdict = (q_value <= CREDIBLE) | table.hotspot.isin(links.hotspot[~links.direct]).to_numpy()
    judged = {
        "credible_genes": pd.Series(sizes, dtype="Int64"),
        "size_q_value": pd.Series(q_value),
        "credible": pd.Series(verdict, dtype="boolean"),
    }
    unknown = np.full(len(table), not shuffles)
    return found._replace(table=table.assign(**{k: v.mask(unknown) for k, v in judged.items()}))


def not_rejected(hotspots: pd.DataFrame) -> pd.Series:
    """Credible, or not judged for lack of permutations."""
    return hotspots.credible.fillna(True).astype(bool)


def largest_first(hotspots: pd.DataFrame) -> pd.DataFrame:
    """By their `reach`: all their distant targets, direct or not."""
    found = hotspots.assign(reach=hotspots.trans_genes + hotspots.indirect_genes)
    return found.sort_values("reach", ascending=False, kind="stable")
