"""Trans-eQTL hotspots: finding loci with several distant targets, and testing their size."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.findings.loci.clumping import clump
from cggm.findings.loci.indirect import assign_leads
from cggm.findings.loci.mapping import WEAK_LD_R2, join_explained, support_interval
from cggm.findings.slopes import UnitVectors
from cggm.stats.fdr import permutation_q_values
from cggm.study.prepared_study import Study
from cggm.thresholds import CREDIBLE

_MIN_TARGETS = 2  # distant genes that a locus must act on directly to be a hotspot
_MAX_LOCATED = 200  # hotspots that get an interval; without permutations, there may be thousands
_INTERVAL = ["interval_start", "interval_end"]


class Hotspots(NamedTuple):
    """The hotspots, which are numbered from 1, with their SNPs and their targets."""

    table: pd.DataFrame  # the rows of hotspots.tsv
    hotspot_of_snp: pd.Series  # indexed by `i`, for the SNPs that belong to one
    # A row for each SNP and distant gene: `i`, `j`, `hotspot`, `lead`, `direct`, and a direct
    # edge's `q_value`.
    targets: pd.DataFrame

    def plausible_targets(self) -> pd.DataFrame:
        """The rows of `targets` in which to look for gene sets and mediators.

        They are those of the hotspots that are not rejected, or that have a credible edge. A
        hotspot's indirect targets count only if they outnumber its direct ones.
        """
        table, targets = self.table, self.targets
        plausible = table.hotspot[not_rejected(table) | (table.q_value <= CREDIBLE)]
        mostly_indirect = table.hotspot[table.indirect_genes > table.trans_genes]
        counted = targets.direct | targets.hotspot.isin(mostly_indirect)
        return targets[targets.hotspot.isin(plausible) & counted]


def find_hotspots(
    study: Study,
    data: UnitVectors,
    snp_edges: pd.DataFrame,
    totals: pd.DataFrame,
    indirect: pd.DataFrame,
) -> Hotspots:
    """Clump the SNPs with distant edges into loci, and keep the loci with several targets.

    Neighbouring loci that one cause explains are joined.

    They are numbered from the one with most direct targets. The loci that qualify only by their
    `indirect` targets follow. `totals` is the table of total effects. An edge of unknown kind
    counts as distant, so that a study without positions has hotspots too.
    """
    distant = snp_edges[snp_edges.kind != "cis"]
    clumps = clump(study, distant)
    by_clump = distant.j.groupby(distant.i.map(clumps))
    candidates = _descending(by_clump.nunique().loc[lambda sizes: sizes >= _MIN_TARGETS]).index
    targets_of_clump = by_clump.unique()[candidates].to_dict()
    leads = clumps.map(join_explained(study, data, targets_of_clump)).dropna().astype(int)
    # Both kinds of size are numbers of genes, indexed by the lead SNP.
    direct_sizes = _descending(distant.j.groupby(distant.i.map(leads)).nunique().rename(index=int))
    indirect = assign_leads(study, indirect, direct_sizes)
    only_indirect = indirect[~indirect.lead.isin(direct_sizes.index)]
    indirect_sizes = _descending(only_indirect.groupby("lead").j.nunique())

    ranked_leads = np.r_[direct_sizes.index, indirect_sizes.index].astype(int)
    hotspot_of_lead = pd.Series(np.arange(1, len(ranked_leads) + 1), ranked_leads)
    leads = pd.concat([leads, only_indirect.groupby("i").lead.first()])
    leads = leads[~leads.index.duplicated()].astype(int)
    hotspot_of_snp = leads.map(hotspot_of_lead)

    direct = distant.assign(lead=distant.i.map(leads), direct=True).dropna(subset="lead")
    targets = pd.concat([direct, indirect.assign(direct=False)], ignore_index=True)
    targets = targets.astype({"i": int, "j": int, "lead": int, "direct": bool})
    targets["hotspot"] = targets.lead.map(hotspot_of_lead).astype(int)
    table = _hotspot_table(study, hotspot_of_lead, hotspot_of_snp, targets, totals)
    return Hotspots(table=table, hotspot_of_snp=hotspot_of_snp, targets=targets)


def _descending(sizes: pd.Series) -> pd.Series:
    return sizes.sort_values(ascending=False, kind="stable")


def _hotspot_table(
    study: Study,
    hotspot_of_lead: pd.Series,
    hotspot_of_snp: pd.Series,
    targets: pd.DataFrame,
    totals: pd.DataFrame,
) -> pd.DataFrame:
    """A row for each hotspot, in order of number. `q_value` is that of its best direct edge."""
    numbers = hotspot_of_lead.to_numpy()
    lead = study.snps_at(hotspot_of_lead.index.to_numpy(int)).set_axis(numbers)
    members = hotspot_of_snp.index.to_numpy(int)
    positions = study.snp_positions.position.iloc[members].groupby(hotspot_of_snp.to_numpy())
    direct = targets[targets.direct].groupby("hotspot")
    trans_genes = direct.j.nunique().reindex(numbers, fill_value=0)
    columns = {
        "chrom": lead.chrom,
        "start": positions.min(),
        "end": positions.max(),
        "lead_snp": lead.snp,
        "trans_genes": trans_genes,
        "reached_genes": totals.j.groupby(totals.i.map(hotspot_of_snp).to_numpy()).nunique(),
        "snps": positions.size(),
        "hotspot": pd.Series(numbers, numbers),
        "q_value": direct.q_value.min(),
        "indirect_genes": targets.groupby("hotspot").j.nunique() - trans_genes,
    }
    return pd.DataFrame(columns, numbers).reset_index(drop=True)


def assess_hotspots(
    study: Study, hotspots: Hotspots, null_edges: pd.DataFrame, permutations: int
) -> Hotspots:
    """Test each hotspot's size against the loci of the permutations, and add three columns.

    `credible_genes` counts the targets of its credible edges, and `size_q_value` is the FDR among
    loci with as many. It is `credible` if that passes, or if it has indirect targets, which have
    passed a test of their own. Without permutations, all three are missing.

    The edges' own q-values cannot judge a hotspot: one large true hotspot lowers them enough to
    admit many small chance ones.
    """
    table, targets = hotspots.table, hotspots.targets
    credible_edges = targets[targets.direct & (targets.q_value <= CREDIBLE)]
    per_hotspot = credible_edges.groupby("hotspot").j.nunique()
    sizes = per_hotspot.reindex(table.hotspot, fill_value=0).to_numpy()
    null_sizes = _null_locus_sizes(study, null_edges, credible_edges)
    size_fdr, tested = np.ones(len(sizes)), sizes >= _MIN_TARGETS
    size_fdr[tested] = permutation_q_values(
        sizes[tested], null_sizes, max(permutations, 1), heavy_tail=True
    )
    # A locus is no surer than its best edge.
    q_value = np.fmax(size_fdr, table.q_value.to_numpy()).clip(max=1)
    has_indirect_targets = table.hotspot.isin(targets.hotspot[~targets.direct]).to_numpy()
    columns = {
        "credible_genes": pd.Series(sizes, dtype="Int64"),
        "size_q_value": pd.Series(q_value),
        "credible": pd.Series((q_value <= CREDIBLE) | has_indirect_targets, dtype="boolean"),
    }
    untested = np.full(len(table), not permutations)
    columns = {name: column.mask(untested) for name, column in columns.items()}
    return hotspots._replace(table=table.assign(**columns))


def locate_hotspots(study: Study, data: UnitVectors, hotspots: Hotspots) -> Hotspots:
    """Add `interval_start` and `interval_end`, for the hotspots that are not rejected."""
    table, targets = hotspots.table, hotspots.plausible_targets()
    intervals = pd.DataFrame(index=table.hotspot, columns=_INTERVAL, dtype="Int64")
    judged = table.hotspot[not_rejected(table)].head(_MAX_LOCATED)
    for number, pairs in targets[targets.hotspot.isin(judged)].groupby("hotspot"):
        if interval := support_interval(study, data, pairs.lead.iloc[0], np.unique(pairs.j)):
            intervals.loc[number] = interval
    return hotspots._replace(table=table.join(intervals, on="hotspot"))


def _null_locus_sizes(
    study: Study, null_edges: pd.DataFrame, credible_edges: pd.DataFrame
) -> Array:
    """The number of targets of each locus in each permutation, pooled.

    A null edge counts if it is as strong as the weakest of the `credible_edges` of its kind. Linked
    clumps are joined, as those of a chance locus in the real data would be.
    """
    weakest = null_edges.kind.map(credible_edges.groupby("kind").strength.min()).astype(float)
    sizes = []
    for _, edges in null_edges[null_edges.strength >= weakest].groupby("permutation"):
        edges = edges.assign(clump=edges.i.map(clump(study, edges)))
        per_clump = edges.groupby("clump").j.nunique()
        several = edges[edges.clump.map(per_clump) >= _MIN_TARGETS]
        joined = clump(study, several.assign(i=several.clump), WEAK_LD_R2)
        sizes += several.j.groupby(several.clump.map(joined)).nunique().tolist()
    return np.array(sizes)


def not_rejected(hotspots: pd.DataFrame) -> pd.Series:
    """Whether each hotspot is credible, or was left untested for lack of permutations."""
    return hotspots.credible.fillna(True).astype(bool)


def largest_first(hotspots: pd.DataFrame) -> pd.DataFrame:
    """Add `distant_genes`, which counts direct and indirect targets together, and sort by it."""
    table = hotspots.assign(distant_genes=hotspots.trans_genes + hotspots.indirect_genes)
    return table.sort_values("distant_genes", ascending=False, kind="stable")
