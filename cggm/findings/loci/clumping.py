"""LD clumping: grouping linked SNPs into loci, each under a lead SNP."""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array, slices
from cggm.study.places import UNPLACED
from cggm.study.prepared_study import Study

CLUMP_R2 = 0.5  # a SNP joins a locus if its r² with the lead SNP is at least this
_WINDOW_SNPS = 200  # how many SNPs with an edge, on each side of a lead, may join it
_BATCH_SNPS = 4096
# SNPs without a position form one group. Their order means little, so their window is wider.
_UNPLACED_WINDOW_SNPS = 1000
_UNPLACED_LINKAGE_Z = 4.5  # that their correlation must reach, since few of their pairs are linked
_IDENTICAL_R2 = 1 - 1e-4  # that of a SNP with itself, less what single precision may lose


def linkage_groups(study: Study, snps: Array) -> Array:
    """Each SNP's contig, or `UNPLACED`."""
    positions = study.snp_positions.iloc[snps]
    return np.where(positions.unplaced, UNPLACED, positions.contig)


def least_r2(study: Study, group: int, r2: float) -> float:
    """The r² from which two SNPs of this linkage group count as linked.

    However few the samples, a SNP is linked to itself.
    """
    if group != UNPLACED:
        return r2
    return min(max(r2, _UNPLACED_LINKAGE_Z**2 / study.info.samples), _IDENTICAL_R2)


def clump(study: Study, snp_edges: pd.DataFrame, r2: float = CLUMP_R2) -> pd.Series:
    """The index of each SNP's lead SNP, indexed by `i` in ascending order.

    `snp_edges` has `i` and `strength`. The SNP with most edges leads first, and takes
    the unclaimed SNPs on its chromosome that are linked to it. Total strength breaks ties.
    """
    per_snp = snp_edges.groupby("i").strength.agg(["size", "sum"])
    snps: Array = per_snp.index.to_numpy(int)
    contig = linkage_groups(study, snps)
    unit_vectors = np.empty((len(snps), study.info.samples), np.float32)
    for batch in slices(len(snps), _BATCH_SNPS):
        unit_vectors[batch] = study.store.unit_vectors(snps[batch])
    leads = np.full(len(snps), -1)
    for k in np.lexsort((-per_snp["sum"], -per_snp["size"])):
        if leads[k] < 0:
            reach = _UNPLACED_WINDOW_SNPS if contig[k] == UNPLACED else _WINDOW_SNPS
            window = slice(max(k - reach, 0), k + reach + 1)
            linked = (unit_vectors[window] @ unit_vectors[k]) ** 2 >= least_r2(study, contig[k], r2)
            unclaimed = leads[window] < 0
            leads[window][linked & unclaimed & (contig[window] == contig[k])] = snps[k]
    return pd.Series(leads, snps)
