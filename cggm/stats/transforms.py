"""Transforms that limit the sway of extreme values: rank-normal scores and winsorizing."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from cggm._util.arrays import Array
from cggm.stats.residuals import residualize


def rank_normal(rows: Array) -> Array:
    """The inverse normal transform: the normal quantiles of (rank − ½) / n. Ties share a rank.

    NaN stays so, and does not count.
    """
    ranks = pd.DataFrame(rows).rank(axis=1).to_numpy()
    return ndtri((ranks - 0.5) / np.isfinite(ranks).sum(1, keepdims=True))


def winsorize(rows: Array, limit: Array | float) -> Array:
    """Centred rows, with each value brought within ± `limit`.

    Rows of unit variance can be given a number of standard deviations directly. For others, the
    two functions below differ in how they estimate a standard deviation that an outlier inflates.
    """
    return rows.clip(-limit, limit)


def winsorize_robustly(rows: Array, sds: float) -> Array:
    """Winsorize at `sds` standard deviations, estimated from the mean absolute deviation.

    It takes one pass, so it suits many small tests. The result is centred again.
    """
    limit = sds * (np.pi / 2) ** 0.5 * np.abs(rows).mean(-1, keepdims=True)
    winsorized = winsorize(rows, limit)
    return winsorized - winsorized.mean(-1, keepdims=True)


def winsorize_twice(rows: Array, sds: float, basis: Array) -> Array:
    """Winsorize at `sds` ordinary standard deviations, and then at those of the result.

    The covariates in `basis` are regressed out again each time.
    """
    for _ in range(2):
        rows = winsorize(rows, sds * rows.std(1, keepdims=True))
        residualize(rows, basis)
    return rows
