"""P-values: the tests of a correlation, an R² and an overlap; and genomic control."""

import numpy as np
import pandas as pd
from scipy.special import betainc, betaincinv, betaln, ndtri, stdtr

from cggm._util.arrays import Array

MIN_P_VALUE = 1e-300  # keeps a z-score or a logarithm finite


def correlation_se(correlation: Array, dof: Array | int) -> Array:
    """The standard error of a correlation. `dof` is what remains once the slope is fitted."""
    return np.sqrt(np.maximum(1 - correlation**2, 1e-16) / dof)


def correlation_p_values(correlation: Array, dof: Array | int) -> Array:
    """Two-sided p-values of correlations, or of partial correlations."""
    return 2 * stdtr(dof, -np.abs(correlation) / correlation_se(correlation, dof))


def correlation_log_p_values(correlation: Array, dof: int) -> Array:
    """Their natural logarithms, even where the p-values are too small for a float."""
    p_values = correlation_p_values(correlation, dof)
    logs, is_tiny = np.log(p_values.clip(min=MIN_P_VALUE)), p_values < MIN_P_VALUE
    # The leading term of the incomplete beta function, which is all that counts so far out.
    r = np.abs(correlation[is_tiny]).clip(max=1 - 1e-16)
    logs[is_tiny] = dof / 2 * np.log1p(-(r**2)) - np.log(r * dof / 2) - betaln(dof / 2, 0.5)
    return logs


def explained_p_values(explained: Array, predictors: Array | int, dof: int) -> Array:
    """The F test of an R² on so many predictors. `dof` is from before they are fitted."""
    return betainc(
        (dof - predictors) / 2, predictors / 2, np.clip(1 - explained, 0, 1, dtype=float)
    )


def explained_at_p_value(p_value: float, predictors: Array, dof: int) -> Array:
    """The inverse of `explained_p_values`."""
    return 1 - betaincinv((dof - predictors) / 2, predictors / 2, p_value)


def absolute_z_scores(correlation: Array, dof: Array | int) -> Array:
    """The z-scores that have the same two-sided p-values as these correlations."""
    return -ndtri(correlation_p_values(correlation, dof).clip(min=MIN_P_VALUE) / 2)


def positive_correlation_p_values(correlation: Array, dof: Array | int) -> Array:
    """One-sided p-values, where only a positive correlation counts as evidence."""
    return stdtr(dof, -correlation / correlation_se(correlation, dof))


def inflation_factor(z_scores: Array) -> Array:
    """Genomic control's λ for each column of z-scores: their median χ² over its null value."""
    return (np.median(np.abs(z_scores), axis=0) / ndtri(0.75)) ** 2


def hypergeometric_p_values(overlap: Array, set_sizes: Array, drawn: int, total: int) -> Array:
    """The chance that `drawn` of `total` items share at least `overlap` with a set of each size.

    This is Fisher's exact test, one-sided.
    """
    from scipy.stats import hypergeom  # slow to import, and seldom needed

    which, distinct = pd.factorize(np.asarray(overlap, int) * (total + 1) + set_sizes)
    overlaps, sizes = np.divmod(distinct, total + 1)
    return hypergeom.sf(overlaps - 1, total, sizes, drawn)[which]
