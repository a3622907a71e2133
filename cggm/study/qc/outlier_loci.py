"""Whether the outliers in expression share a genotype, at one locus or at two together.

A failed sample has no reason to. Outliers that do may be the study's largest genetic effect.
"""

import numpy as np

from cggm._util.arrays import Array
from cggm.stats.p_values import hypergeometric_p_values
from cggm.study.qc.base import QcData
from cggm.thresholds import SIGNIFICANT

_MIN_OUTLIERS = 3
_TRIED_CLASSES = 32  # as the first of a pair, which need not be the best by itself
_MAX_CHROMOSOMES = 2  # outliers that share genotypes on more are relatives, or of one ancestry


def loci_of_outliers(data: QcData, outlying: Array) -> list[int]:
    """The one or two SNPs that the outliers follow, by Fisher's exact test; or else none.

    The second SNP is sought among the samples in each of the best classes. Bonferroni's correction
    allows for every class of every SNP, and for every pair of them.
    """
    if outlying.sum() < _MIN_OUTLIERS:
        return []
    everyone = np.ones((1, len(outlying)), bool)
    alone = np.vstack(
        [_p_values(data, outlying, tile, everyone)[..., 0] for tile in data.store.tiles()]
    )
    following = alone.min(1) * len(data.snps) <= SIGNIFICANT
    if data.snps.contig[following].nunique() > _MAX_CHROMOSOMES:
        return []
    best = np.argsort(alone, axis=None, kind="stable")[:_TRIED_CLASSES]
    firsts, genotypes = np.unravel_index(best, alone.shape)
    classes = _classes(data, firsts)[np.arange(len(best)), genotypes]
    of_pair, first, second = _best_pair(data, outlying, classes)
    of_one, of_two = alone.min() * alone.size, of_pair * alone.size**2
    if min(of_one, of_two) > SIGNIFICANT / 2:
        return []
    return [int(firsts[0])] if of_one <= of_two else [int(firsts[first]), second]


def _best_pair(data: QcData, outlying: Array, groups: Array) -> tuple[float, int, int]:
    """The least p-value of a class within one of these groups, with that group and the SNP."""
    best = (np.inf, 0, 0)
    for tile in data.store.tiles():
        p_values = _p_values(data, outlying, tile, groups).min(1)
        snp, group = np.unravel_index(p_values.argmin(), p_values.shape)
        best = min(best, (float(p_values[snp, group]), int(group), tile.start + int(snp)))
    return best


def _classes(data: QcData, snps: Array) -> Array:
    """Who has at least one copy, two, at most one, and none: SNPs × 4 × samples."""
    copies, called = data.store.calls(snps)
    classes = copies >= 0.5, copies >= 1.5, copies < 1.5, copies < 0.5
    return np.stack(classes, axis=1) & (called > 0)[:, None]


def _p_values(data: QcData, outlying: Array, snps: slice, groups: Array) -> Array:
    """That a class's members in a group hold so many of all the outliers: SNPs × 4 × groups."""
    members = _classes(data, np.arange(snps.start, snps.stop)).reshape(-1, len(outlying))
    counts = members.astype(np.float32) @ np.vstack([groups & outlying, groups]).T.astype(
        np.float32
    )
    overlap, size = (part.ravel() for part in np.hsplit(counts.astype(int), 2))
    p_values = hypergeometric_p_values(overlap, size, outlying.sum(), len(outlying))
    return p_values.reshape(-1, 4, len(groups))
