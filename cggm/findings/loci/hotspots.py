"""Trans-eQTL hotspots: gathering the distant signals and edges into loci with several targets."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cggm.findings.loci.clumping import clump
from cggm.findings.loci.mapping import join_explained, support_interval
from cggm.findings.slopes import UnitVectors
from cggm.study.prepared_study import Study
from cggm.thresholds import CREDIBLE

_MIN_TARGETS = 2  # distant genes that a locus must have to be listed
_MAX_LOCATED = 200  # hotspots that get an interval
_INTERVAL = ["interval_start", "interval_end"]


class Hotspots(NamedTuple):
    """The hotspots, which are numbered from 1, with their SNPs and their targets."""

    table: pd.DataFrame  # the rows of hotspots.tsv
    hotspot_of_snp: pd.Series  # indexed by `i`, for the SNPs that belong to one
    # A row for each distant signal and then each edge, strongest first: `i`, `j`, `q_value`,
    # `is_edge`, and its `hotspot` with that one's `lead`.
    targets: pd.DataFrame

    def credible_targets(self) -> pd.DataFrame:
        """The rows of `targets` in which to look for gene sets, mediators and the cause."""
        return self.targets[self.targets.q_value <= CREDIBLE]


def find_hotspots(
    study: Study,
    data: UnitVectors,
    signals: pd.DataFrame,
    snp_edges: pd.DataFrame,
    totals: pd.DataFrame,
) -> Hotspots:
    """Gather the SNPs with distant effects into loci, and keep the loci with several targets.

    They are numbered from the one with edges to most genes. `totals` is the table of total effects.
    An effect of unknown kind counts as distant, so that a study without positions has hotspots too.
    """
    # Of two SNPs with as many targets, one that leads a signal goes before one with an edge.
    both = signals.assign(is_edge=False, strength=np.inf), snp_edges.assign(is_edge=True)
    columns = ["i", "j", "q_value", "is_edge", "strength", "p_value"]
    targets = pd.concat([table.loc[table.kind != "cis", columns] for table in both])
    targets = targets.sort_values(["is_edge", "p_value"], kind="stable", ignore_index=True)
    targets = targets.assign(lead=_leads(study, data, targets)).dropna(subset="lead")
    targets = targets[targets.groupby("lead").j.transform("nunique") >= _MIN_TARGETS]
    targets = targets.astype({"i": int, "j": int, "lead": int})

    with_edge = targets.assign(j=targets.j.where(targets.is_edge))
    sizes = pd.DataFrame(
        {"edges": with_edge.groupby("lead").j.nunique(), "all": targets.groupby("lead").j.nunique()}
    )
    leads = sizes.sort_values(["edges", "all"], ascending=False, kind="stable").index
    hotspot_of_lead = pd.Series(np.arange(1, len(leads) + 1), leads)
    targets["hotspot"] = targets.lead.map(hotspot_of_lead).astype(int)
    hotspot_of_snp = targets.groupby("i").hotspot.first()
    table = _hotspot_table(study, hotspot_of_lead, hotspot_of_snp, targets, totals)
    return Hotspots(table=table, hotspot_of_snp=hotspot_of_snp, targets=targets)


def _leads(study: Study, data: UnitVectors, targets: pd.DataFrame) -> pd.Series:
    """The lead SNP of each row's locus: clumps are joined where one cause explains them.

    A lone edge is most often chance, so it joins nothing, and has no lead.
    """
    clumps = targets.i.map(clump(study, targets))
    by_clump = targets.groupby(clumps)
    sizes = by_clump.j.nunique().sort_values(ascending=False, kind="stable")
    candidates = sizes.index[(sizes >= _MIN_TARGETS) | ~by_clump.is_edge.all()[sizes.index]]
    joined = join_explained(study, data, by_clump.j.unique()[candidates].to_dict())
    # The tables of the model list only SNPs with an edge, so such a one leads if it can.
    edges = targets[targets.is_edge].groupby([clumps, targets.i]).size()
    most_edges = dict(edges.sort_values(kind="stable").index.tolist())
    return clumps.map({first: most_edges.get(lead, lead) for first, lead in joined.items()})


def _hotspot_table(
    study: Study,
    hotspot_of_lead: pd.Series,
    hotspot_of_snp: pd.Series,
    targets: pd.DataFrame,
    totals: pd.DataFrame,
) -> pd.DataFrame:
    """A row for each hotspot, in order of number. `q_value` is that of its best edge."""
    numbers, edges = hotspot_of_lead.to_numpy(), targets[targets.is_edge]
    lead = study.snps_at(hotspot_of_lead.index.to_numpy(int)).set_axis(numbers)
    members = np.union1d(edges.i, hotspot_of_lead.index).astype(int)
    extents = study.places.extents(members).groupby(hotspot_of_snp.loc[members].to_numpy())

    def genes_of(rows: pd.DataFrame) -> pd.Series:
        return rows.groupby("hotspot").j.nunique().reindex(numbers, fill_value=0)

    columns = {
        "chrom": lead.chrom,
        "start": extents.start.min(),
        "end": extents.end.max(),
        "lead_snp": lead.snp,
        "trans_genes": genes_of(edges),
        "reached_genes": genes_of(totals.assign(hotspot=totals.i.map(hotspot_of_snp))),
        "snps": extents.size(),
        "hotspot": pd.Series(numbers, numbers),
        "q_value": edges.groupby("hotspot").q_value.min(),
        "credible_genes": genes_of(edges[edges.q_value <= CREDIBLE])
        .astype("Int64")
        .mask(np.full(len(numbers), edges.q_value.isna().any())),
        "indirect_genes": genes_of(targets) - genes_of(edges),
        "signal_genes": genes_of(targets[~targets.is_edge]),
    }
    return pd.DataFrame(columns, numbers).reset_index(drop=True)


def locate_hotspots(study: Study, data: UnitVectors, hotspots: Hotspots) -> Hotspots:
    """Give the credible hotspots an interval, and a `locus` number from the largest."""
    table, targets = hotspots.table, hotspots.credible_targets()
    intervals = pd.DataFrame(index=table.hotspot, columns=_INTERVAL, dtype="Int64")
    credible = table.hotspot[table.credible].head(_MAX_LOCATED)
    for number, pairs in targets[targets.hotspot.isin(credible)].groupby("hotspot"):
        if interval := support_interval(study, data, pairs.lead.iloc[0], np.unique(pairs.j)):
            intervals.loc[number] = interval
    ranked = largest_first(table[table.credible])
    locus = pd.Series(range(1, len(ranked) + 1), ranked.index, "Int64")
    return hotspots._replace(table=table.join(intervals, on="hotspot").assign(locus=locus))


def distances_to_intervals(study: Study, hotspots: Hotspots, mediators: pd.DataFrame) -> pd.Series:
    """How far each candidate lies outside its hotspot's interval, if that has one."""
    genes = study.genes.iloc[mediators.j].set_axis(mediators.index)
    own = hotspots.table.set_index("hotspot").loc[mediators.hotspot].set_axis(mediators.index)
    before, after = own.interval_start - genes.end, genes.start - own.interval_end
    leads = mediators.hotspot.map(hotspots.targets.groupby("hotspot").lead.first())
    # A gene may be cis to a proxy on another chromosome.
    is_beside = genes.key.to_numpy() == study.snp_positions.key.to_numpy()[leads.to_numpy(int)]
    return (before.clip(lower=0) + after.clip(lower=0)).where(is_beside)


def largest_first(hotspots: pd.DataFrame) -> pd.DataFrame:
    """In order of the number of genes with a signal there."""
    return hotspots.sort_values("signal_genes", ascending=False, kind="stable")
