"""Filling missing calls from linked SNPs, for the methods that must choose between such SNPs.

With its mean in each gap, a SNP loses a little of every association. That hardly matters to its own
test. But between SNPs that are nearly the same, the one with the fewest gaps then wins.
"""

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array, true_cells
from cggm.study.variants.store import GenotypeStore

_FLANKING_SNPS = 128  # on each side, among which a donor is sought
_DONORS = 4  # tried in turn, since the best may have the same gap
_MIN_LINKAGE_Z = 4  # so that the best of the flanking SNPs is seldom so by chance


def filled_from_neighbours(store: GenotypeStore, snps: slice) -> Array:
    """These SNPs as `GenotypeStore.centred` gives them, but for what their gaps hold.

    That is the regression on the most closely linked SNP that is called there, or 0 if none is.
    """
    rows = store.centred(snps, dtype=np.float32)
    gaps = store.gaps(snps)
    gapped = np.flatnonzero(gaps.any(1))
    if not len(gapped):
        return rows
    first, last = snps.start - _FLANKING_SNPS, snps.stop + _FLANKING_SNPS
    near = slice(max(first, 0), min(last, len(store.rows)))
    donors, donor_gaps = store.centred(near, dtype=np.float32), store.gaps(near)

    # Each pair is compared in the samples that have both.
    own, own_gaps = rows[gapped], gaps[gapped]
    products = own @ donors.T
    slopes = products / _squares_where_called(donors, own_gaps)
    r2 = slopes * products / _squares_where_called(own, donor_gaps).T
    each = np.arange(len(gapped))
    r2[each, snps.start - near.start + gapped] = 0

    row, sample = true_cells(own_gaps)
    for _ in range(_DONORS):
        best = r2.argmax(1)
        shared = own.shape[1] - np.count_nonzero(own_gaps | donor_gaps[best], axis=1)
        is_linked, donor = r2[each, best] * shared >= _MIN_LINKAGE_Z**2, best[row]
        fills = is_linked[row] & ~donor_gaps[donor, sample]
        predicted = slopes[row, donor] * donors[donor, sample]
        rows[gapped[row[fills]], sample[fills]] = predicted[fills]
        row, sample, r2[each, best] = row[~fills], sample[~fills], 0
    return rows


def _squares_where_called(rows: Array, gaps: Array) -> Array:
    """Each row's sum of squares outside each SNP's `gaps`, as SNPs × rows."""
    owners, samples = true_cells(gaps)
    starts = np.searchsorted(owners, np.arange(len(gaps) + 1))
    listed = sp.csr_matrix((np.ones(len(samples), np.float32), samples, starts), gaps.shape)
    squares = np.square(rows.T, order="C")
    return np.maximum(squares.sum(0) - listed @ squares, 1e-4)
