"""Raw counts to counts per million, by the trimmed mean of M-values (Robinson and Oshlack 2010)."""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array

_RATIO_TRIM, _LEVEL_TRIM = 0.3, 0.05  # from each end, as in edgeR


def effective_library_sizes(counts: Array) -> Array:
    """Each sample's total times its TMM factor. `counts` is genes × samples; NaN counts as 0."""
    counts = np.nan_to_num(counts[(counts > 0).any(1)], copy=False)
    totals = counts.sum(0)
    quartiles = np.quantile(counts, 0.75, axis=0) / totals
    if np.median(quartiles) > 0:
        reference = np.abs(quartiles - quartiles.mean()).argmin()
    else:
        reference = np.sqrt(counts).sum(0).argmax()
    logs = np.array([_log_factor(sample, counts[:, reference]) for sample in counts.T])
    return totals * 2 ** (logs - logs.mean())


def _log_factor(sample: Array, reference: Array) -> float:
    """The mean log ratio of ordinary genes, each weighted by its precision."""
    both = (sample > 0) & (reference > 0)
    totals = np.array([[sample.sum()], [reference.sum()]])
    shares = np.array([sample[both], reference[both]]) / totals
    ratios, levels = np.log2(shares[0] / shares[1]), np.log2(shares).sum(0)
    ordinary = _central(ratios, _RATIO_TRIM) & _central(levels, _LEVEL_TRIM)
    if not ordinary.any():
        return 0.0
    variances = ((1 - shares) / (shares * totals)).sum(0).clip(min=1e-300)
    return float(np.average(ratios[ordinary], weights=1 / variances[ordinary]))


def _central(values: Array, trim: float) -> Array:
    ranks, cut = pd.Series(values).rank().to_numpy(), np.floor(len(values) * trim)
    return (ranks >= cut + 1) & (ranks <= len(values) - cut)
