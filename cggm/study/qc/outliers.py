"""Samples whose expression is far from everyone else's."""

import logging

import numpy as np

from cggm._util.arrays import Array
from cggm.stats.pca import randomized_pca
from cggm.stats.residuals import (
    projection,
)
from cggm.study.qc.base import CheckResult, QcData, some

log = logging.getLogger(__name__)

_FEWEST_GENES, _MOST_HIDDEN = 20, 30
_LEAST_SPREAD, _LEAST_Z = 2, 4.5  # times the median sample's; and robustly, on a log scale


def check_outliers(data: QcData) -> CheckResult:
    """A sample's spread is its root mean square over the genes, as the fit will see them."""
    if len(data.y) < _FEWEST_GENES:
        return CheckResult(skipped={"outlier": f"fewer than {_FEWEST_GENES} genes"})
    spread = np.sqrt(np.einsum("ij,ij->j", data.y, data.y))
    spread /= max(float(np.median(spread)), 1e-30)
    usual = 1.4826 * np.median(np.abs(np.log(spread.clip(min=1e-6))))
    outlying = spread > max(_LEAST_SPREAD, np.exp(_LEAST_Z * usual))
    if outlying.any():
        flagged = np.flatnonzero(outlying)
        far = [f"{data.names[k]} ({spread[k]:.1f} times the usual spread)" for k in flagged]
        log.warning(
            f"Outliers in expression: {some(far)}. One such sample can make many network edges. "
            f"If they failed, leave them out with {data.line_to_paste(flagged)}"
        )
    return CheckResult({"outlier": outlying}, {"spread": spread})


def without_hidden_factors(y: Array) -> Array:
    """Standardised genes × samples, less their leading components, in single precision.

    Covariates belong to labels, so adjusting for them would spoil a mislabelled sample.
    """
    profiles = (y - y.mean(1, keepdims=True)).astype(np.float32)
    profiles /= profiles.std(1, keepdims=True).clip(min=1e-30)
    hidden = randomized_pca(profiles, min(y.shape[1] // 10, len(y) // 15, _MOST_HIDDEN))
    profiles -= projection(profiles, hidden) / np.float32(y.shape[1])
    profiles /= profiles.std(1, keepdims=True).clip(min=1e-30)
    return profiles
