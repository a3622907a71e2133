"""Cis and trans: classifying SNP-gene pairs, and finding the SNPs in each gene's cis window."""

from itertools import pairwise

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.errors import TooFewSnps
from cggm.study.prepared_study import Study

_UNPLACED_NEIGHBOURS = 1000  # on each side


def classify_pairs(study: Study, i: Array, j: Array, window: int) -> tuple[Array, pd.Series]:
    """Classify each pair of SNP `i[k]` and gene `j[k]` as "cis", "trans" or "unknown".

    Also returns the distance in base pairs from the SNP to the nearer end of the gene. It is 0
    inside the gene, and missing unless both are placed on the same chromosome.
    """
    snps = study.snp_positions.iloc[i].reset_index(drop=True)
    genes = study.genes.iloc[j].reset_index(drop=True)
    both_placed = ~snps.unplaced & (genes.key != "")
    gap = np.maximum(genes.start - snps.position, snps.position - genes.end).clip(lower=0)
    distance = gap.where(both_placed & (snps.key.to_numpy() == genes.key.to_numpy()))
    kind = np.select([distance <= window, both_placed], ["cis", "trans"], "unknown")
    return kind, distance.astype("Int64")


def cis_ranges(genes: pd.DataFrame, snps: pd.DataFrame, window: int) -> Array:
    """Return the range [start, stop) of the SNPs within `window` base pairs of each gene.

    The result is genes × 2, and `snps` must be in genome order. An unplaced gene has an empty
    range.
    """
    ranges = np.zeros((len(genes), 2), np.int64)
    placed_count = len(snps) - int(snps.unplaced.sum())  # unplaced SNPs are sorted last
    contig, positions = snps.contig.to_numpy()[:placed_count], snps.position.to_numpy()
    contig_starts = np.flatnonzero(contig[1:] != contig[:-1]) + 1
    genes_by_chromosome = genes.groupby("key").indices
    lowest, highest = genes.start.to_numpy() - window, genes.end.to_numpy() + window
    for start, stop in pairwise([0, *contig_starts, placed_count] if placed_count else []):
        if (on_contig := genes_by_chromosome.get(snps.key.iloc[start])) is not None:
            ascending = positions[start:stop]
            ranges[on_contig, 0] = start + np.searchsorted(ascending, lowest[on_contig])
            ranges[on_contig, 1] = start + np.searchsorted(ascending, highest[on_contig], "right")
    return ranges


def gene_distances(study: Study, a: Array, b: Array | int) -> Array:
    """The base pairs between genes: 0 if they overlap, NaN unless they share a chromosome."""
    key, start, end = study.gene_places
    gaps = np.maximum(start[a] - end[b], start[b] - end[a]).clip(min=0)
    return np.where((key[a] == key[b]) & (key[a] != ""), gaps, np.nan)


def at_same_place(study: Study, genes: Array, gene: int) -> Array:
    """Which of the `genes` are this one, or overlap it, as its other probes or isoforms do."""
    return (genes == gene) | (gene_distances(study, genes, gene) == 0)


def require_cis_pairs(has_any: bool) -> None:
    """Refuse a penalty of their own for the cis pairs, if there are none."""
    if not has_any:
        raise TooFewSnps(
            "penalty.cis is set, but no SNP is within cis_window of a gene. Check that the genes "
            "have positions (from `annotation`) on the SNPs' chromosomes, or widen the window."
        )


def ranges_around(snps: pd.DataFrame, indices: Array, distances: Array) -> Array:
    """Return the range [start, stop) of the SNPs within a distance of each of these SNPs.

    An unplaced SNP could be linked to any other that is unplaced, so it gets many of those.
    """
    chosen = snps.iloc[indices]
    unplaced, position = chosen.unplaced.to_numpy(), chosen.position.to_numpy(np.int64)
    keys = np.where(unplaced, "", chosen.key)
    spans = pd.DataFrame({"key": keys, "start": position - distances, "end": position + distances})
    ranges = cis_ranges(spans, snps, 0)
    in_file_order = indices[unplaced, None] + [-_UNPLACED_NEIGHBOURS, _UNPLACED_NEIGHBOURS]
    ranges[unplaced] = in_file_order.clip(len(snps) - snps.unplaced.sum(), len(snps))
    return ranges
