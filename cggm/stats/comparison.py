"""Comparing an effect between two studies, when it was chosen for being strong in the first.

Throughout, effects are signed so that the first study's is positive. `dependence` is the
correlation between the two estimates' errors, which is 0 unless the studies share individuals.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr

from cggm._util.arrays import Array

_LOCAL_OVER_TAIL_FDR = 3  # a result's local false-discovery rate is taken as this times its q-value


class Estimates(NamedTuple):
    values: Array
    errors: Array


def p_values_beyond_shared_chance(
    first_z: Array,
    second_z: Array,
    dependence: Array,
    chance_z: Array | float,
    first_q_values: Array,
) -> Array:
    """One-sided p-values for the second z-score's being more than the first one's luck again.

    Shared individuals carry a chance association over into the second study. At most `chance_z` of
    the first z-score can be chance, and at worst all of that is. The p-value is then weighted by
    how likely the first result is to be chance at all, which is about a few times its q-value.
    """
    carried = dependence.clip(min=0)
    excess = second_z - carried * np.minimum(first_z, chance_z)
    weights = np.fmin(_LOCAL_OVER_TAIL_FDR * first_q_values, 1)
    return weights * ndtr(-excess / np.sqrt(1 - carried**2))


def difference_p_values(
    first: Estimates, second: Estimates, dependence: Array, margin_z: Array, chance_z: Array | float
) -> Array:
    """Two-sided p-values for the effects' being equal, allowing for the winner's curse.

    The first estimate passed a threshold by `margin_z` standard errors. One that barely passed is
    likely too large, and a smaller second estimate is then no surprise. Given the two estimates'
    weighted mean, that threshold truncates the normal distribution of their difference (Lee et al.
    2016, Annals of Statistics 44:907).

    At the threshold itself, that test can show nothing. But luck added at most `chance_z` standard
    errors to the first estimate, so a second one far below what is left differs too.
    """
    covariance = dependence * first.errors * second.errors
    sd = np.sqrt(first.errors**2 + second.errors**2 - 2 * covariance)
    # The difference's correlation with the first estimate.
    with_first = (first.errors**2 - covariance) / (first.errors * sd)
    # Signed so that selection pushes the difference upward.
    z = (first.values - second.values) / sd * np.where(with_first < 0, -1, 1)
    least_z = z - margin_z.clip(min=0) / np.abs(with_first).clip(min=1e-6)
    upper = np.exp(log_ndtr(-z) - log_ndtr(-least_z))
    below_least = ndtr((second.values - first.values + chance_z * first.errors) / second.errors)
    return np.minimum(2 * np.min([upper, ndtr(z), below_least], axis=0), 1)
