"""Evidence of association, on the scale of a log likelihood ratio, and how much chance gives."""

from dataclasses import dataclass

import numpy as np

from cggm._util.arrays import Array
from cggm.stats.fdr import benjamini_hochberg, count_at_least

# An effect's prior variance, in squared standard errors. Results hardly depend on it.
_PRIOR_VARIANCE = 16
_MOST_R2 = 1 - 1e-6  # keeps a logarithm finite
TAIL_VALUES = 100  # the exponential tail is fitted to so many of the largest null values,
_MAX_TAIL_SHARE = 0.1  # but to no more than this share of them
_PRIOR_STEPS = 100


def log_likelihood_ratios(correlation: Array, dof: int) -> Array:
    """For a regression with this correlation, against none. It is about z² / 2."""
    return -dof / 2 * np.log1p(-np.minimum(correlation**2, _MOST_R2))


def log_bayes_factors(correlation: Array, dof: int) -> Array:
    """Likewise, under Zellner's prior on the slope."""
    shrinkage = _PRIOR_VARIANCE / (1 + _PRIOR_VARIANCE)
    shrunk = log_likelihood_ratios(correlation * shrinkage**0.5, dof)
    return shrunk - float(np.log1p(_PRIOR_VARIANCE)) / 2


@dataclass(frozen=True)
class Chance:
    """The evidence that shuffled data gave. `shuffles` is how many whole studies they make up."""

    ascending: Array
    shuffles: float
    least_scale: float = 1  # of the tail; this is a true likelihood ratio's

    def count(self, evidence: Array) -> Array:
        """The number of findings in one study to which chance would give this much evidence.

        Among and beyond the largest null values, it is no less than an exponential tail gives.
        """
        null = self.ascending
        top = null[-int(np.clip(_MAX_TAIL_SHARE * len(null), 2, TAIL_VALUES)) :]
        scale = max(float(np.mean(top - top[0])), self.least_scale)
        tail = len(top) * np.exp(-np.maximum(evidence - top[0], 0) / scale)
        return np.maximum(count_at_least(null, evidence), tail) / self.shuffles

    def q_values(self, evidence: Array) -> Array:
        return benjamini_hochberg(self.count(evidence), 1)


def learn_prior(log_sums: Array, counts: Array) -> Array:
    """Each class of SNP's relative chance of being a cause, by expectation–maximisation.

    Both arguments are genes × classes: the log of the summed Bayes factors, and the numbers of
    SNPs. A gene has at most one cause (Veyrieras et al. 2008, PLoS Genetics 4:e1000214). Each class
    is given one more cause than it shows, so that none is ruled out.
    """
    weights, share = np.ones(counts.shape[1]), 0.5
    for _ in range(_PRIOR_STEPS):
        evidence = mean_log_bayes_factors(log_sums, counts, weights)
        has_cause = np.exp(-np.logaddexp(0, np.log((1 - share) / share) - evidence))
        share, totals = (has_cause.sum() + 1) / (len(has_cause) + 2), counts @ weights
        found = has_cause @ np.exp(
            log_sums + np.log(weights) - (evidence + np.log(totals))[:, None]
        )
        exposure = has_cause / totals @ counts
        typical = np.exp(np.log(weights) @ found / found.sum())
        weights = (found + 1) / (exposure + 1 / typical)
        weights /= weights.max()
    return weights


def mean_log_bayes_factors(log_sums: Array, counts: Array, weights: Array) -> Array:
    """The log of the weighted mean, over the last axis of `learn_prior`'s arguments."""
    top = log_sums.max(-1)
    return top + np.log(np.exp(log_sums - top[..., None]) @ weights / (counts @ weights))
