"""Whether a SNP is cis or trans to a gene."""

from itertools import pairwise

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.study.prepared import Study


def classify_pairs(study: Study, i: Array, j: Array, window: int) -> tuple[Array, pd.Series]:
    """Each pair's kind, and the distance from the SNP to the gene if they share a chromosome."""
    snps, genes = (
        study.snp_positions.iloc[i].reset_index(drop=True),
        study.genes.iloc[j].reset_index(drop=True),
    )
    known = ~snps.unplaced & (genes.key != "")
    gap = np.maximum(genes.start - snps.position, snps.position - genes.end).clip(lower=0)
    distance = gap.where(known & (snps.key.to_numpy() == genes.key.to_numpy()))
    return np.select([distance <= window, known], ["cis", "trans"], "unknown"), distance.astype(
        "Int64"
    )


def cis_ranges(genes: pd.DataFrame, snps: pd.DataFrame, window: int) -> Array:
    """For each gene, the range [start, stop) of SNPs, in genome order, within `window` of it."""
    ranges = np.zeros((len(genes), 2), np.int64)
    placed = len(snps) - int(snps.unplaced.sum())  # they come first
    contig, positions = snps.contig.to_numpy()[:placed], snps.position.to_numpy()
    changes = np.flatnonzero(contig[1:] != contig[:-1]) + 1
    members = genes.groupby("key").indices
    lowest, highest = genes.start.to_numpy() - window, genes.end.to_numpy() + window
    for start, stop in pairwise([0, *changes, placed] if placed else []):
        if (here := members.get(snps.key.iloc[start])) is not None:
            ranges[here, 0] = start + np.searchsorted(positions[start:stop], lowest[here])
            ranges[here, 1] = start + np.searchsorted(positions[start:stop], highest[here], "right")
    return ranges
