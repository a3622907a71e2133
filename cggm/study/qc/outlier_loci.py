"""Whether the outliers in expression share a genotype, at one locus or at two together.

A failed sample has no reason to. Outliers that do may be the study's largest genetic effect.
"""

import numpy as np

from cggm._util.arrays import Array
from cggm.stats.p_values import hypergeometric_p_values
from cggm.study.qc.base import QcData
from cggm.thresholds import SIGNIFICANT

_MIN_OUTLIERS = 3
_MAX_CHROMOSOMES = 2  # outliers that share genotypes on more are relatives, or of one ancestry


def loci_of_outliers(data: QcData, outlying: Array) -> list[int]:
    """The one or two SNPs that the outliers follow, by Fisher's exact test; or else none.

    The second SNP is sought among the samples in the first one's class. Bonferroni's correction
    allows for every class of every SNP, and for every pair of them.
    """
    if outlying.sum() < _MIN_OUTLIERS:
        return []
    everyone, snps = np.ones(len(outlying), bool), len(data.snps)
    alone = _p_values(data, outlying, everyone)
    first, genotype = np.unravel_index(alone.argmin(), alone.shape)
    together = _p_values(data, outlying, _classes(data, np.array([first]))[0, genotype])
    following = alone.min(1) * snps <= SIGNIFICANT
    if data.snps.contig[following].nunique() > _MAX_CHROMOSOMES:
        return []
    of_one, of_two = alone.min() * alone.size, together.min() * alone.size**2
    if min(of_one, of_two) > SIGNIFICANT / 2:
        return []
    return [int(first)] if of_one <= of_two else [int(first), int(together.min(1).argmin())]


def _classes(data: QcData, snps: Array) -> Array:
    """Who has at least one copy, two, at most one, and none: SNPs × 4 × samples."""
    copies, called = data.store.calls(snps)
    classes = copies >= 0.5, copies >= 1.5, copies < 1.5, copies < 0.5
    return np.stack(classes, axis=1) & (called > 0)[:, None]


def _p_values(data: QcData, outlying: Array, among: Array) -> Array:
    """For each SNP and class, that those `among` its members hold so many of all the outliers."""
    sizes, overlaps = [], []
    for tile in data.store.tiles():
        members = _classes(data, np.arange(tile.start, tile.stop)) & among
        sizes.append(members.sum(2))
        overlaps.append(members[:, :, outlying].sum(2))
    overlap, size = np.concatenate(overlaps, axis=None), np.concatenate(sizes, axis=None)
    return hypergeometric_p_values(overlap, size, outlying.sum(), len(outlying)).reshape(-1, 4)
