"""Expression outliers, and the removal of hidden factors from expression for the other checks."""

import logging

import numpy as np

from cggm._util.arrays import Array
from cggm._util.text import locus_name
from cggm.stats.pca import randomized_pca
from cggm.stats.residuals import projection
from cggm.study.qc.base import CheckResult, QcData, abridged_list
from cggm.study.qc.outlier_loci import loci_of_outliers

log = logging.getLogger(__name__)

_MIN_GENES = 20
# An outlier exceeds both of these.
_MIN_OUTLIER_SPREAD = 2  # as a multiple of the median sample's
_MIN_OUTLIER_Z = 4.5  # the robust z-score of its log spread
_MAD_TO_SD = 1.4826  # a normal distribution's sd over its median absolute deviation
# Limits on the number of hidden factors that are removed.
_MAX_FACTORS = 30
_MIN_SAMPLES_PER_FACTOR = 10
_MIN_GENES_PER_FACTOR = 15


def check_outliers(data: QcData) -> CheckResult:
    """Flag the samples whose expression is far from that of all the others.

    A sample's `spread` is the root mean square of its adjusted, standardised expression, divided by
    that of the median sample.
    """
    if len(data.y) < _MIN_GENES:
        return CheckResult(skipped={"outlier": f"fewer than {_MIN_GENES} genes"})
    spread = np.sqrt(np.einsum("ij,ij->j", data.y, data.y))
    spread /= max(float(np.median(spread)), 1e-30)
    log_sd = _MAD_TO_SD * np.median(np.abs(np.log(spread.clip(min=1e-6))))
    outlying = spread > max(_MIN_OUTLIER_SPREAD, np.exp(_MIN_OUTLIER_Z * log_sd))
    if outlying.any():
        flagged = np.flatnonzero(outlying)
        descriptions = [
            f"{data.names[k]} ({spread[k]:.1f} times the usual spread)" for k in flagged
        ]
        log.warning(
            f"Outliers in expression: {abridged_list(descriptions)}. {_advice(data, outlying)}"
        )
    return CheckResult(flags={"outlier": outlying}, columns={"spread": spread})


def _advice(data: QcData, outlying: Array) -> str:
    loci = data.snps.iloc[loci_of_outliers(data, outlying)].itertuples()
    if names := [locus_name(locus.snp, locus.chrom, locus.position) for locus in loci]:
        return (
            f"They follow the genotype at {' together with '.join(names)}, which failed samples "
            "would not, so they may be the finding. Keep them, check that they were not handled "
            "as one batch, and see the tables' few_samples columns for what rests on them."
        )
    return (
        "One such sample can make many network edges. If they failed, leave them out with "
        + data.exclusion_advice(np.flatnonzero(outlying))
    )


def without_hidden_factors(y: Array) -> Array:
    """Return the expression (genes × samples) less its leading principal components.

    The result is standardised, in float32. The user's covariates are not regressed out: they follow
    a sample's label, so they would distort a mislabelled sample.
    """
    profiles = (y - y.mean(1, keepdims=True)).astype(np.float32)
    profiles /= profiles.std(1, keepdims=True).clip(min=1e-30)
    count = min(
        y.shape[1] // _MIN_SAMPLES_PER_FACTOR, len(y) // _MIN_GENES_PER_FACTOR, _MAX_FACTORS
    )
    factors = randomized_pca(profiles, count)
    profiles -= projection(profiles, factors) / np.float32(y.shape[1])
    profiles /= profiles.std(1, keepdims=True).clip(min=1e-30)
    return profiles
