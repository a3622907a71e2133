"""Whether two associations in one region have one cause.

The method is coloc's (Giambartolomei et al. 2014, PLoS Genetics 10:e1004383), with its priors. Each
association has at most one cause, and is given as a log Bayes factor for each variant.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from cggm._util.arrays import Array

_PRIOR_OF_ONE, _PRIOR_OF_BOTH = 1e-4, 1e-5  # that a variant is a cause
# With so many variants, those priors make one cause as likely as two. With fewer they would favour
# one whatever the data, so each variant is then taken to stand for several.
_VARIANTS_AT_EVEN_ODDS = 1000
# A GWAS effect's prior variance, in squared standard errors. It is coloc's at 150,000 people.
_GWAS_PRIOR_VARIANCE = 1000
_LEAST_PRIOR_VARIANCE = 16  # likewise, for an effect on expression


class Colocalisation(NamedTuple):
    pp_distinct: float  # the probability that each has a cause of its own
    pp_shared: float
    best: int  # the likeliest variant, if they share one


def colocalise(first: Array, second: Array) -> Colocalisation:
    stands_for = max(_VARIANTS_AT_EVEN_ODDS / len(first), 1)
    only_first, only_second = (
        np.log(_PRIOR_OF_ONE * stands_for) + logsumexp(evidence) for evidence in (first, second)
    )
    shared = np.log(_PRIOR_OF_BOTH * stands_for) + logsumexp(first + second)
    overlap = min(softmax(first) @ softmax(second), 1 - 1e-16)
    distinct = only_first + only_second + np.log1p(-overlap)
    *_, pp_distinct, pp_shared = softmax([0, only_first, only_second, distinct, shared])
    return Colocalisation(pp_distinct, pp_shared, int(np.argmax(first + second)))


def gwas_evidence(z: Array) -> Array:
    """Wakefield's log Bayes factors. They need only z-scores, so every format gives the same."""
    shrinkage = _GWAS_PRIOR_VARIANCE / (1 + _GWAS_PRIOR_VARIANCE)
    return (shrinkage * z**2 - np.log1p(_GWAS_PRIOR_VARIANCE)) / 2


def expression_evidence(explained: Array, responses: int, dof: int) -> Array:
    """Log Bayes factors for each variant's R² with so many responses, under Zellner's prior.

    The prior variance is the likeliest one for the best variant.
    """
    best = min(explained.max(), 1 - 1e-6)
    f_statistic = best / responses / ((1 - best) / (dof - responses))
    variance = max(f_statistic - 1, _LEAST_PRIOR_VARIANCE / responses)
    shrunk = np.minimum(explained, best) * variance / (1 + variance)
    return -(dof * np.log1p(-shrunk) + responses * np.log1p(variance)) / 2


def given_peak(z: Array, peak: int, linkage: Array, dof: int) -> Array:
    """The z-scores given one variant, from its correlations with them in a sample with `dof`.

    The errors of those correlations widen the result's, the more the higher the peak.
    """
    unlinked = (1 - linkage**2).clip(min=0.1)
    return (z - linkage * z[peak]) / np.sqrt(unlinked * (1 + unlinked * z[peak] ** 2 / dof))
