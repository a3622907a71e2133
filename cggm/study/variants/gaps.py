"""Filling missing calls from linked SNPs, for the methods that must choose between such SNPs.

With its mean in each gap, a SNP loses a little of every association. That hardly matters to its own
test. But between SNPs that are nearly the same, the one with the fewest gaps then wins.
"""

import numpy as np

from cggm._util.arrays import Array
from cggm.study.variants.store import GenotypeStore

_FLANKING_SNPS = 128  # on each side, among which a donor is sought
_DONORS = 4  # tried in turn, since the best may have the same gap
_MIN_LINKAGE_Z = 4  # so that the best of the flanking SNPs is seldom so by chance


def filled_from_neighbours(store: GenotypeStore, snps: slice) -> Array:
    """These SNPs as `GenotypeStore.centred` gives them, but for what their gaps hold.

    That is the regression on the most closely linked SNP that is called there, or 0 if none is.
    """
    copies, called = store.calls(np.arange(snps.start, snps.stop))
    rows: Array = copies - called * store.means[snps, None].astype(np.float32)
    gapped = np.flatnonzero(~called.all(1))
    if not len(gapped):
        return rows
    first, last = snps.start - _FLANKING_SNPS, snps.stop + _FLANKING_SNPS
    near = np.arange(max(first, 0), min(last, len(store.rows)))
    donors, donors_called = store.calls(near)
    donors -= donors_called * store.means[near, None].astype(np.float32)

    # Each pair is compared in the samples that have both.
    own, own_called = rows[gapped], called[gapped]
    products = own @ donors.T
    slopes = products / (own_called @ (donors**2).T).clip(min=1e-6)
    r2 = slopes * products / (own**2 @ donors_called.T).clip(min=1e-6)
    r2[r2 * (own_called @ donors_called.T) < _MIN_LINKAGE_Z**2] = 0
    r2[np.arange(len(gapped)), snps.start + gapped - near[0]] = 0

    row, sample = np.nonzero(own_called == 0)
    for best in np.argsort(-r2, axis=1, kind="stable")[:, :_DONORS].T:
        donor = best[row]
        fills = (r2[row, donor] > 0) & (donors_called[donor, sample] > 0)
        predicted = slopes[row, donor] * donors[donor, sample]
        rows[gapped[row[fills]], sample[fills]] = predicted[fills]
        row, sample = row[~fills], sample[~fills]
    return rows
