"""TMM normalisation of read counts: the trimmed mean of M-values (Robinson and Oshlack 2010)."""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array

# The shares of genes trimmed from each end, as in edgeR.
_M_TRIM = 0.3  # by M-value: the log ratio between two samples
_A_TRIM = 0.05  # by A-value: the log abundance in both


def effective_library_sizes(counts: Array) -> Array:
    """Return each sample's total count times its TMM factor.

    `counts` is genes × samples, and NaN counts as 0. The factors have a geometric mean of 1.
    """
    counts = np.nan_to_num(counts[(counts > 0).any(1)], copy=False)
    totals = counts.sum(0)
    upper_quartiles = np.quantile(counts, 0.75, axis=0) / totals
    # The reference sample has the most typical upper quartile, unless most of those are 0.
    if np.median(upper_quartiles) > 0:
        reference = np.abs(upper_quartiles - upper_quartiles.mean()).argmin()
    else:
        reference = np.sqrt(counts).sum(0).argmax()
    log2_factors = np.array([_log2_factor(sample, counts[:, reference]) for sample in counts.T])
    return totals * 2 ** (log2_factors - log2_factors.mean())


def _log2_factor(sample: Array, reference: Array) -> float:
    """Return the log2 TMM factor of one sample's counts against the reference's.

    It is the mean M-value of the genes that survive trimming, weighted by inverse variance.
    """
    expressed = (sample > 0) & (reference > 0)
    totals = np.array([[sample.sum()], [reference.sum()]])
    proportions = np.array([sample[expressed], reference[expressed]]) / totals
    m_values, a_values = np.log2(proportions[0] / proportions[1]), np.log2(proportions).sum(0)
    kept = _survives_trim(m_values, _M_TRIM) & _survives_trim(a_values, _A_TRIM)
    if not kept.any():
        return 0.0
    variances = ((1 - proportions) / (proportions * totals)).sum(0).clip(min=1e-300)
    return float(np.average(m_values[kept], weights=1 / variances[kept]))


def _survives_trim(values: Array, trim: float) -> Array:
    """Return a mask of the values that remain when the share `trim` is cut from each end."""
    ranks, trimmed = pd.Series(values).rank().to_numpy(), np.floor(len(values) * trim)
    return (ranks >= trimmed + 1) & (ranks <= len(values) - trimmed)
