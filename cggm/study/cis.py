"""Cis and trans: classifying SNP-gene pairs, and telling which genes and SNPs lie together."""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm._util.index_sets import IndexSets
from cggm.errors import TooFewSnps
from cggm.study.prepared_study import Study

UNPLACED_NEIGHBOURS = 1000  # on each side


def classify_pairs(study: Study, i: Array, j: Array, window: int) -> tuple[Array, pd.Series]:
    """Classify each pair of SNP `i[k]` and gene `j[k]` as "cis", "trans" or "unknown".

    Also returns their distance, as `Places.distances` gives it.
    """
    i, j = np.asarray(i, int), np.asarray(j, int)
    distance = study.places.distances(i, j)
    both_placed = ~study.snp_positions.unplaced.to_numpy()[i] & (study.gene_places[0][j] != "")
    kind = np.select([distance <= window, both_placed], ["cis", "trans"], "unknown")
    return kind, pd.Series(distance).astype("Int64")


def gene_distances(study: Study, a: Array, b: Array | int) -> Array:
    """The base pairs between genes: 0 if they overlap, NaN unless they share a chromosome."""
    key, start, end = study.gene_places
    gaps = np.maximum(start[a] - end[b], start[b] - end[a]).clip(min=0)
    return np.where((key[a] == key[b]) & (key[a] != ""), gaps, np.nan)


def may_be_same_gene(study: Study, genes: Array, gene: int) -> Array:
    """Which of the `genes` are this one, or may be its other probes or isoforms.

    Those overlap it, or have its symbol.
    """
    symbols = study.genes.symbol.to_numpy()
    is_namesake = (symbols[genes] == symbols[gene]) & (symbols[gene] != "")
    return (genes == gene) | is_namesake | (gene_distances(study, genes, gene) == 0)


def require_cis_pairs(has_any: bool) -> None:
    """Refuse a penalty of their own for the cis pairs, if there are none."""
    if not has_any:
        raise TooFewSnps(
            "penalty.cis is set, but no SNP is within cis_window of a gene. Check that the genes "
            "have positions (from `annotation`) on the SNPs' chromosomes, or widen the window."
        )


def snps_around(study: Study, snps: Array, distance: int) -> IndexSets:
    """For each of these SNPs, those within a distance of it or of its proxies on its chromosome.

    An unplaced SNP could be linked to any other that is unplaced, so it gets many of those.
    """
    is_unplaced = study.snp_positions.unplaced.to_numpy()
    placed = study.places.snps_within(study.places.extents(snps), distance).runs()
    rows = np.flatnonzero(is_unplaced[snps])
    in_file_order = snps[rows, None] + [-UNPLACED_NEIGHBOURS, UNPLACED_NEIGHBOURS]
    starts, stops = in_file_order.clip((~is_unplaced).sum(), len(is_unplaced)).T
    rows, starts, stops = np.hstack([placed, (rows, starts, stops)])
    return IndexSets.of_runs(rows, starts, stops, len(snps))
