"""How far linkage reaches along a chromosome, and the cis window that follows from it.

A cis effect shows at every SNP that is linked to its cause. In a cross that may be most of a
chromosome, and a window that stops short of it turns cis effects into false trans ones.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cggm._util.arrays import Array, thinned
from cggm.stats.regression import to_unit_length
from cggm.study.variants.store import GenotypeStore

USUAL_WINDOW = 1_000_000  # base pairs: as far as regulation reaches in people

# Linkage reaches a distance if this quantile of the pairs there has this r², beyond that of chance.
_LINKED_R2 = 0.25
_R2_QUANTILE = 0.9
# A study is a cross if this share of neighbouring SNPs are linked. In a population, many are not.
_MIN_LINKED_NEIGHBOUR_SHARE = 0.95
_MAX_ANCHOR_SNPS = 1000  # evenly spaced; each is paired with a SNP at every distance
_MAX_SAMPLES = 500
_MIN_PAIRS_PER_DISTANCE = 20
_DISTANCES_BP = 1000 * 2 ** (np.arange(40) / 2)


@dataclass(frozen=True, slots=True)
class Linkage:
    """Both are in base pairs."""

    reach: int  # 0 if the SNPs are unlinked, or have no positions
    window: int  # what `cis_window: auto` comes to


def measure_linkage(store: GenotypeStore, snps: pd.DataFrame) -> Linkage:
    """Measure the reach from pairs of SNPs at a ladder of distances. `snps` is in genome order.

    In a cross the window is the reach, however small the genome. Elsewhere it is at least 1 Mb.
    """
    placed = int((~snps.unplaced).sum())  # the others are sorted last
    contig, position = snps.contig.to_numpy()[:placed], snps.position.to_numpy(np.int64)[:placed]
    if placed <= _MIN_PAIRS_PER_DISTANCE:
        return Linkage(reach=0, window=USUAL_WINDOW)
    samples = thinned(np.arange(store.codes.samples), _MAX_SAMPLES)
    anchors = thinned(np.arange(placed - 1), _MAX_ANCHOR_SNPS)

    def unit_vectors(indices: Array) -> Array:
        rows = store.centred(indices, samples, np.float32)
        return to_unit_length(rows - rows.mean(1, keepdims=True))

    at_anchors = unit_vectors(anchors)

    def r2(partners: Array, chosen: Array) -> Array:
        return np.einsum("ij,ij->i", at_anchors[chosen], unit_vectors(partners[chosen])) ** 2

    # Few samples, or mixed ancestry, make even SNPs on different chromosomes correlate.
    opposite = (anchors + placed // 2) % placed
    apart = contig[opposite] != contig[anchors]
    chance = np.quantile(r2(opposite, apart), _R2_QUANTILE) if apart.any() else 2.7 / len(samples)
    linked = chance + _LINKED_R2 * (1 - chance)

    contig_number = np.cumsum(np.r_[False, contig[1:] != contig[:-1]])
    coordinate = contig_number * 2 * (position.max() + _DISTANCES_BP[-1]) + position
    reach = 0.0
    for near, far in zip(_DISTANCES_BP[:-1], _DISTANCES_BP[1:], strict=True):
        partners = np.searchsorted(coordinate, coordinate[anchors] + near).clip(max=placed - 1)
        gaps = coordinate[partners] - coordinate[anchors]
        in_step = (near <= gaps) & (gaps < far)
        if in_step.sum() < _MIN_PAIRS_PER_DISTANCE:
            continue
        if np.quantile(r2(partners, in_step), _R2_QUANTILE) < linked:
            break
        reach = float(f"{far:.2g}")

    neighbours = r2(anchors + 1, contig[anchors + 1] == contig[anchors])
    is_cross = reach > 0 and np.mean(neighbours >= linked) >= _MIN_LINKED_NEIGHBOUR_SHARE
    return Linkage(reach=int(reach), window=int(reach if is_cross else max(reach, USUAL_WINDOW)))
