"""Samples whose expression is far from everyone else's."""

import logging
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cggm.study.checks.verdict import Subjects, Verdict, some

log = logging.getLogger(__name__)

Array = NDArray[Any]
COMPONENT_ROWS = 4000  # genes or SNPs
_FEWEST_GENES, _MOST_HIDDEN = 20, 30
_LEAST_SPREAD, _LEAST_Z = 2, 4.5  # times the median sample's; and robustly, on a log scale


def check_outliers(subjects: Subjects) -> Verdict:
    """A sample's spread is its root mean square over the genes, as the fit will see them."""
    if len(subjects.y) < _FEWEST_GENES:
        return Verdict(skipped={"outlier": f"fewer than {_FEWEST_GENES} genes"})
    spread = np.sqrt(np.einsum("ij,ij->j", subjects.y, subjects.y))
    spread /= max(float(np.median(spread)), 1e-30)
    usual = 1.4826 * np.median(np.abs(np.log(spread.clip(min=1e-6))))
    outlying = spread > max(_LEAST_SPREAD, np.exp(_LEAST_Z * usual))
    if outlying.any():
        flagged = np.flatnonzero(outlying)
        far = [f"{subjects.names[k]} ({spread[k]:.1f} times the usual spread)" for k in flagged]
        log.warning(
            f"Outliers in expression: {some(far)}. One such sample can make many network edges. "
            f"If they failed, leave them out with {subjects.line_to_paste(flagged)}"
        )
    return Verdict({"outlier": outlying}, {"spread": spread})


def own_profiles(y: Array) -> Array:
    """Standardised genes × samples, less their leading components, in single precision.

    Covariates belong to labels, so adjusting for them would spoil a mislabelled sample.
    """
    profiles = (y - y.mean(1, keepdims=True)).astype(np.float32)
    profiles /= profiles.std(1, keepdims=True).clip(min=1e-30)
    hidden = components(profiles, min(y.shape[1] // 10, len(y) // 15, _MOST_HIDDEN))
    profiles -= (profiles @ hidden.T) @ hidden / np.float32(y.shape[1])
    profiles /= profiles.std(1, keepdims=True).clip(min=1e-30)
    return profiles


def components(rows: Array, count: int) -> Array:
    """The samples' scores, of unit variance, on the leading components of centred rows."""
    rows = rows[:: -(-len(rows) // COMPONENT_ROWS)].astype(np.float32)
    if not 0 < count < len(rows):
        return np.zeros((0, rows.shape[1]), np.float32)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True).clip(min=1e-30)
    # Subspace iteration: exact components are not needed, and it cannot fail to converge.
    scores = np.random.default_rng(0).standard_normal((rows.shape[1], count + 8), np.float32)
    for _ in range(6):
        scores = np.linalg.qr(rows.T @ (rows @ scores))[0]
    turn = np.linalg.svd(rows @ scores, full_matrices=False)[2]
    scores = turn[:count] @ scores.T
    scores[(scores**3).sum(1) < 0] *= -1
    return scores * np.float32(np.sqrt(rows.shape[1]))
