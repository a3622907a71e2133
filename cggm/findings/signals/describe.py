"""The rows of the tables of cis genes, signals and their variants."""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.findings.influence import Influence
from cggm.findings.loci.clumping import linkage_groups
from cggm.findings.loci.mapping import WEAK_LD_R2
from cggm.findings.signals.fine_mapping import Signal
from cggm.findings.signals.search import Search
from cggm.findings.slopes import UnitVectors, joint_slopes, snp_slopes
from cggm.study.cis import classify_pairs
from cggm.study.prepared_study import Study

_VARIANT_COLUMNS = ["snp", "chrom", "position", "effect_allele", "other_allele"]


def cis_gene_table(search: Search, tested: pd.DataFrame) -> pd.DataFrame:
    """A row for each tested gene `j`, in the study's order, with its regression on its lead `i`."""
    study, tested = search.study, tested.sort_values("j", ignore_index=True)
    i, j = tested.i.to_numpy(), tested.j.to_numpy()
    table = tested[["i", "j", "q_value"]].assign(
        variants=search.cis_snps.sizes(search.variant_counts)[j],
        distance=classify_pairs(study, i, j, search.window)[1],
    )
    leads = study.snps_at(i)[_VARIANT_COLUMNS].rename(columns={"snp": "lead_snp"})
    return table.join([_names(study, j), leads, snp_slopes(study, search.data, i, j)])


def member_table(signals: list[Signal]) -> pd.DataFrame:
    """The SNPs of each credible set, likeliest first."""
    sizes = [len(signal.snps) for signal in signals]
    return pd.DataFrame(
        {
            "signal": np.repeat(np.arange(1, len(signals) + 1), sizes),
            "j": np.repeat([signal.gene for signal in signals], sizes).astype(int),
            "i": np.concatenate([np.zeros(0, int), *(signal.snps for signal in signals)]),
            "probability": np.concatenate([[], *(signal.probabilities for signal in signals)]),
        }
    )


def variant_table(study: Study, signals: list[Signal]) -> pd.DataFrame:
    """The same with their names and their proxies. A proxy has its SNP's `i`."""
    members = member_table(signals)
    members["gene"] = study.genes.gene.to_numpy()[members.j]
    fitted = members.join(study.snps_at(members.i)[_VARIANT_COLUMNS])
    proxies = study.proxies_of(members.i)[["i", *_VARIANT_COLUMNS]]
    table = pd.concat([fitted, members.merge(proxies)])
    return table.sort_values(["signal", "probability"], ascending=[True, False], ignore_index=True)


def signal_table(search: Search, signals: list[Signal], variants: pd.DataFrame) -> pd.DataFrame:
    """A row for each signal, with its lead SNP's regressions and the span of its set."""
    study, data = search.study, search.data
    leads = variants.drop_duplicates("signal", ignore_index=True)
    i, j = leads.i.to_numpy(), leads.j.to_numpy()
    # By chance, a proxy may lie on another chromosome.
    beside_lead = variants.chrom == variants.groupby("signal").chrom.transform("first")
    positions = variants[beside_lead].groupby("signal").position
    influence, few_samples = Influence(study), np.zeros(len(leads), bool)
    for rows, x, y in data.given_other_snps(i, j):
        few_samples[rows] = influence.rests_on_few(x, y)
    table = leads.rename(columns={"snp": "lead_snp", "probability": "lead_probability"}).assign(
        symbol=_names(study, j).symbol,
        kind=classify_pairs(study, i, j, search.window)[0],
        variants=variants.groupby("signal").size().to_numpy(),
        start=positions.min().to_numpy(),
        end=positions.max().to_numpy(),
        purity=np.array([signal.purity for signal in signals]),
        q_value=np.array([signal.q_value for signal in signals]),
        few_samples=few_samples,
    )
    joint = joint_slopes(study, data, i, j).add_prefix("joint_")
    return table.join([snp_slopes(study, data, i, j), joint])


def signals_of_edges(
    study: Study, data: UnitVectors, signals: pd.DataFrame, snp_edges: pd.DataFrame
) -> pd.DataFrame:
    """For each SNP edge, the `signal` of its gene whose lead it is most linked to, if any."""
    pairs = snp_edges[["i", "j"]].reset_index(names="edge")
    pairs = pairs.merge(signals[["signal", "i", "j"]].rename(columns={"i": "lead"}))
    snps, leads, r2 = pairs.i.to_numpy(), pairs.lead.to_numpy(), np.zeros(len(pairs))
    for batch in data.batches(len(pairs)):
        r2[batch] = np.einsum("ij,ij->i", data.snps(snps[batch]), data.snps(leads[batch])) ** 2
    is_linked = (linkage_groups(study, snps) == linkage_groups(study, leads)) & (r2 >= WEAK_LD_R2)
    closest = pairs.assign(r2=r2)[is_linked].sort_values("r2").groupby("edge").signal.last()
    return closest.astype("Int64").reindex(snp_edges.index).to_frame()


def _names(study: Study, genes: Array) -> pd.DataFrame:
    return study.genes[["gene", "symbol"]].iloc[genes].reset_index(drop=True)
