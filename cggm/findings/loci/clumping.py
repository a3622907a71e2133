"""LD clumping: grouping linked SNPs into loci, each under a lead SNP."""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.study.prepared import Study

LINKAGE = 0.5  # r² with a locus's lead SNP
_NEIGHBOURS = 200  # SNPs with an edge, on each side of a lead, that may join it


def clump(study: Study, distant: pd.DataFrame) -> pd.Series:
    """Each SNP's lead: those with most targets lead first, and take the SNPs linked to them."""
    counts = distant.groupby("i").strength.agg(["size", "sum"])
    snps: Array = counts.index.to_numpy(int)
    places = study.snp_positions.iloc[snps]
    contig = np.where(places.unplaced, -1 - snps, places.contig)
    unit_vectors = np.empty((len(snps), study.info.samples), np.float32)
    for top in range(0, len(snps), 4096):
        unit_vectors[top : top + 4096] = study.store.unit_vectors(snps[top : top + 4096])
    leads = np.full(len(snps), -1)
    for k in np.lexsort((-counts["sum"], -counts["size"])):
        if leads[k] < 0:
            near = slice(max(k - _NEIGHBOURS, 0), k + _NEIGHBOURS + 1)
            linked = (unit_vectors[near] @ unit_vectors[k]) ** 2 >= LINKAGE
            leads[near][linked & (contig[near] == contig[k]) & (leads[near] < 0)] = snps[k]
    return pd.Series(leads, snps)
