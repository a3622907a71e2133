"""False-discovery rates and q-values: from p-values, probabilities or permutations."""

from typing import Any

import numpy as np
from scipy.special import gammaincinv, stdtrit

from cggm._util.arrays import Array


def benjamini_hochberg(p_values: Array, tests: float) -> Array:
    """The q-values of some of a number of `tests`. Those left out count as having p = 1."""
    order, q_values = np.argsort(p_values, kind="stable"), np.empty(len(p_values))
    fdr = p_values[order] * tests / np.arange(1, len(p_values) + 1)
    q_values[order] = np.minimum.accumulate(fdr[::-1])[::-1]
    return q_values.clip(max=1)


def posterior_q_values(probabilities: Array) -> Array:
    """For each discovery, the expected share of false ones among those at least as probable."""
    descending = np.sort(probabilities)[::-1]
    rates = np.cumsum(1 - descending) / np.arange(1, len(descending) + 1)
    return rates[count_at_least(descending[::-1], probabilities) - 1]


def permutation_fdr(
    observed: Any, null_total: Any, permutations: float, pseudocount: Any = 1
) -> Any:
    """The discoveries of an average permutation over the observed ones; 0 if none was observed.

    `null_total` counts the discoveries of all the permutations. The counts may be arrays.
    The pseudocount is added to it as in a permutation p-value: no permutation can show a rate of 0.
    """
    null_mean = (null_total + pseudocount) / permutations
    return np.minimum(1, null_mean / np.maximum(observed, 1)) * (observed > 0)


def permutation_fdr_interval(
    observed: int, null_counts: list[int], share: float = 1
) -> list[float]:
    """A 95% interval for the rate that endless permutations would give.

    `null_counts` has each permutation's discoveries, in this `share` of the tests. They come in
    clumps, so the interval is Poisson's or Student's, whichever reaches further.
    """
    permutations, total = len(null_counts), sum(null_counts)
    low = gammaincinv(total, 0.025) / permutations if total else 0.0
    high = gammaincinv(total + 1, 0.975) / permutations
    if permutations > 1:
        quantile, mean = stdtrit(permutations - 1, 0.975), total / permutations
        margin = quantile * np.std(null_counts, ddof=1) / np.sqrt(permutations)
        low, high = min(low, mean - margin), max(high, mean + margin)
    rates = np.array([low, high]) / share / max(observed, 1)
    return (np.clip(rates, 0, 1) * (observed > 0)).tolist()


def permutation_q_values(
    statistics: Array, null_statistics: Array, permutations: int, heavy_tail: bool = False
) -> Array:
    """For each statistic, the lowest rate of any list of the largest ones that includes it.

    `null_statistics` pools those of all the permutations. With `heavy_tail`, the statistics are
    counts, and the pseudocount falls in inverse proportion to one that is beyond every null count.
    Otherwise a lone discovery, however large, would need ten permutations to reach a rate of 0.1.
    """
    cutoffs = np.sort(statistics)
    observed = count_at_least(cutoffs, cutoffs)
    null_total = count_at_least(np.sort(null_statistics), cutoffs)
    pseudocount = np.ones(len(cutoffs))
    if heavy_tail:
        pseudocount = np.minimum((null_statistics.max(initial=1) + 1) / cutoffs, 1)
    lowest = np.minimum.accumulate(permutation_fdr(observed, null_total, permutations, pseudocount))
    return lowest[np.searchsorted(cutoffs, statistics)]


def count_at_least(ascending: Array, cutoffs: Any) -> Any:
    """How many of the sorted values reach each cutoff."""
    return len(ascending) - np.searchsorted(ascending, cutoffs)
