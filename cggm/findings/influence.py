"""Whether a finding rests on a few samples: the flagged outliers, and those that favour it most."""

import numpy as np

from cggm._util.arrays import Array
from cggm._util.frames import lists_hold
from cggm.findings.slopes import UnitVectors
from cggm.stats.p_values import correlation_se
from cggm.stats.regression import to_unit_length
from cggm.study.prepared_study import Study

_MOST_FAVOURABLE = 3  # samples that are left out, besides the outliers
# A finding rests on those samples if its z-score loses both this share of itself and this much.
# Any weak finding may lose the first, by chance.
_LOST_SHARE = 0.5
_LOST_Z = 3


def rests_on_few_samples(study: Study, data: UnitVectors, snps: Array, genes: Array) -> Array:
    """For each pair of a SNP and a gene, given the other SNPs that are paired with that gene."""
    verdicts = np.zeros(len(snps), bool)
    for rows, x, y in data.given_other_snps(snps, genes):
        verdicts[rows] = fragile(study, x, y)
    return verdicts


def fragile(study: Study, x: Array, y: Array) -> Array:
    """Whether each pair of adjusted rows loses most of its z-score without a few samples."""
    if mixed := study.mixed_model():  # whitening mixes the samples
        x, y = x @ mixed.unwhitening(), y @ mixed.unwhitening()
    x, y = to_unit_length(x.copy()), to_unit_length(y.copy())
    n, r = x.shape[1], np.einsum("ij,ij->i", x, y)
    is_outlier = lists_hold(study.frame("samples")["flags"], "outlier")
    favour = np.where(is_outlier, -np.inf, x * y * np.sign(r)[:, None])
    kept = np.tile(~is_outlier, (len(x), 1))
    np.put_along_axis(kept, np.argsort(favour, axis=1)[:, -_MOST_FAVOURABLE:], False, axis=1)
    count = kept.sum(1).clip(min=1)

    def among_kept(rows: Array) -> Array:
        return to_unit_length((rows - ((rows * kept).sum(1) / count)[:, None]) * kept)

    kept_r = np.einsum("ij,ij->i", among_kept(x), among_kept(y)) * np.sign(r)
    z, kept_z = np.abs(r) / correlation_se(r, n), kept_r / correlation_se(kept_r, count)
    return z - kept_z > np.maximum(_LOST_SHARE * z, _LOST_Z)
