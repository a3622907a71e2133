"""The test of mediation: does a candidate carry most of a cause's effect on an outcome?

With the outcome regressed on both, the total effect splits into what passes through the candidate
and what stands. An effect of exactly 0 cannot be shown, so the tests ask which part is the larger.
As in the causal inference test (Millstein et al. 2009, BMC Genetics 10:23), a mediator must meet
several conditions, and its p-value is the largest of theirs.

All rows are centred, and have unit length.
"""

from typing import NamedTuple

import numpy as np

from cggm._util.arrays import Array
from cggm.stats.p_values import correlation_se
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import project_out, row_space

# A mediator carries between these shares of the total effect.
_LEAST_SHARE, _MOST_SHARE = 0.5, 2
_TINY = 1e-9  # keeps variances above 0


class Mediation(NamedTuple):
    """For each candidate by itself, four t-statistics and a correlation."""

    carries_most: Array  # below 0, it is evidence that most of the effect stands
    carries_no_more: Array  # than the most that a mediator may
    is_upstream: Array  # it follows the cause given the outcome, as the outcome's target would not
    is_moved_more: Array  # it correlates with the cause more than the outcome does (Steiger's test)
    closeness: Array  # to the outcome, given the cause; positive as the effect implies


def assess_candidates(cause: Array, outcome: Array, candidates: Array, dof: int) -> Mediation:
    """`dof` is what remains once the outcome is regressed on the cause and one candidate."""
    total, moved = float(outcome @ cause), candidates @ cause
    with_outcome = candidates @ outcome
    covariance, variance = with_outcome - moved * total, (1 - moved**2).clip(min=_TINY)
    slope = covariance / variance
    noise = (1 - total**2 - slope * covariance).clip(min=_TINY) / dof

    def beyond(share: float) -> Array:
        return _beyond_share(share, total, slope * moved, moved**2 / variance, noise)

    left_of_outcome = max(1 - total**2, _TINY)
    given_outcome = (moved - with_outcome * total) * np.sign(moved)
    given_outcome /= np.sqrt(left_of_outcome * (1 - with_outcome**2).clip(min=_TINY))
    aligned = np.sign(total * moved) * with_outcome
    gap = _fisher_z(np.abs(moved)) - _fisher_z(abs(total))
    return Mediation(
        carries_most=beyond(_LEAST_SHARE),
        carries_no_more=-beyond(_MOST_SHARE),
        is_upstream=given_outcome / correlation_se(given_outcome, dof),
        is_moved_more=gap * np.sqrt(dof / (2 * (1 - aligned)).clip(min=_TINY)),
        closeness=np.sign(total * moved) * covariance / np.sqrt(variance * left_of_outcome),
    )


def most_stands(cause: Array, outcome: Array, candidates: Array, dof: int) -> float:
    """The t-statistic for most of the effect's standing, with all the candidates held fixed."""
    total, moved = float(outcome @ cause), candidates @ cause
    remainders: Array = candidates - np.outer(moved, cause)
    inverse, covariance = np.linalg.pinv(remainders @ remainders.T), remainders @ outcome
    slopes = inverse @ covariance
    noise = np.maximum(1 - total**2 - slopes @ covariance, _TINY) / dof
    return -float(
        _beyond_share(_LEAST_SHARE, total, slopes @ moved, moved @ inverse @ moved, noise)
    )


def _beyond_share(
    share: float, total: float, carried: Array, leverage: Array, noise: Array
) -> Array:
    """The t-statistic of what is carried, less this share of the total.

    The two estimates are independent, with variances of `leverage` and 1, in units of `noise`.
    """
    return np.sign(total) * (carried - share * total) / np.sqrt(noise * (share**2 + leverage))


def _fisher_z(correlation: Array | float) -> Array:
    return np.arctanh(np.minimum(correlation, 1 - _TINY))


def aligned_mean(rows: Array, cause: Array) -> Array:
    """The mean of the rows, each signed so that the cause raises it, at unit length."""
    return to_unit_length(np.sign(rows @ cause) @ rows)


def given(rows: Array, others: Array) -> Array:
    """The rows with the others regressed out, at unit length."""
    return to_unit_length(project_out(rows, row_space(others)) if len(others) else rows)
